// Package shannonfano is static Shannon-Fano coding. The symbols are sorted by
// falling weight and split, again and again, where the weights of the halves are
// closest; the first half gets the bit 0.
package shannonfano

import (
	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/internal/prefix"
)

const (
	id   = 4
	name = "shannon-fano"
)

// Codec is the Shannon-Fano codec, a [codecs.PrefixCodec].
type Codec struct{}

// ID returns 4.
func (Codec) ID() codecs.ID { return id }

// Name returns "shannon-fano".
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
	return split(make([]codecs.Codeword, 0, len(leaves)), leaves, codecs.Codeword{}, p.MaxWidth), nil
}

// split appends the codewords of leaves, which all begin with path. It considers
// only cuts after which both halves fit in width, and takes the first of equals.
func split(words []codecs.Codeword, leaves []prefix.Leaf, path codecs.Codeword, width uint8) []codecs.Codeword {
	if len(leaves) == 1 {
		path.Symbol = leaves[0].Symbol
		return append(words, path)
	}
	var head, tail uint64
	for _, leaf := range leaves {
		tail += leaf.Weight
	}
	path.Bits <<= 1
	path.Len++
	room := 1 << (width - path.Len)
	cut, closest := 0, uint64(0)
	for i := 1; i < len(leaves) && i <= room; i++ {
		head += leaves[i-1].Weight
		tail -= leaves[i-1].Weight
		gap := max(head, tail) - min(head, tail)
		if len(leaves)-i <= room && (cut == 0 || gap < closest) {
			cut, closest = i, gap
		}
	}
	words = split(words, leaves[:cut], path, width)
	path.Bits++
	return split(words, leaves[cut:], path, width)
}
