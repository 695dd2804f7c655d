// Package stripes passes over the stripes of a span and sums their data, for
// writing parity and for healing alike. It takes a group of neighbouring stripes at a
// time, and a window of each, so that no stripe is ever in memory whole.
package stripes

import (
	"cmp"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/hamper-archive/hamper/format/parity"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
)

const leastWindow = 64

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

// Place is the inverse of Position.
func (g Group) Place(position int64) (i int, place int64, ofParity bool) {
	index, isData := g.Layout.Owner(position)
	n := position - g.Span.At
	if isData {
		n = index - g.Span.First
	}
	return int(g.Span.StripeOf(n) - g.First), n/g.Span.Unit/g.Span.Stripes*g.Span.Unit + n%g.Span.Unit, !isData
}

// window returns how many data sectors of a stripe are read at a time.
func window(s geometry.Span) int64 { return int64(parity.Group(int(max(s.Parity, leastWindow)))) }

// parts returns in how many steps the group reads each window, and its parity. Two steps take
// less memory and a little more time.
func (g Group) parts() int64 {
	if int64(g.Count)*stripeMemory(g.Layout, g.Span, 1) > WideMemory {
		return 2
	}
	return 1
}

// A Worker is the memory in which one group at a time is worked on.
type Worker struct {
	Batch
	Stripes []Stripe
	cores   []Core
}

// A Core is the memory in which one goroutine works on one stripe at a time.
type Core struct {
	parity.Coder
	Spare []byte // for the caller
}

func newWorker(cores int) *Worker {
	return &Worker{Batch: Batch{helpers: cores - 1}, cores: make([]Core, cores)}
}

// A Stripe is what a pass over a stripe's data leaves.
type Stripe struct {
	parity.Sum
	Lost    []bool // for each data sector
	indexes []int  // of its sectors in the batch
}

// EachParity calls work for the parts of a group whose data is summed, in order. Meanwhile
// the batch is the part's parity sectors, and Stripes begins with its stripes.
func (w *Worker) EachParity(g Group, work func(part Group) error) error {
	all, parts := w.Stripes, int(g.parts())
	defer func() { w.Stripes = all }()
	for i := range parts {
		first, end := i*g.Count/parts, (i+1)*g.Count/parts
		part := Group{g.Layout, g.Span, g.First + int64(first), end - first}
		w.Stripes = all[first:]
		w.list(part, 0, g.Span.Parity, true)
		w.Fit(g.Layout.Size())
		if err := work(part); err != nil {
			return err
		}
	}
	return nil
}

// list makes the batch's positions those of the data or parity sectors at some places of a group's
// stripes. They come in the order of the medium.
func (w *Worker) list(g Group, from, to int64, ofParity bool) {
	w.Positions = w.Positions[:0]
	stripes := w.Stripes[:g.Count]
	for i := range stripes {
		stripes[i].indexes = slices.Grow(stripes[i].indexes[:0], int(to-from))[:to-from]
	}
	for lane := range g.Span.Unit {
		for place := from + lane; place < to; place += g.Span.Unit {
			// The round is rotated, and may begin in the middle of the group.
			lowest := int(min((g.Span.StripeOf(place/g.Span.Unit*g.Span.Stripes*g.Span.Unit)+g.Span.Stripes-g.First)%g.Span.Stripes, int64(g.Count)))
			for k := range stripes {
				i := (lowest + k) % g.Count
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
	w.Stripes = append(w.Stripes, make([]Stripe, max(g.Count-len(w.Stripes), 0))...)
	err := w.EachStripe(g, func(_ *Core, i int) error {
		t := &w.Stripes[i]
		if t.Lost = t.Lost[:0]; s.Parity == 0 {
			return nil
		}
		return t.Reset(int(s.Depth), int(s.Parity), int(g.Layout.Payload()))
	})
	step := window(s) / g.parts()
	for from := int64(0); from < s.Depth && err == nil; from += step {
		w.list(g, from, min(from+step, s.Depth), false)
		w.Fit(g.Layout.Size())
		if err := load(&w.Batch); err != nil {
			return err
		}
		err = w.EachStripe(g, func(c *Core, i int) error {
			t, shards := &w.Stripes[i], w.Shards(g, i)
			for _, shard := range shards {
				t.Lost = append(t.Lost, shard == nil)
			}
			if s.Parity != 0 {
				earlier := from % window(s)
				c.Add(&t.Sum, int(from-earlier), append(make([][]byte, earlier, int(earlier)+len(shards)), shards...))
			}
			return nil
		})
	}
	return err
}

// EachStripe calls work for each stripe of a group, on all the cores that the worker has,
// until a call fails.
func (w *Worker) EachStripe(g Group, work func(c *Core, i int) error) error {
	var next atomic.Int64
	share := func(c *Core) error {
		for i := next.Add(1) - 1; i < int64(g.Count); i = next.Add(1) - 1 {
			if err := work(c, int(i)); err != nil {
				next.Store(int64(g.Count))
				return err
			}
		}
		return nil
	}
	var helpers errgroup.Group
	for k := 1; k < len(w.cores); k++ {
		helpers.Go(func() error { return share(&w.cores[k]) })
	}
	return cmp.Or(share(&w.cores[0]), helpers.Wait())
}
