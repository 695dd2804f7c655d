// Package vitter is one-pass adaptive Huffman coding with Vitter's update rule,
// which keeps the tree as shallow as a Huffman tree can be.
package vitter

import (
	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/internal/adaptive"
)

// Codec is the block codec "vitter". It sends no table: a byte's first
// occurrence is an escape followed by a fixed code.
type Codec struct{}

// ID returns 7.
func (Codec) ID() codecs.ID { return 7 }

// Name returns "vitter".
func (Codec) Name() string { return "vitter" }

// Resolve accepts an order, and literal bits or an alphabet. The defaults are
// LSB first and all 256 bytes.
func (c Codec) Resolve(o codecs.Options) (codecs.Params, error) { return adaptive.Resolve(c, o) }

// Encode compresses src. A byte outside the alphabet gives an error that wraps
// [codecs.ErrAlphabet].
func (c Codec) Encode(buf, src []byte, p codecs.Params) (codecs.Block, error) {
	return adaptive.Encode(c, adaptive.Vitter, buf, src, p)
}

// Decode fills dst.
func (c Codec) Decode(dst []byte, b codecs.Block) error {
	return adaptive.Decode(c, adaptive.Vitter, dst, b)
}
