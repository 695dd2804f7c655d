package sector

import (
	"errors"
	"io"

	"github.com/hamper-archive/hamper/format/sector/internal/surface"
)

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

// Audit checks every sector of a protected archive, and recomputes all parity. In a
// pipe it is called after the stream has been read and recomputes nothing, and damage
// is an error.
func (s *Stream) Audit() (h Health, err error) {
	if s.archive == nil {
		return h, errNoAudit
	}
	if p, piped := s.m.finder.(*pipe); piped {
		if err = p.checkRest(); err == nil && s.Healed().Any() {
			err = surface.ErrNeedsFile
		}
		h.Sectors, h.Margin = s.archive.Sectors(), int(s.archive.Layout().Last.Parity)
		h.Map = []Cell{{Sectors: h.Sectors}}
		return h, err
	}
	if s.audit, err = s.archive.Audit(); err != nil {
		return h, err
	}
	h = Health{Healing: s.Healed(), Sectors: s.archive.Sectors(), ParityWrong: s.audit.ParityWrong, Margin: s.audit.Margin}
	for _, c := range s.audit.Map {
		h.Map = append(h.Map, Cell(c))
	}
	h.SectorsRebuilt, s.audit.Map = s.audit.Rebuilt, nil
	// Writing a sector to its place could destroy the only copy of one that has moved there.
	h.Patchable = h.Margin >= 0 && s.start == 0 && s.m.armored == 0 && !s.archive.HasMoved(s.m.files.copies[0].End)
	return h, nil
}

// Patch hands write the right bytes of every sector that is not intact at its
// place, after an Audit that found the archive patchable. Volumes count from 1,
// or are 0 if the archive is in one file. Whichever of the writes are
// carried out, even in part, the archive is no worse.
func (s *Stream) Patch(write func(volume int, offset int64, sector []byte) error) error {
	if s.archive == nil || !s.Seekable() {
		return errNoAudit
	}
	return s.archive.Patch(s.audit, func(position int64, sector []byte) error {
		if !s.m.files.areVolumesOf(s.found) {
			return write(0, position*s.archive.Size(), sector)
		}
		volume, offset := s.archive.Geometry.Place(position)
		return write(volume+1, offset, sector)
	})
}

// WriteRemains writes in order the valid sectors, corrected, and the damaged ones. It
// keeps what is left of an archive that is beyond repair.
func (s *Stream) WriteRemains(w io.Writer) error {
	if s.archive == nil || !s.Seekable() {
		return errNoAudit
	}
	return s.archive.Remains(func(sector []byte) error {
		_, err := w.Write(sector)
		return err
	})
}
