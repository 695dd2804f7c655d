package reference

import (
	"bytes"
	"math/bits"

	"github.com/cespare/xxhash/v2"
)

// A shape is byte 6 of a sector.
type shape byte

func (s shape) valid() bool  { return s>>4 <= 7 && s&15 <= 6 }
func (s shape) size() int    { return 512 << (s >> 4) }
func (s shape) rows() int    { return 8 << (s & 15) }
func (s shape) k() int       { return 3 + int(s&15) }
func (s shape) sumAt() int   { return s.size() - (s.k()+1)*s.size()/s.rows() - 8 }
func (s shape) payload() int { return (s.sumAt() - 40) / 64 * 64 }

// holds tells whether b has the magic, this shape and the right checksum.
func (s shape) holds(b []byte) bool {
	return startsWith(b, sectorMagic) && shape(b[6]) == s &&
		xxhash.Sum64(b[:s.sumAt()]) == le.Uint64(b[s.sumAt():])
}

// rowAt gives the row of each position.
func (s shape) rowAt() []int {
	R, k := s.rows(), s.k()
	rowAt := make([]int, R)
	spare := []int{3, 5, 6, 7, 9}
	for r := R - k - 2; r >= 0; r-- {
		position := R - 1 - r
		if bits.OnesCount(uint(position)) == 1 {
			position, spare = spare[0], spare[1:]
		}
		rowAt[position] = r
	}
	for b := range k {
		rowAt[1<<b] = R - 1 - k + b
	}
	rowAt[0] = R - 1
	return rowAt
}

// syndrome returns the sums S and P of a column of a sector.
func syndrome(b []byte, rowAt []int, column int) (S, P int) {
	W := len(b) / len(rowAt)
	for position, row := range rowAt {
		bit := int(b[row*W+column/8] >> (column % 8) & 1)
		S ^= position * bit
		P ^= bit
	}
	return S, P
}

// isIntact tells whether a sector needs no correcting, not even in its check rows.
func (s shape) isIntact(b []byte) bool {
	rowAt := s.rowAt()
	for column := range 8 * s.size() / s.rows() {
		if S, P := syndrome(b, rowAt, column); S != 0 || P != 0 {
			return false
		}
	}
	return s.holds(b)
}

const maxCombinations = 1024

// correct returns the valid sector of this shape that raw is or can be
// corrected to, or nil, and about how many times that has taken the work of a checksum.
func (s shape) correct(raw []byte) (sector []byte, work int) {
	if s.holds(raw) {
		return raw, 1
	}
	b := bytes.Clone(raw)
	R, W, rowAt := s.rows(), s.size()/s.rows(), s.rowAt()
	flip := func(column, position int) { b[rowAt[position]*W+column/8] ^= 1 << (column % 8) }

	type double struct{ column, S int }
	var doubles []double
	for column := range 8 * W {
		S, P := syndrome(b, rowAt, column)
		if P == 1 {
			flip(column, S)
		} else if S != 0 {
			doubles = append(doubles, double{column, S})
		}
		for bit := column; bit < 8*len(sectorMagic) && (P == 1 || S == 0); bit += 8 * W {
			if (b[bit/8]^sectorMagic[bit/8])>>(bit%8)&1 != 0 {
				return nil, 2 // No search can give it the magic.
			}
		}
	}
	if work = 64; s.holds(b) {
		return b, work
	}

	combinations := 1
	for range doubles {
		if combinations *= R / 2; combinations > maxCombinations {
			return nil, work
		}
	}
	var search func(rest []double) bool
	search = func(rest []double) bool {
		if len(rest) == 0 {
			work++
			return s.holds(b)
		}
		d := rest[0]
		for p := range R {
			if p > p^d.S {
				continue
			}
			flip(d.column, p)
			flip(d.column, p^d.S)
			if search(rest[1:]) {
				return true
			}
			flip(d.column, p)
			flip(d.column, p^d.S)
		}
		return false
	}
	if search(doubles) {
		return b, work
	}
	return nil, work
}
