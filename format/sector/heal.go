package sector

import (
	"io"
)

// recover gets the payload of a data sector that a read at off found missing.
func (a *archive) recover(index, off int64, payload []byte) error {
	var stale *gangFix
	for {
		l, err := a.await(index)
		if err != nil {
			return err
		}
		if l.length != 0 && off >= l.length {
			return io.EOF
		}
		_, presumed := a.view()
		position := l.position(index)
		if a.located(position) { // it came late, or a scan has found it
			b := batch{positions: []int64{position}}
			b.fit(l.size())
			if err := a.load(&b); err != nil || b.states[0] != lost {
				copy(payload, l.body(b.sector(0)))
				return err
			}
			continue
		}
		s := l.spanOf(index)
		f := a.fixFor(&l, s)
		if f.hopeless && !presumed {
			return a.holeUntil(&l, a.nextHope(&l, s, index), off)
		}
		stripe := s.stripeOf(index - s.first)
		i := stripe * f.gangs / s.stripes
		fix, err := a.fixGang(&l, f, i, stale)
		if err != nil {
			return err
		}
		switch offset, rebuilt := fix.offsets[position]; {
		case rebuilt:
			if _, err := f.payloads.ReadAt(payload, offset); !f.closed.Load() {
				a.noteRebuilt(position)
				return err
			}
		case fix.margins[stripe-s.gang(i, f.gangs).start] >= 0: // the sector went bad after the pass
			stale = fix
		case fix.presumed:
			if err := a.survey(); err != nil {
				return err
			}
			stale = fix
		default:
			return a.holeUntil(&l, index+1, off)
		}
	}
}

func (a *archive) noteRebuilt(position int64) {
	a.m.mu.Lock()
	defer a.m.mu.Unlock()
	if a.rebuilt.add(position) {
		a.healing.SectorsRebuilt++
	}
}

// nextHope returns the first data sector after index, in the hopeless span s or
// beyond, that may be readable or rebuildable.
func (a *archive) nextHope(l *layout, s span, index int64) int64 {
	a.m.mu.Lock()
	defer a.m.mu.Unlock()
	end := s.first + s.data
	for from := l.position(index); ; {
		position, ok := a.atlas.next(from)
		if !ok || l.length != 0 && position >= l.total {
			if a.m.scanned {
				return max(end, l.data)
			}
			return end
		}
		owner, isData := l.owner(position)
		t := l.spanOf(owner)
		switch {
		case t.first > s.first: // the parity of the span before t comes after t's data
			return max(end, t.first-l.span)
		case isData:
			return max(owner, index+1)
		}
		from = t.at + t.paritySectors()
	}
}

// holeUntil returns the error for a hole from off to the data sector end.
func (a *archive) holeUntil(l *layout, end, off int64) error {
	if l.length != 0 {
		return &HoleError{Start: off, End: min(end*l.payload(), l.length)}
	}
	a.m.mu.RLock()
	defer a.m.mu.RUnlock()
	if a.m.scanned && l.position(off/l.payload()) > a.highest {
		return io.EOF
	}
	return &HoleError{Start: off, End: end * l.payload()}
}
