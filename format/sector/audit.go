package sector

import (
	"bytes"
	"errors"
	"io"
	"math"
	"slices"
	"sync"

	"github.com/hamper-archive/hamper/format/buffer"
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

// A stripeRef names a stripe by the first data sector of its span.
type stripeRef struct{ first, stripe int64 }

// An auditor collects what the stripes show.
type auditor struct {
	a         *archive
	layout    layout
	cellWidth int64

	mu      sync.Mutex
	health  Health
	rebuilt []int64 // for each cell
	damaged []stripeRef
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
		if index = span.first + span.data; f.hopeless {
			u.health.Margin = min(u.health.Margin, -int(span.depth))
			index = max(index, a.nextHope(l, span, index-1))
			continue
		}
		if err := a.m.crew.each(a.m.ctx, span.stripes, func(r *rig, stripe int64) error { return u.stripe(r, f, stripe) }); err != nil {
			return Health{}, err
		}
	}
	s.damaged = u.damaged
	return u.finish(s), nil
}

func (u *auditor) stripe(r *rig, f *spanFix, stripe int64) error {
	wrong, err := u.a.restore(r, &u.layout, f, stripe)
	if err != nil {
		return err
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	margin := r.margin()
	u.health.Margin = min(u.health.Margin, margin)
	u.health.ParityWrong += int64(wrong)
	if margin < 0 {
		return nil
	}
	for i, state := range r.states {
		if state == lost {
			u.rebuilt[min(r.positions[i]/u.cellWidth, int64(len(u.rebuilt)-1))]++
		}
	}
	if slices.ContainsFunc(r.states, func(s state) bool { return s != intact }) {
		u.damaged = append(u.damaged, stripeRef{f.span.first, stripe})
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
	// Writing a sector to its place could destroy the only copy of a stray one.
	_, strays := a.strays(extent{0, maxSectors})
	h.Patchable = h.Margin >= 0 && strays == 0 && a.origin == 0
	return h
}

// restore reads a stripe, and unless it is beyond repair, makes every payload in
// the rig right. It returns how many parity sectors were read but wrong.
func (a *archive) restore(r *rig, l *layout, f *spanFix, stripe int64) (wrong int, err error) {
	r.mount(l, f.span, stripe)
	_, presumed := a.view()
	if err := a.loadStripe(r, l, f); err != nil {
		return 0, err
	}
	if presumed && slices.Contains(r.states, lost) { // they may be elsewhere
		if err := a.survey(); err != nil {
			return 0, err
		}
		return a.restore(r, l, f, stripe)
	}
	if r.margin() < 0 {
		return 0, nil
	}
	if err := r.rebuild(); err != nil {
		return 0, err
	}
	stored := r.shards[r.data:]
	r.spare = buffer.Resize(r.spare, len(stored)*int(l.payload()))
	computed := slices.Collect(slices.Chunk(r.spare, int(l.payload())))
	if err := r.encode(computed); err != nil {
		return 0, err
	}
	for i, shard := range computed {
		if state := &r.states[r.data+i]; *state != lost && !bytes.Equal(shard, stored[i]) {
			*state = restored
			wrong++
		}
		copy(stored[i], shard)
	}
	return wrong, nil
}

// Patch hands write the right bytes of every sector that is not intact at its
// place, after an Audit that found the archive patchable. Volumes count from 1,
// or are 0 if the medium's file is not one of a set. Calls may be concurrent.
// Whichever of them are carried out, even in part, the archive is no worse.
func (s *Stream) Patch(write func(volume int, offset int64, sector []byte) error) error {
	a := s.archive
	if a == nil {
		return errNoAudit
	}
	l, _ := a.view()
	return a.m.crew.each(a.m.ctx, int64(len(s.damaged)), func(r *rig, i int64) error {
		ref := s.damaged[i]
		if _, err := a.restore(r, &l, a.fixFor(&l, l.spanOf(ref.first)), ref.stripe); err != nil {
			return err
		}
		if r.margin() < 0 {
			return errors.New("more sectors failed during the repair than parity can rebuild")
		}
		for i, position := range r.positions {
			if r.states[i] == intact {
				continue
			}
			a.sealer.seal(r.sector(i), header{a.id, position, l.lengthAt(position)})
			volume, offset := -1, position*l.size()
			if a.m.numbered != nil {
				volume, offset = l.place(position)
			}
			if err := write(volume+1, offset, r.sector(i)); err != nil {
				return err
			}
		}
		return nil
	})
}

// WriteRemains writes the sectors that can be read, corrected and in order. It
// keeps what is left of an archive that is beyond repair.
func (s *Stream) WriteRemains(w io.Writer) error {
	if s.archive == nil || !s.Seekable() {
		return errNoAudit
	}
	s.m.mu.RLock()
	all := extent{0, s.archive.sectors()}
	s.m.mu.RUnlock()
	return s.archive.each(all, func(sector []byte) error {
		_, err := w.Write(sector)
		return err
	})
}
