// Package fgk is one-pass adaptive Huffman coding with the update rule of
// Faller, Gallager and Knuth.
package fgk

import (
	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/internal/adaptive"
)

// Codec is the block codec "fgk". It sends no table: a byte's first
// occurrence is an escape followed by a fixed code.
type Codec struct{}

// ID returns 6.
func (Codec) ID() codecs.ID { return 6 }

// Name returns "fgk".
func (Codec) Name() string { return "fgk" }

// Resolve accepts an order, and literal bits or an alphabet. The defaults are
// LSB first and all 256 bytes.
func (c Codec) Resolve(o codecs.Options) (codecs.Params, error) { return adaptive.Resolve(c, o) }

// Encode compresses src. A byte outside the alphabet gives an error that wraps
// [codecs.ErrAlphabet].
func (c Codec) Encode(buf, src []byte, p codecs.Params) (codecs.Block, error) {
	return adaptive.Encode(c, adaptive.FGK, buf, src, p)
}

// Decode fills dst.
func (c Codec) Decode(dst []byte, b codecs.Block) error {
	return adaptive.Decode(c, adaptive.FGK, dst, b)
}
