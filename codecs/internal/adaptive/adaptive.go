// Package adaptive is one-pass Huffman coding: encoder and decoder grow the same
// tree, so no table is sent. Codecs fgk and vitter differ only in their [Rule].
package adaptive

import (
	"cmp"
	"fmt"
	"math/bits"

	"github.com/hamper-archive/hamper/codecs"
)

// Resolve returns the parameters of c under o.
func Resolve(c codecs.Codec, o codecs.Options) (codecs.Params, error) {
	if err := o.Only(c.Name(), "order", "literal-bits", "alphabet"); err != nil {
		return codecs.Params{}, err
	}
	p := codecs.Params{Codec: c.ID(), Order: cmp.Or(o.Order, codecs.LSB), Alphabet: o.Alphabet}
	switch {
	case o.LiteralBits < 0 || o.LiteralBits > 8:
		return codecs.Params{}, fmt.Errorf("%w: --literal-bits %d is not between 1 and 8", codecs.ErrOption, o.LiteralBits)
	case o.Alphabet == codecs.Alphabet{}:
		p.Alphabet.Size = 1 << cmp.Or(o.LiteralBits, 8)
	case o.LiteralBits != 0:
		return codecs.Params{}, fmt.Errorf("%w: --literal-bits and --alphabet exclude each other", codecs.ErrOption)
	}
	return p, check(c, p, codecs.ErrOption)
}

// check returns an error that wraps class unless p is valid for c.
func check(c codecs.Codec, p codecs.Params, class error) error {
	var fault string
	switch {
	case p != codecs.Params{Codec: c.ID(), Order: p.Order, Alphabet: p.Alphabet}:
		fault = "a parameter that the codec does not use"
	case p.Order != codecs.LSB && p.Order != codecs.MSB:
		fault = "an unknown packing order"
	case p.Alphabet.Size == 0 || int(p.Alphabet.First)+int(p.Alphabet.Size) > 256:
		fault = "an alphabet that is empty or goes past byte 255"
	default:
		return nil
	}
	return fmt.Errorf("%s: %w: %s", c.Name(), class, fault)
}

// fixedCode spells out new symbols of an alphabet of 2^e + r: the first 2r take
// e+1 bits, the others e.
type fixedCode struct {
	e uint
	r int
}

func newFixedCode(size uint16) fixedCode {
	e := uint(bits.Len16(size) - 1)
	return fixedCode{e, int(size) - 1<<e}
}

// Encode compresses src for c, which updates its tree by rule.
func Encode(c codecs.Codec, rule Rule, buf, src []byte, p codecs.Params) (codecs.Block, error) {
	if err := check(c, p, codecs.ErrOption); err != nil {
		return codecs.Block{}, err
	}
	t, fixed, w := newTree(), newFixedCode(p.Alphabet.Size), bitWriter{out: buf[:0]}
	for i, b := range src {
		symbol := int(b - p.Alphabet.First)
		switch slot := t.slot[symbol]; {
		case slot != 0:
			w.write(t.path(int(slot)))
		case symbol >= int(p.Alphabet.Size):
			return codecs.Block{}, fmt.Errorf("%s: %w: byte %#02x at offset %d", c.Name(), codecs.ErrAlphabet, b, i)
		case symbol < 2*fixed.r:
			w.write(t.path(int(t.slot[nyt])))
			w.write(uint64(symbol), fixed.e+1)
		default:
			w.write(t.path(int(t.slot[nyt])))
			w.write(uint64(symbol-fixed.r), fixed.e)
		}
		t.update(symbol, rule)
	}
	return codecs.Block{Params: p, Data: w.finish(p.Order)}, nil
}

// Decode is the inverse of [Encode].
func Decode(c codecs.Codec, rule Rule, dst []byte, b codecs.Block) error {
	if err := check(c, b.Params, codecs.ErrCorrupt); err != nil {
		return err
	}
	corrupt := func(fault string) error { return fmt.Errorf("%s: %w: %s", c.Name(), codecs.ErrCorrupt, fault) }
	if len(b.Table) != 0 {
		return corrupt("the block has a code table")
	}
	t, fixed := newTree(), newFixedCode(b.Params.Alphabet.Size)
	r := bitReader{in: b.Data, lsb: b.Params.Order == codecs.LSB}
	for i := range dst {
		down, window, depth := t.down[0], r.peek(), uint(0)
		for ; down >= 0; depth++ {
			down = t.down[int(down)+int(^window>>63)]
			window <<= 1
		}
		r.at += uint64(depth)
		symbol := int(^down)
		if symbol == nyt {
			if symbol = r.read(fixed.e); symbol < fixed.r {
				symbol = symbol<<1 | r.read(1)
			} else {
				symbol += fixed.r
			}
			if t.slot[symbol] != 0 && r.left() >= 0 {
				return corrupt("a known symbol is sent as new")
			}
		}
		if r.left() < 0 {
			return corrupt(fmt.Sprintf("the data ends after %d of %d bytes", i, len(dst)))
		}
		dst[i] = byte(symbol) + b.Params.Alphabet.First
		t.update(symbol, rule)
	}
	if r.left() >= 8 || r.peek() != 0 {
		return corrupt("data follows the last symbol")
	}
	return nil
}
