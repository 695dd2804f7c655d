package sector

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/hamper-archive/hamper/format/buffer"
	"github.com/hamper-archive/hamper/format/parity"
)

// maxRigs bounds the stripes in memory at once, whatever the number of cores.
const maxRigs = 3

// A batch is some sectors of an archive in memory.
type batch struct {
	positions []int64
	states    []state       // what reading found, for each position
	addresses []int64       // where each was read
	waited    time.Duration // for the medium
	bytes     []byte
	size      int // of a sector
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

func (b *batch) sector(i int) []byte { return b.bytes[i*b.size:][:b.size] }

// A rig is the memory in which one goroutine works on one stripe at a time.
type rig struct {
	batch
	data   int      // the first so many sectors are data, the rest parity
	shards [][]byte // the payloads
	spare  []byte   // for recomputed parity
	coder  parity.Coder
}

// mount makes room for a stripe.
func (r *rig) mount(l *layout, s span, stripe int64) {
	r.positions, r.data = l.members(r.positions[:0], s, stripe)
	r.bytes = buffer.Resize(r.bytes, int((s.depth+s.parity)*l.size())) // enough for the longer stripes too
	r.fit(l.size())
	r.shards = r.shards[:0]
	for i := range r.positions {
		r.shards = append(r.shards, l.body(r.sector(i)))
	}
}

// margin returns how many more sectors the stripe could lose.
func (r *rig) margin() int {
	n := -r.data
	for _, s := range r.states {
		if s != lost {
			n++
		}
	}
	return n
}

// rebuild fills in the payloads of lost data sectors. The margin must not be negative.
func (r *rig) rebuild() error {
	if !slices.Contains(r.states[:r.data], lost) {
		return nil
	}
	gone := make([]bool, len(r.states))
	for i, s := range r.states {
		gone[i] = s == lost
	}
	return r.coder.Rebuild(r.shards[:r.data], r.shards[r.data:], gone)
}

// encode computes the stripe's parity into shards.
func (r *rig) encode(shards [][]byte) error {
	if len(shards) == 0 {
		return nil
	}
	return r.coder.Encode(r.shards[:r.data], shards)
}

// A crew is a set of rigs that goroutines borrow.
type crew chan *rig

func newCrew(threads int) crew {
	c := make(crew, min(max(threads, 1), maxRigs))
	for range cap(c) {
		c <- new(rig)
	}
	return c
}

// with lends a rig to work.
func (c crew) with(work func(*rig) error) error {
	r := <-c
	defer func() { c <- r }()
	return work(r)
}

// each calls work for the numbers below n, on all rigs at once.
func (c crew) each(ctx context.Context, n int64, work func(r *rig, i int64) error) error {
	group, ctx := errgroup.WithContext(ctx)
	var next atomic.Int64
	for range min(int64(cap(c)), n) {
		group.Go(func() error {
			return c.with(func(r *rig) error {
				for i := next.Add(1) - 1; i < n; i = next.Add(1) - 1 {
					if err := context.Cause(ctx); err != nil {
						return err
					}
					if err := work(r, i); err != nil {
						return err
					}
				}
				return nil
			})
		})
	}
	return group.Wait()
}
