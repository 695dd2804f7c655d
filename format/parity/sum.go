package parity

import (
	"fmt"
	"math/bits"
	"slices"
)

// A Sum collects the data of one stripe a part at a time, so that the stripe
// need never be in memory as a whole. It serves one Coder.
//
// Each group of data shards defines a polynomial, and the parity is the value
// of their sum, which is kept here as coefficients.
type Sum struct {
	rank   int // log2 of the parity count, rounded up
	size   int // of a shard
	slices []byte
}

// Reset empties s for a stripe of so many shards of size bytes.
func (s *Sum) Reset(data, parity, size int) error {
	if data <= 0 || parity <= 0 {
		return fmt.Errorf("parity: a stripe of %d+%d shards lacks data or parity", data, parity)
	}
	if parity > fieldSize || Group(parity)+data > fieldSize {
		return fmt.Errorf("parity: a stripe of %d+%d shards is too large for the field", data, parity)
	}
	if size <= 0 || size%unit != 0 {
		return fmt.Errorf("parity: shard length %d is not a positive multiple of %d", size, unit)
	}
	s.rank, s.size = bits.Len(uint(parity-1)), size
	s.slices = aligned(s.slices, size<<s.rank)
	clear(s.slices)
	return nil
}

// Group returns how many data shards are summed together in a stripe with so
// many parity shards. A [Sum] takes the memory of as many shards.
func Group(parity int) int { return 1 << bits.Len(uint(parity-1)) }

// Add adds to s the data shards from number first on, which must be a multiple
// of the stripe's [Group]. A nil shard is left out, and may be added later.
func (c *Coder) Add(s *Sum, first int, data [][]byte) {
	if len(c.zeros) < s.size {
		c.zeros = make([]byte, s.size)
	}
	c.group = append(c.group[:0], data...)
	defer clear(c.group) // the Coder must not keep the caller's memory alive
	for i, shard := range data {
		if shard == nil {
			c.group[i] = c.zeros
		}
	}
	m := 1 << s.rank
	c.eachSlice(s, func(sum, work, _ []byte) {
		for i := 0; i < len(data); i += m {
			if slices.ContainsFunc(data[i:min(i+m, len(data))], func(shard []byte) bool { return shard != nil }) {
				c.interpolate(sum, work, c.group[i:], s.rank, m+first+i)
			}
		}
	})
}

// Parity fills the parity shards of the data that was added to s.
func (c *Coder) Parity(s *Sum, parity [][]byte) {
	c.points = c.points[:0]
	for j := range parity {
		c.points = append(c.points, j)
	}
	c.eachSlice(s, func(sum, values, _ []byte) {
		c.evaluate(values, sum, c.points, s.rank, 0)
		for j, shard := range parity {
			copy(c.cut(shard), c.rows(values, j, 1))
		}
	})
}
