// Package prefix is the table format and the coder that the static prefix
// codecs share. The codecs differ only in the function that builds the code.
package prefix

//go:generate go run ./internal/gen -out asm_amd64.s -stubs asm_amd64.go -pkg prefix

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/hamper-archive/hamper/codecs"
)

const (
	// MaxWidth is the length of the longest codeword that the format allows.
	MaxWidth = 24
	// fastWidth is the longest codeword that the fast loops handle, and for
	// that reason the default limit.
	fastWidth = 12
)

var (
	errNotPrefix  = errors.New("the table is not a prefix code")
	errIncomplete = errors.New("the table leaves some codewords unassigned")
)

// A code is a complete prefix code, in the lexical order of its codewords.
type code []codecs.Codeword

// newCode sorts words and checks that they are a complete prefix code.
func newCode(words []codecs.Codeword) (code, error) {
	var seen [256]bool
	for _, w := range words {
		if w.Len > MaxWidth || w.Bits>>w.Len != 0 {
			return nil, fmt.Errorf("the codeword of byte %#02x is too long", w.Symbol)
		}
		if seen[w.Symbol] {
			return nil, fmt.Errorf("byte %#02x has two codewords", w.Symbol)
		}
		seen[w.Symbol] = true
	}
	slices.SortFunc(words, func(a, b codecs.Codeword) int {
		return cmp.Or(cmp.Compare(start(a), start(b)), cmp.Compare(a.Len, b.Len))
	})
	var covered uint32
	for i, w := range words {
		if i > 0 && start(w) < start(words[i-1])+share(words[i-1].Len) {
			return nil, fmt.Errorf("%w: %q begins with %q", errNotPrefix, w, words[i-1])
		}
		covered += share(w.Len)
	}
	if covered != share(0) {
		return nil, errIncomplete
	}
	return words, nil
}

// Of all strings of MaxWidth bits, in order, those that begin with w are the
// share(w.Len) from start(w) on.
func start(w codecs.Codeword) uint32 { return w.Bits << (MaxWidth - w.Len) }
func share(length uint8) uint32      { return 1 << (MaxWidth - length) }

// width returns the length of the longest codeword.
func (c code) width() uint8 {
	var width uint8
	for _, w := range c {
		width = max(width, w.Len)
	}
	return width
}

// canonicalOrder puts short codewords first, and small symbols among equals.
func canonicalOrder(a, b codecs.Codeword) int {
	return cmp.Or(cmp.Compare(a.Len, b.Len), cmp.Compare(a.Symbol, b.Symbol))
}

// Canonical sorts words by length and symbol and gives them the consecutive
// codewords of those lengths, whose Kraft sum must not exceed 1.
func Canonical(words []codecs.Codeword) []codecs.Codeword {
	slices.SortFunc(words, canonicalOrder)
	var next uint32
	for i := range words {
		words[i].Bits = next >> (MaxWidth - words[i].Len)
		next += share(words[i].Len)
	}
	return words
}
