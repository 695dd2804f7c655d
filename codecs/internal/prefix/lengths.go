package prefix

import (
	"cmp"
	"slices"

	"github.com/hamper-archive/hamper/codecs"
)

// A Leaf is something that needs a codeword.
type Leaf struct {
	Symbol byte
	// Reserve is the number of bits by which the codeword must stay below the
	// width limit, because more is to be appended to it.
	Reserve uint8
	Weight  uint64
}

// SortLeaves sorts by falling weight, and by rising symbol among equals.
func SortLeaves(leaves []Leaf) {
	slices.SortFunc(leaves, func(a, b Leaf) int {
		return cmp.Or(cmp.Compare(b.Weight, a.Weight), cmp.Compare(a.Symbol, b.Symbol))
	})
}

// Huffman returns the canonical code of least total weighted length among
// those within width bits. The leaves are sorted as by [SortLeaves], and must
// fit: the sum of 1<<Reserve is at most 1<<width.
//
// This is package-merge. Each depth, from the deepest up, has a list of items by
// rising weight: the leaves that may go that deep, merged with the pairs of the
// list below. The first 2n-2 items of the top list are an optimal choice, in
// which a leaf occurs once for each bit of its codeword.
func Huffman(leaves []Leaf, width uint8) []codecs.Codeword {
	const pair = -1
	n := len(leaves)
	var items [MaxWidth + 1][]int16 // an index into leaves, or pair
	store := make([]int16, 2*n*int(width))
	below, weights := make([]uint64, 0, 2*n), make([]uint64, 0, 2*n)
	for depth := width; depth > 0; depth-- {
		list, rest := store[2*n*int(depth-1):][:0], below
		for i := n - 1; i >= 0 || len(rest) > 1; {
			switch {
			case i >= 0 && depth+leaves[i].Reserve > width:
				i--
			case i >= 0 && (len(rest) < 2 || leaves[i].Weight <= rest[0]+rest[1]):
				list, weights = append(list, int16(i)), append(weights, leaves[i].Weight)
				i--
			default:
				list, weights = append(list, pair), append(weights, rest[0]+rest[1])
				rest = rest[2:]
			}
		}
		items[depth] = list
		below, weights = weights, below[:0]
	}

	words := make([]codecs.Codeword, n)
	for i, leaf := range leaves {
		words[i].Symbol = leaf.Symbol
	}
	for depth, take := 1, 2*n-2; take > 0; depth++ {
		chosen := items[depth][:take]
		take = 0
		for _, item := range chosen {
			if item == pair {
				take += 2
			} else {
				words[item].Len++
			}
		}
	}
	return Canonical(words)
}
