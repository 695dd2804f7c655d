// Package heal is the fourth stage of reading. It turns the sectors of one archive
// into its block stream:
//
//	read the data sectors that are asked for, and correct them by the Hamming code
//	for one that is lost, pass over its stripe, and keep all that parity rebuilds
//	if the stripe has too few valid sectors, mend it from the remains of the others
//	if that fails, ask the medium again for them
//	what is still missing is a hole
//
// Rebuilt and mended bytes are only as good as the sectors that they came from: the checksums
// of the blocks have the last word.
package heal

import (
	"context"
	"iter"
	"sync"
	"sync/atomic"

	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
	"github.com/hamper-archive/hamper/format/sector/internal/surface"
)

// A Config says where the sectors of an archive are to be had.
type Config struct {
	geometry.Identity
	Length  int64 // of the stream, or 0 if that is not known
	In      surface.Surface
	Cache   *Cache
	Retries int // how often a sector that is needed is asked for again
	// RivalLacks, if not 0, says that so many stale sectors may complete another version of the archive.
	RivalLacks int64
	// Home returns the address where a sector belongs, or a negative number.
	Home func(position int64) int64
	// Locate, if not nil, says that every sector is presumed to be at home. It is
	// called when that is in doubt, and returns the runs that there really are.
	Locate func() ([]*locate.Run, error)
	// Absent, if not nil, yields the sectors of which that is not presumed: they are lost.
	Absent iter.Seq[int64]
	// Await, if not nil, says that sectors are still to come, until Finish is
	// called. It must Place them up to the position that awaited returns, until that is 0.
	Await func(awaited func() int64) error
	// Mending, if not nil, is told before and after a stripe is mended how many bytes
	// of the archive that has come to, and of how many.
	Mending func(done, total int64)
}

// An Archive is one protected archive. It is safe for concurrent use.
type Archive struct {
	Config
	ctx    context.Context
	sealer geometry.Sealer
	scan   func() error // ends presuming, once

	regaining atomic.Bool // the last sector that giveUp asked for again has come

	seenMu sync.Mutex
	seen   set // the sectors that were valid, with their check rows counted

	mu       sync.RWMutex
	layout   geometry.Layout
	presumed bool
	gone     set   // while presumed, the sectors that are not at home
	table    table // afterwards, those that were found
	placed   int64 // their number
	highest  int64 // position
	floor    int64 // the positions below are forgotten
	finished bool  // no more sectors will come
	mended   set   // the sectors counted as corrected
	rebuilt  set   // and as rebuilt
	reported set   // the sectors that a read has found lost for good
	counts   Counts

	damaged   table     // the sectors that were found, but not valid
	stretches stretches // of all finds
	decoded   set       // the sectors counted as mended
	vouched   set       // those of them whose own checksum holds
	stale     set
	refuted   set                   // the first parity sector of each stripe that has stale sectors which cannot be told
	solutions map[stripeName]uint64 // a hash of each stripe that was mended
	passed    atomic.Int64          // sectors in the stripes that mending was tried on
	doubted   atomic.Bool
}

// Counts sum up the damage that was met.
type Counts struct {
	BitsCorrected, SectorsCorrected, SectorsLost, SectorsRebuilt, SectorsMoved, SectorsMended, SectorsStale int64
}

// New returns the Archive that some runs have the sectors of. Of several sectors
// with one position, the one at home counts, or else the first.
func New(ctx context.Context, c Config, runs []*locate.Run) *Archive {
	a := &Archive{
		Config: c, ctx: ctx, sealer: geometry.NewSealer(c.Shape), layout: geometry.NewLayout(c.Geometry, c.Length),
		presumed: c.Locate != nil, finished: c.Await == nil, table: table{lanes: c.Unit(), size: c.Size()},
		damaged: table{lanes: c.Unit(), size: c.Size()}, solutions: map[stripeName]uint64{},
	}
	if a.placeAll(runs); c.Absent != nil {
		for position := range c.Absent {
			a.gone.add(position)
		}
	}
	a.scan = sync.OnceValue(func() error {
		runs, err := c.Locate()
		if err == nil {
			a.placeAll(runs)
			a.mu.Lock()
			a.presumed = false
			mayMend := len(a.damaged.leaves) > 0
			a.mu.Unlock()
			if c.Cache.Close(); mayMend {
				c.Cache.workers.Shrink()
			}
		}
		return err
	})
	return a
}

func (a *Archive) placeAll(runs []*locate.Run) {
	for _, r := range runs {
		for _, slots := range r.Slots {
			a.Place(r, slots)
		}
	}
}

// Place notes where some sectors of a run stand.
func (a *Archive) Place(r *locate.Run, slots extent.Extent) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.layout.Length == 0 && r.Length != 0 {
		a.layout = geometry.NewLayout(a.Geometry, r.Length)
	}
	a.stretches.add(r, slots)
	for slot := slots.Start; slot < slots.End; slot++ {
		switch position, address := slot*r.Step+r.Lane, r.Origin+slot*a.Size(); {
		case position < a.floor, a.layout.Length != 0 && position >= a.layout.Total:
		case !r.Damaged:
			a.put(position, address)
		case !a.damaged.has(position) || address == a.Home(position):
			a.damaged.put(position, address)
			a.highest = max(a.highest, position)
		}
	}
}

// put needs the lock, as does drop.
func (a *Archive) put(position, address int64) {
	atHome := address == a.Home(position)
	if a.stale.has(position) {
		return
	} else if a.table.has(position) {
		if !atHome {
			return
		}
		a.drop(position)
	}
	if a.table.put(position, address); !atHome {
		a.counts.SectorsMoved++
	}
	a.placed, a.highest = a.placed+1, max(a.highest, position)
}

func (a *Archive) drop(position int64) {
	if address, _ := a.table.find(position); address != a.Home(position) {
		a.counts.SectorsMoved--
	}
	a.table.remove(position)
	a.placed--
}

// find needs the lock.
func (a *Archive) find(position int64) (address int64, ok bool) {
	if a.presumed {
		return a.Home(position), position < a.layout.Total && !a.gone.has(position)
	}
	return a.table.find(position)
}

// Layout returns the layout as far as it is known.
func (a *Archive) Layout() geometry.Layout {
	l, _ := a.view()
	return l
}

func (a *Archive) view() (l geometry.Layout, presumed bool) {
	a.mu.RLock()
	defer a.mu.RUnlock()
	return a.layout, a.presumed
}

// Sectors returns the number of sectors in the archive, or the least possible
// number if its end is lost.
func (a *Archive) Sectors() int64 {
	a.mu.RLock()
	defer a.mu.RUnlock()
	return max(a.layout.Total, a.highest+1)
}

// Counts sums up the damage met so far.
func (a *Archive) Counts() Counts {
	a.mu.Lock()
	defer a.mu.Unlock()
	c := a.counts
	if a.presumed {
		c.SectorsLost = a.gone.count(everywhere)
	} else if a.finished {
		c.SectorsLost = max(a.layout.Total, a.highest+1) - a.placed
	}
	return c
}

// present counts the sectors in e that are not known to be lost. It needs the lock for writing.
func (a *Archive) present(e extent.Extent) int64 {
	if a.presumed {
		return e.Size() - a.gone.count(e)
	}
	return a.table.count(e)
}
