package sector

import (
	"io"
	"slices"
	"time"
)

const (
	// slowSector is the time to get one sector beyond which a medium is taken to
	// be seeking, and is better read from end to end.
	slowSector = 100 * time.Microsecond
)

// recover gets the payload of a data sector that a read at off found missing.
func (a *archive) recover(index, off int64, payload []byte) error {
	var stale *stripeFix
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
		if a.located(position) > 0 { // it came late, or a scan has found it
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
		fix := a.m.fixes.stripe(f, stripe, stale)
		fix.once.Do(func() { fix.presumed, fix.err = presumed, a.rebuild(&l, f, stripe, fix) })
		i, rebuilt := slices.BinarySearch(fix.positions, position)
		switch {
		case fix.err != nil:
			return fix.err
		case rebuilt:
			if _, err := f.payloads.ReadAt(payload, fix.offset+int64(i)*l.payload()); !f.closed.Load() {
				return err
			}
		case fix.ok: // the sector went bad after its stripe was read
			stale = fix
		case fix.presumed:
			if err := a.survey(); err != nil {
				return err
			}
			stale = fix
			a.m.fixes.close()
		default:
			return a.holeUntil(&l, index+1, off)
		}
	}
}

// rebuild works out the lost data sectors of a stripe, if it can.
func (a *archive) rebuild(l *layout, f *spanFix, stripe int64, fix *stripeFix) error {
	return a.m.crew.with(func(r *rig) error {
		r.mount(l, f.span, stripe)
		if a.located(r.positions...) < r.data {
			return nil
		}
		if err := a.loadStripe(r, l, f); err != nil || r.margin() < 0 {
			return err
		}
		if err := r.rebuild(); err != nil {
			return err
		}
		var payloads [][]byte
		for i, state := range r.states[:r.data] {
			if state == lost {
				fix.positions, payloads = append(fix.positions, r.positions[i]), append(payloads, r.shards[i])
			}
		}
		size := int64(len(payloads)) * l.payload()
		fix.ok, fix.offset = true, f.size.Add(size)-size
		for i, payload := range payloads {
			if _, err := f.payloads.WriteAt(payload, fix.offset+int64(i)*l.payload()); err != nil {
				return err
			}
		}
		a.m.mu.Lock()
		defer a.m.mu.Unlock()
		for _, position := range fix.positions {
			if a.rebuilt.add(position) {
				a.healing.SectorsRebuilt++
			}
		}
		return nil
	})
}

// loadStripe reads the stripe in a rig. Its sectors lie all over the span, so on
// a medium that seeks, it then reads the span from end to end for the system's
// cache to serve the other stripes.
func (a *archive) loadStripe(r *rig, l *layout, f *spanFix) error {
	if err := a.load(&r.batch); err != nil {
		return err
	}
	if f.span.stripes > 2 && a.m.disk != nil && r.waited > slowSector*time.Duration(len(r.positions)) {
		f.warm.Do(func() {
			for _, e := range l.extents(f.span) {
				// Errors show again when the sectors are needed.
				_ = a.each(e, func([]byte) error { return nil })
			}
		})
	}
	return nil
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
		return &HoleError{off, min(end*l.payload(), l.length)}
	}
	a.m.mu.RLock()
	defer a.m.mu.RUnlock()
	if a.m.scanned && l.position(off/l.payload()) > a.highest {
		return io.EOF
	}
	return &HoleError{off, end * l.payload()}
}
