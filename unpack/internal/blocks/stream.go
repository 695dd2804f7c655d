// Package blocks finds the blocks of a stream, damaged or not, and decodes
// them on all cores within a fixed amount of memory.
//
// A block whose bytes are missing, fail their checksum or decode wrongly is
// marked as lost, what can be trusted of it is saved, and reading goes on. Any
// other broken rule is an error.
package blocks

import (
	"context"
	"errors"
	"io"
	"sync"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector"
)

// A Stream is the block stream of one archive.
type Stream struct {
	// ReaderAt gives a *sector.HoleError where bytes are lost.
	io.ReaderAt
	// Checked has holes wherever no valid sector vouches for the bytes. It is nil
	// if there are no sectors.
	Checked io.ReaderAt
	// CheckedSize is the size of Checked, or 0 if its end is lost or still to come.
	CheckedSize int64
	// Reread is [sector.Stream.Reread], or nil if asking again is of no use.
	Reread func(p []byte, off int64, good func() bool) (bool, error)
	// Release is nil if the stream can be read anywhere, and concurrently.
	// Otherwise it announces that nothing below off will be read again.
	Release func(off int64)
	Size    int64 // negative if unknown
	ID      format.ID
	HasID   bool
	// Bare streams have no sectors to hold their bytes in place, so blocks may
	// have shifted, and other archives may follow.
	Bare bool
	// Slack is how many bytes a scan may go back in all, beyond as many as it
	// has gone forward, to look for blocks that deleted bytes have pulled closer.
	Slack int64
	// Survey may be nil, at the cost of blocks whose headers are lost.
	Survey Survey
	// Lock may be nil if the archive must not be encrypted.
	Lock *Lock

	pipe *pipe // unless the stream is seekable
}

// A pipe is what the readers of a stream that is not seekable share.
type pipe struct {
	reading sync.Mutex

	mu    sync.Mutex
	floor Cursor // all before it has been released
	kept  bool   // nothing more will be
}

// Seekable reports whether the stream can be read anywhere.
func (s *Stream) Seekable() bool { return s.Release == nil }

// WithID returns the same stream for a reader that knows the archive's id.
func (s *Stream) WithID(id format.ID) *Stream {
	known := *s
	known.ID, known.HasID = id, true
	return &known
}

// Keep lets a second scan run ahead of one that has got to c, and returns a
// place, not after the index, to start it from. A pipe keeps all from there on.
func (s *Stream) Keep(c Cursor) Cursor {
	if s.pipe == nil {
		return c
	}
	s.pipe.mu.Lock()
	defer s.pipe.mu.Unlock()
	s.pipe.kept = true
	return s.pipe.floor
}

// Holds reports whether the stream can be read from an offset on, now and later.
func (s *Stream) Holds(at int64) bool {
	if s.pipe == nil {
		return true
	}
	s.pipe.mu.Lock()
	defer s.pipe.mu.Unlock()
	return s.pipe.kept && s.pipe.floor.At <= at
}

// release lets a pipe forget what lies before c.
func (s *Stream) release(c Cursor) {
	if s.pipe == nil {
		return
	}
	s.pipe.mu.Lock()
	defer s.pipe.mu.Unlock()
	if !s.pipe.kept {
		s.pipe.floor = c
		s.Release(c.At)
	}
}

const nowhere = -1

// A stop is why a read fell short.
type stop struct {
	resume int64 // where the stream goes on after a hole; nowhere at its end
	cause  error // the read error that made the hole, if one did
}

// read fills p as far as it can. Neither a hole nor the end is an error.
func (s *Stream) read(p []byte, off int64) (int, stop, error) {
	if s.pipe != nil {
		s.pipe.reading.Lock()
		defer s.pipe.reading.Unlock()
	}
	n, err := s.ReadAt(p, off)
	if n == len(p) {
		return n, stop{resume: off + int64(n)}, nil
	}
	if hole, ok := errors.AsType[*sector.HoleError](err); ok {
		stop := stop{max(hole.End, off+int64(n)+1), hole.Err}
		if hole.End >= 1<<62 { // no block can lie there
			stop.resume = nowhere
		}
		if errors.Is(hole.Err, io.EOF) { // which would pass for a clean end
			stop.cause = io.ErrUnexpectedEOF
		}
		return n, stop, nil
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return n, stop{resume: nowhere}, err
}

// passes reports whether good accepts p, which was read at off, if need be after it has
// been read again. Two reads of one place may differ.
func (s *Stream) passes(p []byte, off int64, good func() bool) (bool, error) {
	if ok := good(); ok || s.Reread == nil {
		return ok, nil
	}
	return s.Reread(p, off, good)
}

// header fills buf from off, and reports whether that is a header with a right checksum.
func (s *Stream) header(buf *[format.HeaderSize]byte, off int64) (bool, stop, error) {
	n, stop, err := s.read(buf[:], off)
	if err != nil || n < len(buf) {
		return false, stop, err
	}
	ok, err := s.passes(buf[:], off, func() bool { return format.FindHeader(buf[:]) == 0 })
	return ok, stop, err
}

// Tail returns the end block if it is where the stream's size suggests, and can
// be read. Otherwise it returns nil.
func (s *Stream) Tail(ctx context.Context) (*Block, error) {
	id := s.ID
	if !s.HasID {
		var buf [format.HeaderSize]byte
		n, _, err := s.read(buf[:], 0)
		first, fault := format.ParseHeader(buf[:n])
		if id = first.Archive; fault != nil {
			return nil, err
		}
	}
	for _, size := range [...]int64{format.EndSize, format.SealedEndSize} {
		b := &Block{At: s.Size - size, treatment: Decode, pool: newPool()}
		if b.At < 0 {
			break
		}
		var buf [format.HeaderSize]byte
		n, _, err := s.read(buf[:], b.At)
		if err != nil {
			return nil, err
		}
		b.Header, err = format.ParseHeader(buf[:n])
		if err != nil || b.Kind != format.KindEnd || b.Size() != size || b.Archive != id || b.Offset != b.At {
			continue
		}
		key, err := s.unlock(ctx, b.Header, Cursor{})
		if err == nil {
			err = b.describe(s, key)
		}
		if err != nil || b.Locked() {
			return nil, err
		}
		if err = b.load(s); err == nil && !b.Lost {
			return b, nil
		} else if !errors.Is(err, format.ErrCorrupt) { // which a scan will report
			return nil, err
		}
	}
	return nil, nil
}
