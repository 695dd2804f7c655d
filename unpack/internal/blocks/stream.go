// Package blocks finds the blocks of a stream, damaged or not, and decodes
// them on all cores within a fixed amount of memory.
//
// It tells two kinds of fault apart. Bytes that are missing or fail a checksum
// are damage: the block is marked as lost, and reading goes on. Bytes that pass
// their checksum and still break a rule are an error.
package blocks

import (
	"errors"
	"io"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector"
)

// A Stream is the block stream of one archive.
type Stream struct {
	// ReaderAt gives a *sector.HoleError where bytes are lost.
	io.ReaderAt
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
}

// Seekable reports whether the stream can be read anywhere.
func (s *Stream) Seekable() bool { return s.Release == nil }

func (s *Stream) release(off int64) {
	if s.Release != nil {
		s.Release(off)
	}
}

const nowhere = -1

// read fills p as far as it can. If n < len(p), resume is where the stream goes
// on after a hole, or nowhere at its end.
func (s *Stream) read(p []byte, off int64) (n int, resume int64, err error) {
	n, err = s.ReadAt(p, off)
	if n == len(p) {
		return n, off + int64(n), nil
	}
	if hole, ok := errors.AsType[*sector.HoleError](err); ok {
		if hole.End >= 1<<62 { // no block can lie there
			return n, nowhere, nil
		}
		return n, max(hole.End, off+int64(n)+1), nil
	}
	if err == nil || errors.Is(err, io.EOF) {
		return n, nowhere, nil
	}
	return n, nowhere, err
}

// Tail returns the end block if it is where the stream's size suggests.
func (s *Stream) Tail() (h format.Header, end format.End, ok bool, err error) {
	at := s.Size - format.EndSize
	if at < 0 {
		return h, end, false, nil
	}
	var buf [format.EndSize]byte
	id := s.ID
	if !s.HasID {
		n, _, err := s.read(buf[:format.HeaderSize], 0)
		first, fault := format.ParseHeader(buf[:n])
		if id = first.Archive; fault != nil {
			return h, end, false, err
		}
	}
	if n, _, err := s.read(buf[:], at); n < len(buf) {
		return h, end, false, err
	}
	h, fault := format.ParseHeader(buf[:])
	if fault == nil {
		end, fault = format.ParseEnd(h, buf[format.HeaderSize:])
	}
	return h, end, fault == nil && h.Archive == id && h.Offset == at, nil
}
