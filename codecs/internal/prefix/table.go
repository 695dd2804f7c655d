package prefix

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/hamper-archive/hamper/codecs"
)

// The first byte of a table is its form.
const (
	formLengths = 0 // a canonical code of two or more symbols, as its lengths
	formTree    = 1 // any other code, as its leaves and the shape of its tree
)

// In the lengths form, these nibbles take the next nibble as an argument.
const (
	nibbleSkip = 0  // the next 1 to 16 symbols have no codeword
	nibbleLong = 15 // a length of 15 or more
)

var errTableShort = errors.New("the table is cut short")

// table returns the only valid serialization of c.
func (c code) table() []byte {
	if len(c) > 1 && slices.IsSortedFunc(c, canonicalOrder) {
		return c.lengthsTable()
	}
	return c.treeTable()
}

func (c code) lengthsTable() []byte {
	var lengths [256]uint8
	for _, w := range c {
		lengths[w.Symbol] = w.Len
	}
	nibbles := make([]byte, 0, 2*256+1)
	gap := 0
	for _, n := range lengths {
		if n == 0 {
			gap++
			continue
		}
		for ; gap > 0; gap -= min(gap, 16) {
			nibbles = append(nibbles, nibbleSkip, byte(min(gap, 16)-1))
		}
		if n >= nibbleLong {
			nibbles = append(nibbles, nibbleLong)
			n -= nibbleLong
		}
		nibbles = append(nibbles, n)
	}
	table := make([]byte, 1+(len(nibbles)+1)/2)
	table[0] = formLengths
	for i, n := range nibbles {
		table[1+i/2] |= n << (i % 2 * 4)
	}
	return table
}

func (c code) treeTable() []byte {
	table := make([]byte, treeTableSize(len(c)))
	table[0], table[1] = formTree, byte(len(c)-1)
	shape := table[2+len(c):]
	var at codecs.Codeword
	node := 0
	for i, w := range c {
		table[2+i] = w.Symbol
		for range w.Len - at.Len {
			shape[node/8] |= 1 << (node % 8)
			node++
		}
		node++
		at = afterLeaf(w)
	}
	return table
}

func treeTableSize(leaves int) int { return 2 + leaves + (2*leaves-1+7)/8 }

// afterLeaf returns the path to the node that follows leaf w in preorder. The
// path is empty after the last leaf.
func afterLeaf(w codecs.Codeword) codecs.Codeword {
	for w.Bits&1 == 1 {
		w.Bits >>= 1
		w.Len--
	}
	if w.Len > 0 {
		w.Bits++
	}
	return w
}

// parseTable is the inverse of [code.table].
func parseTable(table []byte) (code, error) {
	if len(table) < 2 {
		return nil, errTableShort
	}
	var words []codecs.Codeword
	var err error
	switch table[0] {
	case formLengths:
		words, err = parseLengths(table[1:])
	case formTree:
		words, err = parseTree(table)
	default:
		err = fmt.Errorf("unknown table form %d", table[0])
	}
	if err != nil {
		return nil, err
	}
	c, err := newCode(words)
	if err != nil {
		return nil, err
	}
	if !bytes.Equal(c.table(), table) {
		return nil, errors.New("the table is not the one valid encoding of its code")
	}
	return c, nil
}

func parseLengths(packed []byte) ([]codecs.Codeword, error) {
	nibble := func(i int) uint8 { return packed[i/2] >> (i % 2 * 4) & 15 }
	words := make([]codecs.Codeword, 0, 256)
	var covered uint32
	symbol := 0
	for i, end := 0, 2*len(packed); i < end; i++ {
		n := nibble(i)
		if n == nibbleSkip || n == nibbleLong {
			if i++; i == end {
				break // padding, or a fault that the caller finds
			}
			if n == nibbleSkip {
				symbol = min(symbol+int(nibble(i))+1, 256)
				continue
			}
			n += nibble(i)
		}
		if symbol > 255 {
			return nil, errors.New("the table has a symbol above 255")
		}
		if n > MaxWidth {
			return nil, fmt.Errorf("the table has a codeword of %d bits", n)
		}
		if covered += share(n); covered > share(0) {
			return nil, fmt.Errorf("%w: its Kraft sum exceeds 1", errNotPrefix)
		}
		words = append(words, codecs.Codeword{Symbol: byte(symbol), Len: n})
		symbol++
	}
	return Canonical(words), nil
}

func parseTree(table []byte) ([]codecs.Codeword, error) {
	leaves := int(table[1]) + 1
	if len(table) < treeTableSize(leaves) {
		return nil, errTableShort
	}
	symbols, shape := table[2:2+leaves], table[2+leaves:]
	words := make([]codecs.Codeword, 0, leaves)
	var at codecs.Codeword
	for node := 0; node < 2*leaves-1 && len(words) < leaves; node++ {
		if shape[node/8]>>(node%8)&1 == 0 {
			at.Symbol = symbols[len(words)]
			words = append(words, at)
			at = afterLeaf(at)
			continue
		}
		if at.Len == MaxWidth {
			return nil, fmt.Errorf("the table has a codeword of more than %d bits", MaxWidth)
		}
		at.Bits <<= 1
		at.Len++
	}
	return words, nil
}
