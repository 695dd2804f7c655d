package heal

import (
	"errors"
	"io"
	"sync"

	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/stripes"
)

// A Hole is a part of the stream that is lost.
type Hole struct {
	Start, End int64
	Err        error // the read error that has a part in the loss, if any
}

func (*Hole) Error() string { return "sector: a part of the stream is lost" }

// readSize is how much is read in one call, or up to twice that for the last.
const readSize = 256 << 10

var batches = sync.Pool{New: func() any { return new(stripes.Batch) }}

// Read reads the stream as [io.ReaderAt] does, and stops with a [*Hole] at bytes that
// are lost. Unless rebuild is set, all are for which no sector's checksum vouches.
func (a *Archive) Read(p []byte, off int64, rebuild bool) (n int, err error) {
	b := batches.Get().(*stripes.Batch)
	defer batches.Put(b)
	payload, unit := a.Payload(), a.Unit()
	for n < len(p) {
		first := off / payload
		// A batch stops where parity may follow: a pipe need not keep what came before that.
		count := min(geometry.CeilDiv(off+int64(len(p)-n), payload)-first, a.Span-first%a.Span)
		if least := max(readSize/a.Size(), 4*unit); count >= 2*least {
			count = least
		}
		l, err := a.await(first + count - 1)
		if err != nil {
			return n, err
		}
		if l.Length != 0 {
			if off >= l.Length {
				return n, io.EOF
			}
			count = min(count, l.Data-first)
		}
		// Volume by volume, neighbours in the list are neighbours on the medium.
		depth := geometry.CeilDiv(count, unit)
		b.Positions = b.Positions[:0]
		for lane := range unit {
			for row := range depth {
				b.Positions = append(b.Positions, l.Position(first+row*unit+lane))
			}
		}
		b.Fit(l.Size())
		if err := a.located(func() error { return a.loadPayloads(b) }); err != nil {
			return n, err
		}
		if rebuild && a.Await == nil {
			a.passOverLost(b)
		}
		for k, lane, row := int64(0), int64(0), int64(0); k < count; k++ {
			i := int(lane*depth + row)
			if lane++; lane == unit {
				lane, row = 0, row+1
			}
			if b.Lost[i] && (l.Length == 0 || off < l.Length) {
				if !rebuild && !a.isVouched(b.Positions[i]) {
					return n, a.holeUntil(&l, first+k+1, off, nil)
				}
				if err := a.located(func() error { return a.recover(b.Sector(i), first+k, off) }); err != nil {
					return n, err
				}
				l = a.Layout()
			}
			body := l.Body(b.Sector(i))[max(off-(first+k)*payload, 0):]
			if l.Length != 0 {
				if off >= l.Length {
					return n, io.EOF
				}
				body = body[:min(int64(len(body)), l.Length-off)]
			}
			copied := copy(p[n:], body)
			n, off = n+copied, off+int64(copied)
		}
	}
	return n, nil
}

func (a *Archive) isVouched(position int64) bool {
	a.mu.RLock()
	defer a.mu.RUnlock()
	return a.vouched.has(position)
}

// IsConfirmed reports whether mending makes a damaged sector valid that carries the length.
// Its checksum then bears out the identity and the length, which a vote has given.
func (a *Archive) IsConfirmed() bool {
	l := a.Layout()
	_, _ = a.Read(make([]byte, 1), l.Length-1, true) // Even a stripe that is lost may have such a sector.
	a.mu.Lock()
	defer a.mu.Unlock()
	_, ok := a.vouched.next(l.FirstWithLength())
	return ok
}

// located does some work, and again after a scan if it has shown the need for one.
func (a *Archive) located(work func() error) error {
	for {
		if err := work(); !errors.Is(err, errForeign) {
			return err
		} else if err := a.scan(); err != nil {
			return err
		}
	}
}

// recover gets the payload of a data sector that a read at off found missing.
func (a *Archive) recover(sector []byte, index, off int64) error {
	var outdated *groupResult
	for {
		l, err := a.await(index)
		if err != nil {
			return err
		} else if l.Length != 0 && off >= l.Length {
			return io.EOF
		}
		position := l.Position(index)
		span, stripe := l.Stripe(position)
		if ok, err := a.loadOne(sector, position); ok || err != nil { // It came late, or a scan has found it.
			return err
		}
		s := a.resultOf(&l, span)
		if _, presumed := a.view(); s.hopeless() && !presumed {
			return a.giveUp(&l, sector, index, a.nextHope(&l, span, index), off)
		}
		g, err := a.groupOf(&l, s, s.groupIndex(stripe), outdated)
		if err != nil {
			return err
		}
		r := retrier{Archive: a, layout: &l}
		switch kept, err := s.read(g, position, l.Body(sector)); {
		case kept:
			if !s.closed.Load() {
				a.note(&a.rebuilt, position, &a.counts.SectorsRebuilt)
				return err
			}
		case g.margins[stripe-g.group.First] >= 0: // The sector went bad after the pass.
			if ok, err := r.insist(sector, position); ok || err != nil {
				return err
			}
			outdated = g
		case g.presumed:
			return errForeign
		default:
			return a.giveUp(&l, sector, index, index+1, off)
		}
	}
}

