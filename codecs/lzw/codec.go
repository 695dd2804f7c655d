// Package lzw implements Lempel-Ziv-Welch compression in all its common
// varieties: as a block [Codec], as the bare streams of GIF, TIFF and PDF
// ([NewReader], [NewWriter]), and as the .Z files of compress(1)
// ([NewZReader], [NewZWriter]).
//
// A variety is a [codecs.Params] from [Codec.Resolve]. The choices of GIF are
//
//	codecs.Options{CodeWidth: 12, Clear: codecs.ClearFull, LiteralBits: n}
//
// and TIFF and PDF add Order: codecs.MSB and EarlyChange: true.
package lzw

import (
	"fmt"
	"sync"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/internal/lzwdict"
)

// Codec is the block codec "lzw".
type Codec struct{}

// ID returns 9.
func (Codec) ID() codecs.ID { return 9 }

// Name returns "lzw".
func (Codec) Name() string { return "lzw" }

// Resolve fills in the defaults: all 256 bytes, clear and stop codes, codes
// that grow to 16 bits without early change, LSB first, and adaptive clearing.
func (c Codec) Resolve(o codecs.Options) (codecs.Params, error) {
	err := o.Only(c.Name(), "order", "code-width", "fixed-width", "early-change", "literal-bits",
		"alphabet", "no-clear-code", "no-stop-code", "stop-first", "clear")
	if err != nil {
		return codecs.Params{}, err
	}
	p, err := lzwdict.Resolve(o)
	if err != nil {
		return codecs.Params{}, fmt.Errorf("lzw: %w", err)
	}
	p.Codec = c.ID()
	return p, nil
}

// check returns an error that wraps class unless p is a variety of this codec.
func check(p codecs.Params, class error) error {
	if p.Codec != (Codec{}).ID() {
		return fmt.Errorf("lzw: %w: the parameters are those of codec %d", class, p.Codec)
	}
	if err := lzwdict.Check(p, class); err != nil {
		return fmt.Errorf("lzw: %w", err)
	}
	return nil
}

func corrupt(cause string) error { return fmt.Errorf("lzw: %w: %s", codecs.ErrCorrupt, cause) }

var (
	encoders = sync.Pool{New: func() any { return new(encoder) }}
	decoders = sync.Pool{New: func() any { return new(decoder) }}
)

// Encode compresses src. A byte outside the alphabet gives an error that wraps
// [codecs.ErrAlphabet].
func (Codec) Encode(buf, src []byte, p codecs.Params) (codecs.Block, error) {
	if err := check(p, codecs.ErrOption); err != nil {
		return codecs.Block{}, err
	}
	e := encoders.Get().(*encoder)
	defer func() {
		e.bits.out = nil
		encoders.Put(e)
	}()
	e.reset(buf[:0], variety(p), len(src))
	if err := e.write(src); err != nil {
		return codecs.Block{}, err
	}
	e.finish()
	return codecs.Block{Params: p, Data: e.bits.padded()}, nil
}

// Decode fills dst. Unlike a [Reader], it refuses a missing stop code, padding
// that is not zero, and bytes after the end.
func (Codec) Decode(dst []byte, b codecs.Block) error {
	if err := check(b.Params, codecs.ErrCorrupt); err != nil {
		return err
	}
	if len(b.Table) != 0 {
		return corrupt("the block has a code table")
	}
	d := decoders.Get().(*decoder)
	defer func() {
		d.bits.in = nil
		decoders.Put(d)
	}()
	d.reset(variety(b.Params))
	d.bits.in, d.bits.end = b.Data, 8*int64(len(b.Data))
	d.counted = !b.Params.StopCode
	n, why, err := d.decode(dst)
	switch {
	case err != nil:
		return err
	case why == outputFull && (n < len(dst) || !d.counted):
		return corrupt(fmt.Sprintf("the codes stand for more than the block's %d bytes", len(dst)))
	case n < len(dst):
		return corrupt(fmt.Sprintf("the codes end after %d of %d bytes", n, len(dst)))
	case why != stopped && !d.counted:
		return corrupt("the stop code is missing")
	case d.bits.left() >= 8:
		return corrupt("bytes follow the last code")
	case d.bits.peek(d.bits.pos, uint(d.bits.left())) != 0:
		return corrupt("the padding is not zero")
	}
	return nil
}
