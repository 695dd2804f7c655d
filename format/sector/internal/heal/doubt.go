package heal

import (
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
)

// A stale sector is valid and has the right header, but is left from another archive
// with the same id. Only the parity can tell, and only a failed checksum of a block is
// reason to ask it: stale parity beside right data may look the same.

// Doubt holds the sectors of the stream from start up to end against their parity,
// and returns how many sectors of the archive are known to be stale. Reads give the
// right bytes for those from then on. For bytes that were released it returns 0.
func (a *Archive) Doubt(start, end int64) (int64, error) {
	if a.isReleased(start / a.Payload()) {
		return 0, nil
	}
	a.doubted.Store(true)
	err := a.located(func() error {
		for index := start / a.Payload(); index*a.Payload() < end; {
			if err := a.awaitParity(index); err != nil {
				return err
			}
			l := a.Layout()
			if l.Length != 0 && index >= l.Data || l.Position(index) >= a.Sectors() {
				break
			}
			span := l.SpanOf(index)
			if err := a.doubtSpan(&l, span, index, min(geometry.CeilDiv(end, a.Payload()), span.First+span.Data)); err != nil {
				return err
			}
			index = max(span.First+span.Data, a.nextHope(&l, span, span.First+span.Data-1))
		}
		return nil
	})
	a.mu.RLock()
	defer a.mu.RUnlock()
	return a.counts.SectorsStale, err
}

func (a *Archive) isReleased(index int64) bool {
	a.mu.RLock()
	defer a.mu.RUnlock()
	return a.layout.Position(index) < a.floor
}

// doubtSpan has a pass made in doubt over the stripes of some data sectors of a span.
func (a *Archive) doubtSpan(l *geometry.Layout, span geometry.Span, first, end int64) error {
	s := a.resultOf(l, span)
	if span.Parity == 0 || s.hopeless() {
		return nil
	}
	wanted := map[int64]bool{}
	for index := first; index < end && int64(len(wanted)) < s.groups; index += span.Unit {
		wanted[s.groupIndex(span.StripeOf(index-span.First))] = true
	}
	wanted[s.groupIndex(span.StripeOf(end-1-span.First))] = true
	return a.Cache.workers.Each(a.ctx, s.groups, func(i int64) error {
		if !wanted[i] {
			return nil
		}
		g, err := a.groupOf(l, s, i, nil)
		switch {
		case err != nil || g.wrong == 0:
		case g.presumed:
			err = errForeign
		case !g.doubted:
			_, err = a.groupOf(l, s, i, g)
		}
		return err
	})
}

// condemn makes a sector count as lost wherever it is found.
func (a *Archive) condemn(position int64) {
	a.note(&a.stale, position, &a.counts.SectorsStale)
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.table.has(position) {
		a.drop(position)
	}
}

func (a *Archive) isStale(position int64) bool {
	a.mu.RLock()
	defer a.mu.RUnlock()
	return a.stale.has(position)
}
