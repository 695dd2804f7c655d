package stripes

import (
	"cmp"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/hamper-archive/hamper/format/buffer"
)

// A Batch is some sectors of an archive in memory.
type Batch struct {
	Positions []int64
	Lost      []bool // for each position
	bytes     []byte
	size      int // of a sector
	helpers   int // further goroutines that may check sectors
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

// Load calls read for each run of keys that are step apart, in order and one at a time, and
// check after it. A wide group checks some runs while it reads the next.
func (b *Batch) Load(keys []int64, step int64, read, check func(first, end int) error) error {
	var mu sync.Mutex
	next := 0
	work := func() error {
		for {
			mu.Lock()
			first := next
			if first == len(keys) {
				mu.Unlock()
				return nil
			}
			end := runEnd(keys, step, first)
			err := read(first, end)
			if next = end; err != nil {
				next = len(keys)
			}
			if mu.Unlock(); err == nil {
				err = check(first, end)
			}
			if err != nil {
				return err
			}
		}
	}
	var helpers errgroup.Group
	for range b.helpers {
		helpers.Go(work)
	}
	err := work()
	return cmp.Or(helpers.Wait(), err)
}

func runEnd(keys []int64, step int64, first int) int {
	end := first + 1
	for end < len(keys) && keys[end] == keys[end-1]+step {
		end++
	}
	return end
}

// Runs calls f for each run of keys that are step apart.
func Runs(keys []int64, step int64, f func(first, end int) error) error {
	for first, end := 0, 0; first < len(keys); first = end {
		end = runEnd(keys, step, first)
		if err := f(first, end); err != nil {
			return err
		}
	}
	return nil
}
