package stripes

import (
	"cmp"
	"context"
	"slices"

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
	if room := n * b.size * 17 / 16; cap(b.bytes) < n*b.size { // The next batch may be a little larger,
		if room > narrowBytes/2 { // or have a stripe more.
			room = max(room, narrowBytes)
		}
		b.bytes = buffer.Make(room)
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
	if b.helpers == 0 {
		return Runs(keys, step, func(first, end int) error {
			if err := read(first, end); err != nil {
				return err
			}
			return check(first, end)
		})
	}
	const ahead = 1024 // runs, so that reading seldom waits
	unchecked := make(chan [2]int, ahead)
	checkers, ctx := errgroup.WithContext(context.Background())
	checkAll := func() error {
		for run := range unchecked {
			if err := check(run[0], run[1]); err != nil {
				return err
			}
		}
		return nil
	}
	for range b.helpers {
		checkers.Go(checkAll)
	}
	err := Runs(keys, step, func(first, end int) error {
		if err := read(first, end); err != nil {
			return err
		}
		select {
		case unchecked <- [2]int{first, end}:
		case <-ctx.Done():
		}
		return context.Cause(ctx)
	})
	if close(unchecked); err == nil {
		err = checkAll()
	}
	return cmp.Or(checkers.Wait(), err)
}

// Runs calls f for each run of keys that are step apart.
func Runs(keys []int64, step int64, f func(first, end int) error) error {
	for first, end := 0, 0; first < len(keys); first = end {
		for end = first + 1; end < len(keys) && keys[end] == keys[end-1]+step; {
			end++
		}
		if err := f(first, end); err != nil {
			return err
		}
	}
	return nil
}
