// Package groupedhuffman is Huffman coding over groups of symbols. The symbols
// are sorted by falling weight and cut into groups of N. A codeword is the
// Huffman codeword of the group, followed by that of the rank within the group.
package groupedhuffman

import (
	"math/bits"
	"slices"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/internal/prefix"
)

const (
	id   = 5
	name = "grouped-huffman"
)

// Codec is the grouped Huffman codec, a [codecs.PrefixCodec].
type Codec struct{}

// ID returns 5.
func (Codec) ID() codecs.ID { return id }

// Name returns "grouped-huffman".
func (Codec) Name() string { return name }

// Resolve accepts the options Order, CodeWidth (1 to 24), Group (1 to 255) and
// Table. The defaults are LSB, 12 bits and groups of 2.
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

func scheme() prefix.Scheme {
	return prefix.Scheme{ID: id, Name: name, Grouped: true, Build: build}
}

func build(leaves []prefix.Leaf, p codecs.Params) ([]codecs.Codeword, error) {
	members := slices.Collect(slices.Chunk(leaves, int(p.Group)))
	groups := make([]prefix.Leaf, len(members)) // by falling weight, as the leaves are
	slots := 0
	for i, group := range members {
		groups[i] = prefix.Leaf{Symbol: byte(i), Reserve: uint8(bits.Len(uint(len(group) - 1)))}
		for _, leaf := range group {
			groups[i].Weight += leaf.Weight
		}
		slots += 1 << groups[i].Reserve
	}
	if err := scheme().Fit(len(leaves), slots, p); err != nil {
		return nil, err
	}
	words := make([]codecs.Codeword, 0, len(leaves))
	for _, head := range prefix.Huffman(groups, p.MaxWidth) {
		group := members[head.Symbol]
		ranks := make([]prefix.Leaf, len(group))
		for rank, leaf := range group {
			ranks[rank] = prefix.Leaf{Symbol: byte(rank), Weight: leaf.Weight}
		}
		for _, tail := range prefix.Huffman(ranks, p.MaxWidth-head.Len) {
			words = append(words, codecs.Codeword{
				Symbol: group[tail.Symbol].Symbol,
				Len:    head.Len + tail.Len,
				Bits:   head.Bits<<tail.Len | tail.Bits,
			})
		}
	}
	return words, nil
}
