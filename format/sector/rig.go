package sector

import (
	"context"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/hamper-archive/hamper/format/parity"
)

const (
	// maxRigs bounds the gangs in memory at once, whatever the number of cores.
	maxRigs = 4

	// A gang has at most maxGang stripes, and reads about gangBytes at a time.
	maxGang   = 4
	gangBytes = 8 << 20

	leastWindow = 64
)

// A gang is neighbouring stripes of a span that are worked on together. Their
// sectors are neighbours in every round, which makes for fewer, longer reads.
type gang = extent

// gangs returns how many gangs a span is divided into, so that a crew has even work.
func (c crew) gangs(l *layout, s span) int64 {
	widest := min(max(gangBytes/(s.window()*l.size()), 1), maxGang)
	return min(roundUp(ceilDiv(s.stripes, widest), int64(cap(c))), s.stripes)
}

// gang returns the ith of n gangs.
func (s span) gang(i, n int64) gang {
	return gang{ceilDiv(i*s.stripes, n), ceilDiv((i+1)*s.stripes, n)}
}

// window returns how many data sectors of a stripe are read at a time.
func (s span) window() int64 { return int64(parity.Group(int(max(s.parity, leastWindow)))) }

// A rig is the memory in which one goroutine works on one gang at a time.
type rig struct {
	batch
	rows    [][]int // for each stripe, the indexes in the batch of its sectors
	stripes [maxGang]stripeSum
	spare   []byte
	coder   parity.Coder
}

// A stripeSum is what a pass over a stripe's data leaves.
type stripeSum struct {
	parity.Sum
	lost []bool // for each data sector
}

// list makes the batch the data or parity sectors of a gang with the places k.
// Neighbours on the medium are neighbours in the batch.
func (r *rig) list(l *layout, s span, g gang, k extent, ofParity bool) {
	r.positions, r.rows = r.positions[:0], slices.Grow(r.rows[:0], maxGang)[:g.end-g.start]
	for i := range r.rows {
		r.rows[i] = slices.Grow(r.rows[i][:0], int(k.end-k.start))[:k.end-k.start]
	}
	for lane := range s.unit {
		for place := k.start + lane; place < k.end; place += s.unit {
			for i := range r.rows {
				switch n := s.member(g.start+int64(i), place); {
				case ofParity:
					r.rows[i][place-k.start], r.positions = len(r.positions), append(r.positions, s.at+n)
				case n < s.data:
					r.rows[i][place-k.start], r.positions = len(r.positions), append(r.positions, l.position(s.first+n))
				default: // the last round is partial
					r.rows[i][place-k.start] = -1
				}
			}
		}
	}
	for i, row := range r.rows {
		if end := slices.Index(row, -1); end >= 0 {
			r.rows[i] = row[:end]
		}
	}
	r.fit(l.size())
}

// shards returns the payloads of a stripe's sectors in the batch, nil for the lost.
func (r *rig) shards(l *layout, stripe int) [][]byte {
	shards := make([][]byte, len(r.rows[stripe]))
	for k, i := range r.rows[stripe] {
		if r.states[i] != lost {
			shards[k] = l.body(r.sector(i))
		}
	}
	return shards
}

// sumData passes over the data of a gang, which load gets for it.
func (r *rig) sumData(l *layout, s span, g gang, load func(*batch) error) error {
	for i := range g.end - g.start {
		t := &r.stripes[i]
		if t.lost = t.lost[:0]; s.parity == 0 {
			continue
		}
		if err := t.Reset(int(s.depth), int(s.parity), int(l.payload())); err != nil {
			return err
		}
	}
	for from := int64(0); from < s.depth; from += s.window() {
		r.list(l, s, g, extent{from, min(from+s.window(), s.depth)}, false)
		if err := load(&r.batch); err != nil {
			return err
		}
		for i := range r.rows {
			t, shards := &r.stripes[i], r.shards(l, i)
			for _, shard := range shards {
				t.lost = append(t.lost, shard == nil)
			}
			if s.parity != 0 {
				r.coder.Add(&t.Sum, int(from), shards)
			}
		}
	}
	return nil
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

// each calls work for the numbers below n, in as many goroutines as there are rigs.
func (c crew) each(ctx context.Context, n int64, work func(i int64) error) error {
	group, ctx := errgroup.WithContext(ctx)
	var next atomic.Int64
	for range min(int64(cap(c)), n) {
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
