// Package stripes passes over the stripes of a span and sums their data, for
// writing parity and for healing alike. It takes a few neighbouring stripes at a
// time, and a window of each, so that no stripe is ever in memory whole.
package stripes

import (
	"context"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/hamper-archive/hamper/format/parity"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
)

const (
	// maxWorkers bounds the groups in memory at once, whatever the number of cores.
	maxWorkers = 4

	// A group has at most maxGroup stripes, and reads about groupBytes at a time.
	maxGroup   = 4
	groupBytes = 8 << 20

	leastWindow = 64
)

// A Group is neighbouring stripes of a span that are worked on together. Their
// sectors are neighbours in every round, which makes for fewer, longer reads.
type Group struct {
	Layout *geometry.Layout
	Span   geometry.Span
	First  int64 // stripe
	Count  int
}

// GroupOf returns the ith of n groups.
func GroupOf(l *geometry.Layout, s geometry.Span, i, n int64) Group {
	first := geometry.CeilDiv(i*s.Stripes, n)
	return Group{l, s, first, int(geometry.CeilDiv((i+1)*s.Stripes, n) - first)}
}

// Position returns where a sector of the group's ith stripe stands, or -1 if the
// last round of data is too short for it.
func (g Group) Position(i int, place int64, ofParity bool) int64 {
	switch n := g.Span.Member(g.First+int64(i), place); {
	case ofParity:
		return g.Span.At + n
	case n < g.Span.Data:
		return g.Layout.Position(g.Span.First + n)
	}
	return -1
}

// window returns how many data sectors of a stripe are read at a time.
func window(s geometry.Span) int64 { return int64(parity.Group(int(max(s.Parity, leastWindow)))) }

// A Worker is the memory in which one goroutine works on one group at a time.
type Worker struct {
	Batch
	Stripes [maxGroup]Stripe
	Coder   parity.Coder
	Spare   []byte // for the caller
}

// A Stripe is what a pass over a stripe's data leaves.
type Stripe struct {
	parity.Sum
	Lost    []bool // for each data sector
	indexes []int  // of its sectors in the batch
}

// ListParity makes the batch the parity sectors of a group.
func (w *Worker) ListParity(g Group) { w.list(g, 0, g.Span.Parity, true) }

// list makes the batch the data or parity sectors at some places of a group's
// stripes. Neighbours on the medium are neighbours in the batch.
func (w *Worker) list(g Group, from, to int64, ofParity bool) {
	w.Positions = w.Positions[:0]
	stripes := w.Stripes[:g.Count]
	for i := range stripes {
		stripes[i].indexes = slices.Grow(stripes[i].indexes[:0], int(to-from))[:to-from]
	}
	for lane := range g.Span.Unit {
		for place := from + lane; place < to; place += g.Span.Unit {
			for i := range stripes {
				stripes[i].indexes[place-from] = -1
				if position := g.Position(i, place, ofParity); position >= 0 {
					stripes[i].indexes[place-from], w.Positions = len(w.Positions), append(w.Positions, position)
				}
			}
		}
	}
	for i := range stripes {
		if end := slices.Index(stripes[i].indexes, -1); end >= 0 {
			stripes[i].indexes = stripes[i].indexes[:end]
		}
	}
	w.Fit(g.Layout.Size())
}

// Shards returns the payloads of the ith stripe's sectors in the batch, nil for the lost.
func (w *Worker) Shards(g Group, i int) [][]byte {
	shards := make([][]byte, len(w.Stripes[i].indexes))
	for k, at := range w.Stripes[i].indexes {
		if !w.Lost[at] {
			shards[k] = g.Layout.Body(w.Sector(at))
		}
	}
	return shards
}

// SumData passes over the data of a group, which load gets for it.
func (w *Worker) SumData(g Group, load func(*Batch) error) error {
	s := g.Span
	for i := range g.Count {
		t := &w.Stripes[i]
		if t.Lost = t.Lost[:0]; s.Parity == 0 {
			continue
		}
		if err := t.Reset(int(s.Depth), int(s.Parity), int(g.Layout.Payload())); err != nil {
			return err
		}
	}
	for from := int64(0); from < s.Depth; from += window(s) {
		w.list(g, from, min(from+window(s), s.Depth), false)
		if err := load(&w.Batch); err != nil {
			return err
		}
		for i := range g.Count {
			t, shards := &w.Stripes[i], w.Shards(g, i)
			for _, shard := range shards {
				t.Lost = append(t.Lost, shard == nil)
			}
			if s.Parity != 0 {
				w.Coder.Add(&t.Sum, int(from), shards)
			}
		}
	}
	return nil
}

// A Pool is the workers that goroutines borrow.
type Pool chan *Worker

// NewPool returns a Pool for so many cores.
func NewPool(threads int) Pool {
	p := make(Pool, min(max(threads, 1), maxWorkers))
	for range cap(p) {
		p <- new(Worker)
	}
	return p
}

// Groups returns how many groups a span is divided into, so that the workers have even work.
func (p Pool) Groups(l *geometry.Layout, s geometry.Span) int64 {
	widest := min(max(groupBytes/(window(s)*l.Size()), 1), maxGroup)
	return min(geometry.RoundUp(geometry.CeilDiv(s.Stripes, widest), int64(cap(p))), s.Stripes)
}

// With lends a worker to work.
func (p Pool) With(work func(*Worker) error) error {
	w := <-p
	defer func() { p <- w }()
	return work(w)
}

// Each calls work for the numbers below n, in as many goroutines as there are workers.
func (p Pool) Each(ctx context.Context, n int64, work func(i int64) error) error {
	group, ctx := errgroup.WithContext(ctx)
	var next atomic.Int64
	for range min(int64(cap(p)), n) {
		group.Go(func() error {
			for i := next.Add(1) - 1; i < n; i = next.Add(1) - 1 {
				if err := context.Cause(ctx); err != nil {
					return err
				}
				if err := work(i); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return group.Wait()
}
