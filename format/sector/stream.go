package sector

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"sync/atomic"

	"github.com/cespare/xxhash/v2"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector/internal/decide"
	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/heal"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
	"github.com/hamper-archive/hamper/format/sector/internal/surface"
)

// A HoleError tells that the bytes of a stream from Start up to End are lost.
// Another hole may follow at once.
type HoleError struct {
	Start, End int64
	// Err is the read error that has a part in the loss, if any. A later read of
	// the same bytes then tries the medium again, unless they were decoded from armor: see [Medium.Regain].
	Err error
}

func (e *HoleError) Error() string {
	return fmt.Sprintf("bytes %d to %d of the archive's stream are lost beyond repair", e.Start, e.End)
}

// Unwrap returns Err.
func (e *HoleError) Unwrap() error { return e.Err }

// A Stream is the block stream of one archive, healed as it is read.
type Stream struct {
	m       *Medium
	found   *decide.Archive
	archive *heal.Archive // nil if the archive is not protected
	start   int64         // its address
	suspect extent.Set    // the bytes for which the checksum of a sector does not vouch
	foreign atomic.Int64
	// cutShort says that the next archive starts in the check rows of the last sector, and has no sectors that would count as moved.
	cutShort atomic.Bool
	audit    heal.Audit

	limit int64 // the address where an unprotected stream stops
	end   int64 // its length, once told

	// These are nil but for a pipe.
	release func(off int64)
	await   func(address int64) (limit int64, err error)
}

// Seekable reports whether the stream may be read in any order.
func (s *Stream) Seekable() bool { return s.release == nil }

// Armored reports whether the archive was decoded from text.
func (s *Stream) Armored() bool { return s.m.armored > 0 }

// Size returns the stream's length, if that is known. For an unprotected
// archive that has lost its end, it is all up to the next archive.
func (s *Stream) Size() (int64, bool) {
	if !s.Seekable() {
		return 0, false
	}
	if s.archive == nil {
		return min(s.limit, s.m.files.copies[0].End) - s.start, true
	}
	length := s.Length()
	return length, length != 0
}

// Length returns the stream's length as its last sectors tell it, from a pipe too.
// It is 0 until one of those has been met, and in an unprotected archive.
func (s *Stream) Length() int64 {
	if s.archive == nil {
		return 0
	}
	return s.archive.Layout().Length
}

// ID returns the id in the sectors of a protected archive.
func (s *Stream) ID() (format.ID, bool) {
	if s.archive == nil {
		return format.ID{}, false
	}
	return s.archive.ID, true
}

// ArchiveID returns the id of the archive, protected or not. Blocks with another are not its own.
func (s *Stream) ArchiveID() format.ID { return s.found.ID }

// Layout describes the archive, if it is protected.
func (s *Stream) Layout() (Layout, bool) {
	if s.archive == nil {
		return Layout{}, false
	}
	l := s.archive.Layout()
	return describe(&l), true
}

// End tells where the archive's end block finishes.
func (s *Stream) End(off int64) { s.end = off }

// Release promises that nothing below off will be read again, so that a pipe
// need not keep it.
func (s *Stream) Release(off int64) {
	if s.release != nil {
		s.release(off)
	}
}

// Healed sums up the damage met in this archive. What follows it counts once
// [Medium.Next] has been called again, and ReadErrors counts the whole medium.
func (s *Stream) Healed() Healing {
	h := s.healed()
	h.ReadErrors = s.m.readErrors()
	return h
}

func (s *Stream) healed() Healing {
	var c heal.Counts
	if s.archive != nil {
		c = s.archive.Counts()
	}
	if s.m.isImage() {
		c.SectorsMoved = 0
	} else if s.cutShort.Load() && c.SectorsCorrected == 0 { // The bytes that it lacks happen to be the next one's first.
		c.SectorsMoved = max(c.SectorsMoved, 1)
	}
	return Healing{c.BitsCorrected, c.SectorsCorrected, c.SectorsLost, c.SectorsRebuilt, c.SectorsMoved, s.foreign.Load(), 0, c.SectorsMended, c.SectorsStale}
}

// ReadAt implements [io.ReaderAt]. It stops with a [*HoleError] at bytes that
// cannot be healed, and with io.EOF where nothing further is left. Rebuilt
// bytes are only as good as the sectors they came from: the checksums of the
// blocks have the last word.
func (s *Stream) ReadAt(p []byte, off int64) (int, error) { return s.read(p, off, true) }

// Doubt is for the bytes from start up to end if a block's checksum fails although
// they could be read. It holds their sectors against the parity, to find stale ones:
// valid, but left from another archive with the same id. It returns how many such
// are known. Whenever that has risen, the bytes are worth reading again.
func (s *Stream) Doubt(start, end int64) (stale int64, err error) {
	if s.archive == nil {
		return 0, nil
	}
	return s.archive.Doubt(min(max(start, 0), geometry.MaxLength), min(end, geometry.MaxLength))
}

// Checked returns the part of the stream that lies in sectors whose own checksum
// holds, be it after mending. All else is a hole, even if it can be rebuilt, and so
// is the whole of an unprotected archive, and what may be another version under its id.
func (s *Stream) Checked() io.ReaderAt { return checked{s} }

type checked struct{ *Stream }

