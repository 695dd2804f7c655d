package sector

import (
	"errors"
	"math"
	"slices"
	"sync"
)

// mapCells is the most cells in a damage map.
const mapCells = 1024

var errNoAudit = errors.New("sector: this needs a protected archive in a file")

// Health is the state of every sector of an archive.
type Health struct {
	Healing           // SectorsRebuilt counts all that parity can rebuild
	Sectors     int64 // in the undamaged archive; the least possible if its end is lost
	ParityWrong int64 // well-formed parity sectors that differ from the recomputed parity
	// Margin is how many more sectors the worst stripe could lose. It is
	// negative if the archive is beyond repair.
	Margin int
	// Patchable says that [Stream.Patch] can mend the archive in place.
	Patchable bool
	Map       []Cell // equal runs of sectors, in the archive's order
}

// A Cell is a run of sectors in a damage map.
type Cell struct {
	Sectors       int64
	Corrected     int64 // by the Hamming code
	Lost          int64
	Unrecoverable int64 // those of the lost that parity cannot rebuild
}

// A gangRef names a gang by the first data sector of its span.
type gangRef struct{ first, gang int64 }

// errElsewhere stops an audit that needs to know where sectors have gone.
var errElsewhere = errors.New("sector: sectors may have moved")

// An auditor collects what the stripes show.
type auditor struct {
	a         *archive
	layout    layout
	cellWidth int64

	mu      sync.Mutex
	health  Health
	rebuilt []int64 // for each cell
	damaged []gangRef
}

// Audit checks every sector of a protected, seekable archive, and recomputes
// all parity.
func (s *Stream) Audit() (Health, error) {
	if s.archive == nil || !s.Seekable() {
		return Health{}, errNoAudit
	}
	a := s.archive
	u := &auditor{a: a, health: Health{Margin: math.MaxInt32}}
	a.m.mu.RLock()
	u.layout, u.health.Sectors = a.layout, a.sectors()
	a.m.mu.RUnlock()
	u.cellWidth = ceilDiv(u.health.Sectors, mapCells)
	u.rebuilt = make([]int64, ceilDiv(u.health.Sectors, u.cellWidth))

	l := &u.layout
	for index := int64(0); l.position(index) < u.health.Sectors && (l.length == 0 || index < l.data); {
		span := l.spanOf(index)
		f := a.fixFor(l, span)
		if _, presumed := a.view(); f.hopeless && presumed {
			return s.auditAgain()
		}
		if index = span.first + span.data; f.hopeless {
			u.health.Margin = min(u.health.Margin, -int(span.depth))
			index = max(index, a.nextHope(l, span, index-1))
			continue
		}
		err := a.m.crew.each(a.m.ctx, f.gangs, func(i int64) error { return u.gang(f, i) })
		if errors.Is(err, errElsewhere) {
			return s.auditAgain()
		}
		if err != nil {
			return Health{}, err
		}
	}
	s.damaged = u.damaged
	return u.finish(s), nil
}

// auditAgain starts over, once it is known where every sector is.
func (s *Stream) auditAgain() (Health, error) {
	if err := s.archive.survey(); err != nil {
		return Health{}, err
	}
	return s.Audit()
}

func (u *auditor) gang(f *spanFix, i int64) error {
	fix, err := u.a.fixGang(&u.layout, f, i, nil)
	if err != nil {
		return err
	}
	g := f.span.gang(i, f.gangs)
	margin := slices.Min(fix.margins[:g.end-g.start])
	if fix.presumed && (fix.suspect || margin < 0) {
		return errElsewhere
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	u.health.Margin = min(u.health.Margin, margin)
	u.health.ParityWrong += int64(len(fix.wrong))
	for _, position := range fix.rebuilt {
		u.rebuilt[min(position/u.cellWidth, int64(len(u.rebuilt)-1))]++
	}
	if len(fix.offsets) > 0 {
		u.damaged = append(u.damaged, gangRef{f.span.first, i})
	}
	return nil
}

func (u *auditor) finish(s *Stream) Health {
	h, a := u.health, u.a
	h.Healing = s.Healed()
	h.SectorsRebuilt = 0
	if u.layout.length == 0 {
		h.Margin = min(h.Margin, -1)
	}
	a.m.mu.Lock()
	defer a.m.mu.Unlock()
	for i, rebuilt := range u.rebuilt {
		e := extent{int64(i) * u.cellWidth, min(int64(i+1)*u.cellWidth, h.Sectors)}
		c := Cell{Sectors: e.end - e.start, Corrected: a.mended.count(e)}
		c.Lost = c.Sectors - a.present(e)
		c.Corrected, c.Unrecoverable = min(c.Corrected, c.Sectors-c.Lost), max(c.Lost-rebuilt, 0)
		h.Map, h.SectorsRebuilt = append(h.Map, c), h.SectorsRebuilt+rebuilt
	}
	h.Patchable = h.Margin >= 0 && a.origin == 0
	for _, address := range a.away(extent{0, maxSectors}) {
		// Writing a sector to its place could destroy the only copy of a stray one.
		h.Patchable = h.Patchable && address >= a.m.copies[0].end
	}
	return h
}
