package sector

import (
	"slices"
	"time"

	"github.com/hamper-archive/hamper/format/buffer"
)

// A batch is some sectors of an archive in memory.
type batch struct {
	positions []int64
	states    []state       // what reading found, for each position
	addresses []int64       // where each was read
	waited    time.Duration // for the medium
	bytes     []byte
	suspect   bool // in place of a lost sector stood a part of another
	size      int  // of a sector
}

// A state tells how a sector came to be in a batch.
type state uint8

const (
	lost     state = iota // it could not be read
	restored              // it is right, but the medium's copy at its place is not
	intact
)

// fit makes room for the sectors at b.positions.
func (b *batch) fit(size int64) {
	n := len(b.positions)
	b.size = int(size)
	b.states = slices.Grow(b.states[:0], n)[:n]
	b.bytes = buffer.Resize(b.bytes, n*b.size)
}

// runs calls f for each run of sectors whose keys are step apart.
func runs(keys []int64, step int64, f func(first, end int) error) error {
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

func (b *batch) sectors(first, end int) []byte { return b.bytes[first*b.size : end*b.size] }

func (b *batch) sector(i int) []byte { return b.bytes[i*b.size:][:b.size] }
