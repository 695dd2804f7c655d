package pack

import (
	"errors"
	"fmt"
	"io"

	"github.com/hamper-archive/hamper/format"
)

// smallBuffer is where the first chunk starts, since most archives of one file
// need no more.
const smallBuffer = 256 << 10

// A chunker cuts entries into chunks and lists them in the index. Where it cuts
// depends on the entries alone.
type chunker struct {
	pipe      *pipeline
	blockSize int
	progress  func(int64)
	chunk     *job // being filled, or nil
	index     format.TableBuilder
	position  int64 // after the last piece
	totals    format.Totals
	pieces    []format.Extent
	probe     [1]byte
	// carried are bytes of the entry that were read, and left for the next chunk.
	carried, carryBuffer []byte
}

// add adds a valid entry, and settles its Size. If r fails or has the wrong
// length, that is the fault: the entry is dropped, or withdrawn if a part of it
// has left already, and the archive stays valid.
func (c *chunker) add(e *format.Entry, r io.Reader) (fault, err error) {
	rec := format.Record{Entry: *e, Number: c.totals.Entries}
	rest := extentCursor{rest: e.Extents}
	left := e.Size // bytes still to read, if it is not negative
	if e.Sparse {
		left = lengthOf(e.Extents)
	}
	for {
		room, err := c.makeRoom(e)
		if err != nil {
			return nil, err
		}
		want := int64(c.blockSize - len(c.chunk.data))
		unread := rest
		if e.Sparse {
			c.pieces = rest.take(c.pieces[:0], room, want)
			rec.Extents, want = c.pieces, lengthOf(c.pieces)
		} else if left >= 0 {
			want = min(want, left)
		}
		rec.Position = c.position
		rec.Length, rec.Continuing, fault = c.fill(r, int(want), left)
		if err := c.pipe.err(); err != nil {
			return nil, err
		}
		if fault != nil {
			c.chunk.data = c.chunk.data[:len(c.chunk.data)-int(rec.Length)]
			if !rec.Continued() {
				return fault, nil
			}
			rec.Length, rec.Extents, rec.Continuing, rec.Withdrawn = 0, nil, false, true
		}
		if rec.Continuing && c.pipe.index != nil {
			if rec.Length, rest = c.carryOver(rec.Length), unread; rec.Length == 0 {
				c.flush()
				continue
			}
			c.pieces = rest.take(c.pieces[:0], room, rec.Length)
			if e.Sparse {
				rec.Extents = c.pieces
			}
		}
		if c.pipe.index != nil {
			c.chunk.ends = append(c.chunk.ends, len(c.chunk.data))
		}
		if !rec.Continuing && !e.Sparse {
			rec.Size = rec.Before + rec.Length
		}
		if err := c.chunk.table.Add(&rec); err != nil {
			return nil, err
		}
		c.position += rec.Length
		if !rec.Continuing {
			e.Size = rec.Size
			c.totals.Add(&rec)
			return fault, c.list(&rec, e.Extents)
		}
		rec.Before += rec.Length
		left -= rec.Length
		c.flush()
	}
}

// makeRoom makes sure that the chunk can take a record of e and a byte. It
// returns how many extents it can take.
func (c *chunker) makeRoom(e *format.Entry) (room int, err error) {
	if c.chunk != nil {
		if room = c.chunk.table.Room(e); room > 0 && len(c.chunk.data) < c.blockSize {
			return room, nil
		}
		c.flush()
	}
	if c.chunk, err = c.pipe.take(); err != nil {
		return 0, err
	}
	return c.chunk.table.Room(e), nil
}

func (c *chunker) flush() {
	c.pipe.submit(c.chunk, format.KindEntries)
	c.chunk = nil
}