func (c checked) ReadAt(p []byte, off int64) (int, error) {
	next := c.suspect.From(off)
	if off < 0 || len(next) == 0 || next[0].Start-off >= int64(len(p)) {
		return c.read(p, off, false)
	}
	hole := &HoleError{Start: max(next[0].Start, off), End: next[0].End}
	if hole.Start == off {
		return 0, hole
	}
	n, err := c.read(p[:hole.Start-off], off, false)
	return n, cmp.Or(err, error(hole))
}

// suspectIn returns the bytes that are not to be used without the checksum of their block, in
// the stream of an archive that should start at an address.
func (m *Medium) suspectIn(a *decide.Archive, start int64) extent.Set {
	switch {
	case a.Kind != locate.Sectors || a.Rival != nil:
		return extent.Set{{End: geometry.MaxLength}}
	case m.isImage(): // A file system puts the pieces of a file anywhere.
		return nil
	}
	return a.Suspect(start)
}

func (s *Stream) read(p []byte, off int64, unchecked bool) (int, error) {
	switch {
	case off < 0:
		return 0, errors.New("sector: negative offset")
	case off > geometry.MaxLength:
		return 0, io.EOF
	case s.archive == nil:
		return s.readUnprotected(p, off)
	}
	n, err := s.archive.Read(p, off, unchecked)
	if hole, ok := errors.AsType[*heal.Hole](err); ok {
		err = (*HoleError)(hole)
		if hole.Err == nil && s.Armored() {
			err = &HoleError{hole.Start, hole.End, s.m.ReadError()}
		}
	}
	return n, err
}

func (s *Stream) readUnprotected(p []byte, off int64) (n int, err error) {
	limit, from := s.limit, s.start+off
	if s.await != nil {
		if limit, err = s.await(from + int64(len(p))); err != nil {
			return 0, err
		}
	}
	part := p[:max(min(int64(len(p)), limit-from), 0)]
	for tries := 0; n < len(part); {
		got, bad, err := s.m.in.Read(part[n:], from+int64(n))
		if bad.Err == nil || err != nil {
			if n += got; err != nil {
				return n, err
			}
			break
		}
		if bad.Start > from+int64(n) {
			n, tries = int(bad.Start-from), 0
		}
		end := min(bad.End, geometry.RoundUp(bad.Start+1, surface.PageSize))
		if tries++; tries > s.m.retries() {
			return n, &HoleError{bad.Start - s.start, end - s.start, bad.Err}
		}
		page := part[n:min(int64(len(part)), end-from)]
		if _, bad, err = s.m.in.Reread(page, bad.Start); err != nil {
			return n, err
		} else if bad.Err == nil {
			n, tries = n+len(page), 0
		}
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

// Reread is for bytes of an unprotected archive that have been read into p, and fail
// their checksum. It asks the medium again until good says that p is right, and reports
// whether it has. It gives up on a medium that gives the same bytes twice in a row.
func (s *Stream) Reread(p []byte, off int64, good func() bool) (bool, error) {
	if s.archive != nil || !s.Seekable() {
		return false, nil
	}
	for tries, before := 0, xxhash.Sum64(p); tries < s.m.retries(); tries++ {
		n, bad, err := s.m.in.Reread(p, s.start+off)
		if err != nil || n < len(p) {
			return false, err
		} else if good() {
			s.m.misread.Add(1)
			return true, nil
		}
		now := xxhash.Sum64(p)
		if now == before && bad.Err == nil {
			break
		}
		before = now
	}
	return false, nil
}

// Copy writes the whole of a seekable stream to w. It needs the length: an
// unprotected stream must have been told its End.
func (s *Stream) Copy(w io.Writer) error {
	if s.archive == nil {
		return s.copyBlocks(w)
	}
	size, _ := s.Size()
	// The wrapper keeps w from choosing a smaller buffer.
	n, err := io.CopyBuffer(struct{ io.Writer }{w}, io.NewSectionReader(s, 0, size), make([]byte, min(size+1, 4*batchBytes)))
	if err == nil && (n < size || size == 0) {
		err = io.ErrUnexpectedEOF
	}
	return err
}

// copyBlocks checks what it copies: no sector does, and two reads of one place may differ.
func (s *Stream) copyBlocks(w io.Writer) error {
	var block []byte
	read := func(from, to, off int64, check func() error) error {
		block = append(block[:from], make([]byte, to-from)...)
		_, err := io.ReadFull(io.NewSectionReader(s, off+from, max(s.end-off-from, 0)), block[from:])
		if errors.Is(err, io.EOF) {
			return io.ErrUnexpectedEOF
		} else if err != nil {
			return err
		}
		fault := check()
		if fault == nil {
			return nil
		}
		if ok, err := s.Reread(block[from:], off+from, func() bool { return check() == nil }); ok || err != nil {
			return err
		}
		return fault
	}
	for off := int64(0); off == 0 || off < s.end; off += int64(len(block)) {
		var h format.Header
		err := read(0, format.HeaderSize, off, func() (err error) {
			h, err = format.ParseHeader(block)
			return err
		})
		if err == nil {
			err = read(format.HeaderSize, h.Size(), off, func() error { return h.CheckBody(block[format.HeaderSize:]) })
		}
		if err == nil {
			_, err = w.Write(block)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
