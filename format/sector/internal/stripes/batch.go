package stripes

import (
	"slices"

	"github.com/hamper-archive/hamper/format/buffer"
)

// A Batch is some sectors of an archive in memory.
type Batch struct {
	Positions []int64
	Lost      []bool // for each position
	bytes     []byte
	size      int // of a sector
}

// Fit makes room for the sectors at b.Positions, none of them lost.
func (b *Batch) Fit(size int64) {
	n := len(b.Positions)
	b.size = int(size)
	b.Lost = slices.Grow(b.Lost[:0], n)[:n]
	clear(b.Lost)
	if cap(b.bytes) < n*b.size {
		b.bytes = buffer.Make(n * b.size * 17 / 16) // The next batch may be a little larger.
	}
	b.bytes = b.bytes[:n*b.size]
}

// Sectors returns the sectors from first up to end.
func (b *Batch) Sectors(first, end int) []byte { return b.bytes[first*b.size : end*b.size] }

// Sector returns the ith sector.
func (b *Batch) Sector(i int) []byte { return b.Sectors(i, i+1) }

// Runs calls f for each run of keys that are step apart.
func Runs(keys []int64, step int64, f func(first, end int) error) error {
	for i, j := 0, 1; i < len(keys); i, j = j, j+1 {
		for j < len(keys) && keys[j] == keys[j-1]+step {
			j++
		}
		if err := f(i, j); err != nil {
			return err
		}
	}
	return nil
}