// fill reads up to want bytes straight into the chunk. Of r, left bytes remain,
// or an unknown number if that is negative.
func (c *chunker) fill(r io.Reader, want int, left int64) (n int64, more bool, fault error) {
	data := c.chunk.data
	start, end := len(data), len(data)+want
	var err error
	for len(data) < end && err == nil {
		if len(data) == cap(data) {
			size := c.blockSize
			if c.position == 0 && len(data) == 0 && left < smallBuffer {
				size = min(size, smallBuffer)
			}
			data = append(c.chunk.grow(size), data...)
		}
		var got int
		if free := data[len(data):min(end, cap(data))]; len(c.carried) > 0 {
			got = copy(free, c.carried)
			c.carried = c.carried[got:]
		} else if got, err = c.read(r, free); c.progress != nil && got > 0 {
			c.progress(int64(got))
		}
		data = data[:len(data)+got]
	}
	c.chunk.data, n = data, int64(len(data)-start)
	if err == nil && n == left {
		var got int
		if got, err = c.read(r, c.probe[:]); got > 0 {
			return n, false, errors.New("there are more bytes than the entry's size")
		}
	}
	switch {
	case err == nil:
		return n, true, nil
	case err != io.EOF: //nolint:errorlint // only io.EOF itself is a clean end
		return n, false, err
	case n < left:
		return n, false, fmt.Errorf("%d bytes are missing: %w", left-n, io.ErrUnexpectedEOF)
	}
	return n, false, nil
}

// read returns bytes or an error.
func (c *chunker) read(r io.Reader, p []byte) (int, error) {
	for range 100 {
		if err := c.pipe.err(); err != nil {
			return 0, err
		}
		if n, err := r.Read(p); n > 0 || err != nil {
			return n, err
		}
	}
	return 0, io.ErrNoProgress
}

// list adds to the index the entry whose last record is rec, and changes rec.
func (c *chunker) list(rec *format.Record, extents []format.Extent) error {
	left, withdrawn := rec.Before+rec.Length, rec.Withdrawn
	rec.Position, rec.Before = c.position-left, 0
	rest := extentCursor{rest: extents}
	for {
		room := c.index.Room(&rec.Entry)
		if room == 0 {
			if err := c.flushIndex(); err != nil {
				return err
			}
			room = c.index.Room(&rec.Entry)
		}
		rec.Length = left
		if rec.Sparse {
			c.pieces = rest.take(c.pieces[:0], room, left)
			rec.Extents, rec.Length = c.pieces, lengthOf(c.pieces)
		}
		left -= rec.Length
		rec.Continuing, rec.Withdrawn = left > 0, withdrawn && left == 0
		if err := c.index.Add(rec); err != nil || left == 0 {
			return err
		}
		rec.Position += rec.Length
		rec.Before += rec.Length
	}
}

func (c *chunker) flushIndex() error {
	j, err := c.pipe.take()
	if err != nil {
		return err
	}
	j.table, c.index = c.index, j.table
	c.pipe.submit(j, format.KindIndex)
	return nil
}

// finish submits what is left.
func (c *chunker) finish() error {
	if c.chunk != nil && c.chunk.table.Len() > 0 {
		c.flush()
	}
	if c.index.Len() > 0 {
		return c.flushIndex()
	}
	return nil
}

// An extentCursor deals out a sparse map in pieces.
type extentCursor struct {
	rest []format.Extent
	used int64 // bytes of rest[0]
}

// take appends to an empty dst at most count extents of at most size bytes in all.
func (c *extentCursor) take(dst []format.Extent, count int, size int64) []format.Extent {
	for len(c.rest) > 0 && len(dst) < count && size > 0 {
		x := c.rest[0]
		n := min(x.Length-c.used, size)
		dst = append(dst, format.Extent{Offset: x.Offset + c.used, Length: n})
		size -= n
		if c.used += n; c.used == x.Length {
			c.rest, c.used = c.rest[1:], 0
		}
	}
	return dst
}

func lengthOf(extents []format.Extent) (n int64) {
	for _, x := range extents {
		n += x.Length
	}
	return n
}
