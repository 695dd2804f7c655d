package heal

import (
	"cmp"
	"errors"
	"slices"
)

var errFailing = errors.New("more sectors have failed during the repair: run it again")

// HasMoved reports whether any sector stands away from home, below an address.
func (a *Archive) HasMoved(below int64) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, t := range [...]*table{&a.table, &a.damaged} {
		for position := range t.within(everywhere) {
			if address, _ := t.find(position); address != a.Home(position) && address < below {
				return true
			}
		}
	}
	return false
}

// Patch hands put the right bytes of every sector that an audit has not found
// intact at home.
func (a *Archive) Patch(audit Audit, put func(position int64, sector []byte) error) error {
	l, sector := a.Layout(), make([]byte, a.Size())
	var readable set // but in need of correcting, or in another copy
	a.mu.Lock()
	for position := range a.mended.within(everywhere) {
		if _, ok := a.find(position); ok {
			readable.add(position)
		}
	}
	for position := range a.table.within(everywhere) {
		if address, _ := a.table.find(position); address != a.Home(position) {
			readable.add(position)
		}
	}
	a.mu.Unlock()
	for _, ref := range audit.damaged {
		s := a.resultOf(&l, l.SpanOf(ref.first))
		g, err := a.groupOf(&l, s, ref.group, nil)
		if err != nil || slices.Min(g.margins) < 0 {
			return cmp.Or(err, errFailing)
		}
		for _, position := range g.allKept() {
			if _, err := s.read(g, position, l.Body(sector)); err != nil {
				return err
			}
			a.sealer.Seal(sector, l.Header(a.ID, position))
			if err := put(position, sector); err != nil {
				return err
			}
			readable.remove(position) // It may be parity that is valid after correcting, but wrong.
		}
	}
	for position := range readable.within(everywhere) {
		if err := a.Sector(sector, position); err != nil {
			return err
		}
		if err := put(position, sector); err != nil {
			return err
		}
	}
	return nil
}

// Sector gets the right bytes of any sector of an archive that is recoverable.
func (a *Archive) Sector(sector []byte, position int64) error {
	l := a.Layout()
	ok, err := a.loadOne(sector, position)
	if ok || err != nil {
		return err
	}
	span, stripe := l.Stripe(position)
	s := a.resultOf(&l, span)
	var g *groupResult
	for range 2 { // The first may be of a pass before the sector went bad.
		if g, err = a.groupOf(&l, s, s.groupIndex(stripe), g); err != nil {
			return err
		}
		if kept, err := s.read(g, position, l.Body(sector)); kept {
			a.sealer.Seal(sector, l.Header(a.ID, position))
			return err
		}
		if ok, err := (&retrier{Archive: a, layout: &l}).insist(sector, position); ok || err != nil {
			return err
		}
	}
	return errFailing
}
