package heal

import (
	"math"

	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
)

// await returns the layout as it is known once a data sector has come or is overdue.
func (a *Archive) await(index int64) (l geometry.Layout, err error) {
	if a.Await != nil {
		err = a.Await(func() int64 { return a.awaited(index, false) })
	}
	return a.Layout(), err
}

// awaitParity returns once the parity of a data sector has come or is overdue.
func (a *Archive) awaitParity(index int64) error {
	if a.Await == nil {
		return nil
	}
	return a.Await(func() int64 { return a.awaited(index, true) })
}

// awaited returns the position up to which sectors may yet bring the data sector
// with an index, or the parity to rebuild it. That is 0 if it has come, unless the
// parity is wanted in any case.
func (a *Archive) awaited(index int64, parity bool) int64 {
	a.mu.RLock()
	defer a.mu.RUnlock()
	l := &a.layout
	switch s := l.SpanOf(index); {
	case a.finished, !parity && a.table.has(l.Position(index)), l.Length != 0 && index >= l.Data:
		return 0
	case l.Spread != 0: // The volumes may come one after the other.
		return math.MaxInt64
	case s.Parity == 0:
		return l.Position(index) + 1
	default:
		return s.At + s.ParitySectors()
	}
}

// Finish says that no more sectors will come.
func (a *Archive) Finish() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.finished = true
}

// Release forgets the spans that end before an offset of the stream. It returns
// the least address of the sectors that are still of use, and whether that is new.
func (a *Archive) Release(off int64) (address int64, moved bool) {
	const step = 4 << 20 // bytes of sectors that are let go of at a time, at least
	a.mu.Lock()
	defer a.mu.Unlock()
	l := &a.layout
	index := min(max(off, 0), geometry.MaxLength) / l.Payload()
	if l.Full.Parity != 0 { // The span before may yet turn out to have absorbed this one.
		index = max(index/l.Span-1, 0) * l.Span
	}
	position := min(l.Position(index), a.highest)
	if position -= position % leaf; (position-a.floor)*a.Size() < step {
		return 0, false
	}
	a.table.forget(position)
	a.damaged.forget(position)
	for _, s := range [...]*set{&a.mended, &a.rebuilt, &a.decoded, &a.vouched} {
		s.forget(position)
	}
	a.floor, address = position, a.stretches.forget(position, a.Size())
	return address, address != math.MaxInt64
}