// giveUp returns the hole from off, in the data sector index, up to the data sector
// end, unless a read error has passed. That is tried for a sector that has been given
// up before, and for all others as long as it works.
func (a *Archive) giveUp(l *geometry.Layout, sector []byte, index, end, off int64) error {
	position := l.Position(index)
	cause := a.readError(sector, position)
	if cause != nil && (!a.note(&a.reported, position, new(int64)) || a.regaining.Load()) {
		ok, err := (&retrier{Archive: a, layout: l}).retry(sector, position)
		if a.regaining.Store(ok); ok || err != nil {
			return err
		}
	}
	return a.holeUntil(l, end, off, cause)
}

// readError returns why the place of a sector is unreadable, if it is. It overwrites the sector.
func (a *Archive) readError(sector []byte, position int64) error {
	for _, address := range a.guess(position) {
		if _, bad, _ := a.In.Read(sector, address); bad.Err != nil { // This asks for nothing that is known to fail.
			return bad.Err
		}
	}
	return nil
}

// loadOne reads a sector if it is known where it stands, and reports whether it is valid.
func (a *Archive) loadOne(sector []byte, position int64) (bool, error) {
	b := batches.Get().(*stripes.Batch)
	defer batches.Put(b)
	b.Positions = append(b.Positions[:0], position)
	b.Fit(a.Size())
	err := a.load(b)
	if !b.Lost[0] {
		copy(sector, b.Sector(0))
	}
	return !b.Lost[0], err
}

// note adds a position to a set, and counts it if it is new.
func (a *Archive) note(s *set, position int64, count *int64) (isNew bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if isNew = s.add(position); isNew {
		*count++
	}
	return isNew
}

// nextHope returns the first data sector after index, in the hopeless span s or
// beyond, that may be readable or rebuildable.
func (a *Archive) nextHope(l *geometry.Layout, s geometry.Span, index int64) int64 {
	a.mu.Lock()
	defer a.mu.Unlock()
	end := s.First + s.Data
	if a.presumed {
		return end
	}
	for from := l.Position(index); ; {
		position, ok := a.table.next(from)
		if other, found := a.damaged.next(from); found && (!ok || other < position) {
			position, ok = other, true
		}
		if !ok || l.Length != 0 && position >= l.Total {
			if a.finished {
				return max(end, l.Data)
			}
			return end
		}
		owner, isData := l.Owner(position)
		t := l.SpanOf(owner)
		switch {
		case t.First > s.First: // the parity of the span before t comes after t's data
			return max(end, t.First-l.Span)
		case isData:
			return max(owner, index+1)
		}
		from = t.At + t.ParitySectors()
	}
}

// holeUntil returns the error for a hole from off to the data sector end.
func (a *Archive) holeUntil(l *geometry.Layout, end, off int64, cause error) error {
	if l.Length != 0 {
		return &Hole{off, min(end*l.Payload(), l.Length), cause}
	}
	a.mu.RLock()
	defer a.mu.RUnlock()
	if a.finished && l.Position(off/l.Payload()) > a.highest {
		return io.EOF
	}
	return &Hole{off, end * l.Payload(), cause}
}

// Each calls visit for the valid sectors at the positions in e, in order.
func (a *Archive) Each(e extent.Extent, visit func(sector []byte) error) error {
	for b := new(stripes.Batch); ; {
		a.mu.Lock()
		if next, ok := a.table.next(e.Start); !a.presumed && ok {
			e.Start = next
		} else if !a.presumed {
			e.Start = e.End
		}
		a.mu.Unlock()
		for b.Positions = b.Positions[:0]; e.Start < e.End && len(b.Positions) < 64; e.Start++ {
			b.Positions = append(b.Positions, e.Start)
		}
		b.Fit(a.Size())
		if err := a.load(b); err != nil || len(b.Positions) == 0 {
			return err
		}
		for i, lost := range b.Lost {
			if lost {
				continue
			}
			if err := visit(b.Sector(i)); err != nil {
				return err
			}
		}
	}
}
