package sector

import (
	"errors"
	"io"
	"maps"
	"slices"
)

var errFailing = errors.New("more sectors have failed during the repair: run it again")

// Patch hands write the right bytes of every sector that is not intact at its
// place, after an Audit that found the archive patchable. Volumes count from 1,
// or are 0 if the medium's file is not one of a set. Whichever of the writes are
// carried out, even in part, the archive is no worse.
func (s *Stream) Patch(write func(volume int, offset int64, sector []byte) error) error {
	a := s.archive
	if a == nil {
		return errNoAudit
	}
	l, _ := a.view()
	put := func(position int64, sector []byte) error {
		if a.m.numbered == nil {
			return write(0, position*l.size(), sector)
		}
		volume, offset := l.place(position)
		return write(volume+1, offset, sector)
	}
	if err := a.patchReadable(put); err != nil {
		return err
	}
	sector := make([]byte, l.size())
	for _, ref := range s.damaged {
		f := a.fixFor(&l, l.spanOf(ref.first))
		fix, err := a.fixGang(&l, f, ref.gang, nil)
		if err != nil {
			return err
		}
		if slices.Min(fix.margins[:]) < 0 {
			return errFailing
		}
		for _, position := range slices.Sorted(maps.Keys(fix.offsets)) {
			if _, err := f.payloads.ReadAt(l.body(sector), fix.offsets[position]); err != nil {
				return err
			}
			a.sealer.seal(sector, header{a.id, position, l.lengthAt(position)})
			if err := put(position, sector); err != nil {
				return err
			}
		}
	}
	return nil
}

// patchReadable puts back the sectors that needed correcting or are in another copy.
func (a *archive) patchReadable(put func(position int64, sector []byte) error) error {
	var due set
	a.m.mu.Lock()
	all := extent{0, a.sectors()}
	for position := range a.mended.within(all) {
		if _, ok := a.locate(position); ok {
			due.add(position)
		}
	}
	for position := range a.away(all) {
		due.add(position)
	}
	a.m.mu.Unlock()

	b := batch{positions: make([]int64, 1)}
	b.fit(a.id.size())
	for b.positions[0] = range due.within(all) {
		if err := a.load(&b); err != nil {
			return err
		}
		if b.states[0] == lost {
			return errFailing
		}
		if err := put(b.positions[0], b.bytes); err != nil {
			return err
		}
	}
	return nil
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
