package sector

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/hamper-archive/hamper/format"
)

// A HoleError tells that the bytes of a stream from Start up to End are lost
// for good. Another hole may follow at once.
type HoleError struct {
	Start, End int64
	// Err is the read error that has a part in the loss, if any. A later read of
	// the same bytes then tries the medium again.
	Err error
}

// Unwrap returns Err.
func (e *HoleError) Unwrap() error { return e.Err }

func (e *HoleError) Error() string {
	return fmt.Sprintf("bytes %d to %d of the archive's stream are lost beyond repair", e.Start, e.End)
}

// A Stream is the block stream of one archive, healed as it is read.
type Stream struct {
	m       *Medium
	archive *archive // nil if the archive is not protected
	start   int64    // its address
	end     int64    // of an unprotected stream, once told
	foreign int64
	damaged []gangRef // found by Audit
}

// Seekable reports whether the stream may be read in any order.
func (s *Stream) Seekable() bool { return s.m.tape == nil }

// Size returns the stream's length, if that is known. For an unprotected
// archive it is all that is left of the file, later archives included.
func (s *Stream) Size() (int64, bool) {
	if !s.Seekable() {
		return 0, false
	}
	if s.archive == nil {
		return s.m.copies[0].end - s.start, true
	}
	l, _ := s.archive.view()
	return l.length, l.length != 0
}

// ID returns the id in the sectors of a protected archive.
func (s *Stream) ID() (format.ID, bool) {
	if s.archive == nil {
		return format.ID{}, false
	}
	return s.archive.id.id, true
}

// Layout describes the archive, if it is protected.
func (s *Stream) Layout() (Layout, bool) {
	if s.archive == nil {
		return Layout{}, false
	}
	l, _ := s.archive.view()
	return l.describe(), true
}

// End tells where the archive's end block finishes. Without that, no archive
// can be found after an unprotected one.
func (s *Stream) End(off int64) { s.end = off }

// Release promises that nothing below off will be read again, so that a pipe
// need not keep it.
func (s *Stream) Release(off int64) {
	switch {
	case s.Seekable():
	case s.archive == nil:
		s.m.discard(s.start + off)
	default:
		s.archive.release(off)
	}
}

// Healed sums up the damage met in this archive. ForeignBytes is known once
// [Medium.Next] has been called again, and ReadErrors counts the whole medium.
func (s *Stream) Healed() Healing {
	s.m.mu.Lock()
	defer s.m.mu.Unlock()
	h := s.healed()
	h.ReadErrors = s.m.readErrors()
	return h
}

func (s *Stream) healed() (h Healing) {
	if s.archive != nil {
		h = s.archive.healed()
	}
	h.ForeignBytes = s.foreign
	return h
}

// room returns how many bytes of the input the archive should take.
func (s *Stream) room() int64 {
	if s.archive == nil {
		return s.end
	}
	return s.archive.sectors() * s.archive.id.size()
}

// ReadAt implements [io.ReaderAt]. It stops with a [*HoleError] at bytes that
// cannot be healed, and with io.EOF where nothing further is left. Rebuilt
// bytes are only as good as the sectors they came from: the checksums of the
// blocks have the last word.
func (s *Stream) ReadAt(p []byte, off int64) (int, error) {
	if off < 0 {
		return 0, errors.New("sector: negative offset")
	}
	if off > maxLength {
		return 0, io.EOF
	}
	if s.archive != nil {
		return s.archive.readAt(p, off, true)
	}
	if err := context.Cause(s.m.ctx); err != nil {
		return 0, err
	}
	n, bad, err := s.m.in.read(p, s.start+off)
	switch {
	case bad.end != 0:
		return int(bad.start - s.start - off), &HoleError{Start: bad.start - s.start, End: bad.end - s.start}
	case err == nil && n < len(p):
		err = io.EOF
	}
	return n, err
}

// Checked returns the part of the stream that lies in valid sectors, for which
// their checksums vouch. All else is a hole, even if it can be rebuilt. Of an
// unprotected archive, that is everything.
func (s *Stream) Checked() io.ReaderAt { return checked{s} }

type checked struct{ *Stream }

func (c checked) ReadAt(p []byte, off int64) (int, error) {
	if c.archive == nil {
		return 0, &HoleError{Start: off, End: maxLength}
	}
	return c.archive.readAt(p, off, false)
}

var batches = sync.Pool{New: func() any { return new(batch) }}

func (a *archive) readAt(p []byte, off int64, rebuild bool) (n int, err error) {
	b := batches.Get().(*batch)
	defer batches.Put(b)
	payload, unit := a.id.payload(), a.id.unit()
	for n < len(p) {
		first := off / payload
		count := min(ceilDiv(off+int64(len(p)-n), payload)-first, max(batchBytes/a.id.size(), 4*unit))
		l, err := a.await(first + count - 1)
		if err != nil {
			return n, err
		}
		if l.length != 0 {
			if off >= l.length {
				return n, io.EOF
			}
			count = min(count, l.data-first)
		}
		// Volume by volume, neighbours in the list are neighbours on the medium.
		depth := ceilDiv(count, unit)
		b.positions = b.positions[:0]
		for i := range unit * depth {
			b.positions = append(b.positions, l.position(first+i%depth*unit+i/depth))
		}
		b.fit(l.size())
		if err := a.load(b); err != nil {
			return n, err
		}
		l, _ = a.view()
		for k := range count {
			i := int(k%unit*depth + k/unit)
			body := l.body(b.sector(i))
			if b.states[i] == lost && (l.length == 0 || off < l.length) {
				if !rebuild {
					return n, a.holeUntil(&l, first+k+1, off)
				}
				if err := a.recover(first+k, off, body); err != nil {
					return n, err
				}
				l, _ = a.view()
			}
			if body = body[off%payload:]; l.length != 0 {
				if off >= l.length {
					return n, io.EOF
				}
				body = body[:min(int64(len(body)), l.length-off)]
			}
			copied := copy(p[n:], body)
			n, off = n+copied, off+int64(copied)
		}
	}
	return n, nil
}

// Copy writes the whole of a seekable stream to w. It needs the length: an
// unprotected stream must have been told its End.
func (s *Stream) Copy(w io.Writer) error {
	size := s.end
	if s.archive != nil {
		size, _ = s.Size()
	}
	// The wrapper keeps w from choosing a smaller buffer.
	n, err := io.CopyBuffer(struct{ io.Writer }{w}, io.NewSectionReader(s, 0, size), make([]byte, min(size+1, 4*batchBytes)))
	if err == nil && (n < size || size == 0) {
		err = io.ErrUnexpectedEOF
	}
	return err
}
