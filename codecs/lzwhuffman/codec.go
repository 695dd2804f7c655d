// Package lzwhuffman is LZW whose codes pass through an entropy coder.
//
// A Huffman code over the 65,536 codes themselves would spend on its table what
// it saves. So codes are sorted into tiers by how often they have been used,
// which the decoder can count for itself. Each code is sent as its tier, in a
// Huffman code, and its place in that tier, in truncated binary.
package lzwhuffman

import (
	"encoding/binary"
	"fmt"
	"math"
	"sync"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/huffman"
	"github.com/hamper-archive/hamper/codecs/internal/lzwdict"
)

// Codec is the block codec "lzw-huffman".
type Codec struct{}

// ID returns 10.
func (Codec) ID() codecs.ID { return 10 }

// Name returns "lzw-huffman".
func (Codec) Name() string { return "lzw-huffman" }

// Resolve fills in the defaults: all 256 bytes, a table of 16-bit codes, LSB
// first, and adaptive clearing. The options of LZW that only concern the widths
// of codes and the reserved codes do not apply.
func (c Codec) Resolve(o codecs.Options) (codecs.Params, error) {
	if err := o.Only(c.Name(), "order", "code-width", "literal-bits", "alphabet", "clear"); err != nil {
		return codecs.Params{}, err
	}
	o.NoStopCode = true
	p, err := lzwdict.Resolve(o)
	if err != nil {
		return codecs.Params{}, fmt.Errorf("lzw-huffman: %w", err)
	}
	p.Codec, p.FirstWidth = c.ID(), 0
	return p, nil
}

// layout numbers the codes of p, or returns an error that wraps class.
func layout(p codecs.Params, class error) (lzwdict.Layout, error) {
	if p.Codec != (Codec{}).ID() || p.FirstWidth != 0 || p.EarlyChange || !p.ClearCode || p.StopCode {
		return lzwdict.Layout{}, fmt.Errorf("lzw-huffman: %w: the parameters are not this codec's", class)
	}
	p.FirstWidth = p.MaxWidth
	if err := lzwdict.Check(p, class); err != nil {
		return lzwdict.Layout{}, fmt.Errorf("lzw-huffman: %w", err)
	}
	l := lzwdict.NewLayout(p)
	l.FirstWidth = 0 // adaptive clearing weighs codes as if they grew
	return l, nil
}

// symbolParams are the parameters of the Huffman code of the symbols.
func symbolParams(order codecs.Order) codecs.Params {
	return codecs.Params{Codec: huffman.Codec{}.ID(), Order: order, MaxWidth: 12}
}

// The data opens with the number of symbols and the size of their Huffman data.
const prefixSize = 8

var (
	encoders = sync.Pool{New: func() any { return new(encoder) }}
	decoders = sync.Pool{New: func() any { return new(decoder) }}
)

// Encode compresses src. A byte outside the alphabet gives an error that wraps
// [codecs.ErrAlphabet].
func (Codec) Encode(buf, src []byte, p codecs.Params) (codecs.Block, error) {
	l, err := layout(p, codecs.ErrOption)
	switch {
	case err != nil:
		return codecs.Block{}, err
	case len(src) == 0:
		return codecs.Block{Params: p, Data: buf[:0]}, nil
	case len(src) > math.MaxInt32:
		return codecs.Block{}, fmt.Errorf("lzw-huffman: a block of %d bytes is too large", len(src))
	}
	e := encoders.Get().(*encoder)
	defer encoders.Put(e)
	if err := e.encode(src, l, p); err != nil {
		return codecs.Block{}, fmt.Errorf("lzw-huffman: %w", err)
	}
	symbols, err := huffman.Codec{}.Encode(nil, e.symbols, symbolParams(p.Order))
	if err != nil {
		return codecs.Block{}, fmt.Errorf("lzw-huffman: %w", err)
	}
	data := binary.LittleEndian.AppendUint32(buf[:0], uint32(len(e.symbols)))
	data = binary.LittleEndian.AppendUint32(data, uint32(len(symbols.Data)))
	data = append(append(data, symbols.Data...), e.places.padded()...)
	return codecs.Block{Params: p, Table: symbols.Table, Data: data}, nil
}

// Decode fills dst.
func (Codec) Decode(dst []byte, b codecs.Block) error {
	l, err := layout(b.Params, codecs.ErrCorrupt)
	switch {
	case err != nil:
		return err
	case len(dst) == 0 && len(b.Table)+len(b.Data) == 0:
		return nil
	case len(dst) == 0:
		return corrupt("an empty block has a table or data")
	case len(b.Data) < prefixSize:
		return corrupt("the data is cut short")
	}
	count, size := int64(binary.LittleEndian.Uint32(b.Data)), int64(binary.LittleEndian.Uint32(b.Data[4:]))
	data := b.Data[prefixSize:]
	switch {
	case count == 0 || count >= min(2*int64(len(dst)), math.MaxInt):
		return corrupt(fmt.Sprintf("%d symbols cannot stand for %d bytes", count, len(dst)))
	case size > int64(len(data)):
		return corrupt("the symbols reach past the data")
	}
	symbols := make([]byte, count)
	err = huffman.Codec{}.Decode(symbols, codecs.Block{Params: symbolParams(b.Params.Order), Table: b.Table, Data: data[:size]})
	if err != nil {
		return fmt.Errorf("lzw-huffman: %w", err)
	}
	d := decoders.Get().(*decoder)
	defer decoders.Put(d)
	return d.decode(dst, symbols, &bitReader{in: data[size:], msb: b.Params.Order == codecs.MSB}, l)
}

func corrupt(cause string) error {
	return fmt.Errorf("lzw-huffman: %w: %s", codecs.ErrCorrupt, cause)
}
