// Package huffman is static Huffman coding: for each block, the canonical code
// that is optimal among those within the code width.
package huffman

import (
	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/internal/prefix"
)

const (
	id   = 3
	name = "huffman"
)

// Codec is the Huffman codec, a [codecs.PrefixCodec].
type Codec struct{}

// ID returns 3.
func (Codec) ID() codecs.ID { return id }

// Name returns "huffman".
func (Codec) Name() string { return name }

// Resolve accepts the options Order, CodeWidth (1 to 24) and Table. The defaults
// are LSB and 12 bits.
func (Codec) Resolve(o codecs.Options) (codecs.Params, error) { return scheme().Resolve(o) }

// Encode compresses src. If src has more different bytes than the code width
// leaves room for, the error wraps [codecs.ErrAlphabet].
func (Codec) Encode(buf, src []byte, p codecs.Params) (codecs.Block, error) {
	return scheme().Encode(buf, src, p)
}

// Decode fills dst from b.
func (Codec) Decode(dst []byte, b codecs.Block) error { return scheme().Decode(dst, b) }

// Code returns the code that Encode uses for a block with the given counts.
func (Codec) Code(counts *[256]uint64, p codecs.Params) ([]codecs.Codeword, error) {
	return scheme().Code(counts, p)
}

func scheme() prefix.Scheme { return prefix.Scheme{ID: id, Name: name, Build: build} }

func build(leaves []prefix.Leaf, p codecs.Params) ([]codecs.Codeword, error) {
	return prefix.Huffman(leaves, p.MaxWidth), nil
}
