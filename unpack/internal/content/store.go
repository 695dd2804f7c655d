// Package content gives the content of one archive by position: the stored bytes
// of all its entries, end to end. It knows neither names nor sectors.
//
// A [Store] reads anywhere, for any number of goroutines, and caches the blocks
// that it decodes. A [Reader] is for one goroutine that reads in ascending order:
// it takes blocks that were decoded ahead, and turns to a Store for all else.
// Both give bytes that a checksum or a seal vouches for, or a [*HoleError], and literalsOf
// decides which. Both follow the references of deduplicated blocks.
package content

import (
	"errors"
	"fmt"
	"sort"

	"github.com/hamper-archive/hamper/unpack/internal/blocks"
)

// A HoleError says that the content from Start up to End is lost. Another hole
// may follow at once.
type HoleError struct {
	Start, End int64
	Invalid    bool  // the block is undamaged, and decodes wrongly
	Err        error // how it does, or the read error that made the hole, or nil
}

func (e *HoleError) Error() string {
	return fmt.Sprintf("bytes %d to %d of the content are lost", e.Start, e.End)
}

func (e *HoleError) Unwrap() error { return e.Err }

// A Holder keeps bytes valid from Retain to Release.
type Holder interface {
	Retain()
	Release()
}

// A Span is a stretch of content that lies in one block.
type Span struct {
	Length int64
	Data   []byte // nil if the block was only checked; must not be changed
	Holder Holder // of Data
}

// A Store reads the data blocks that it has been told of. Once Locate is no
// longer called, it is safe for concurrent use.
type Store struct {
	stream *blocks.Stream
	cache  *Cache
	rows   []blocks.Row // ascending
	// retry says that what a read error has cost is asked for again at each read.
	retry bool
}

// NewStore returns a Store that knows of no block yet.
func NewStore(s *blocks.Stream, c *Cache) *Store { return &Store{stream: s, cache: c, retry: true} }

// Locate tells of further data blocks. One that does not lie after all the
// earlier ones is ignored.
func (s *Store) Locate(rows ...blocks.Row) {
	for _, row := range rows {
		if n := len(s.rows); n == 0 || row.Position >= s.rows[n-1].End() {
			s.rows = append(s.rows, row)
		}
	}
}

// from returns the rows that end after a position.
func (s *Store) from(position int64) []blocks.Row {
	return s.rows[sort.Search(len(s.rows), func(i int) bool { return s.rows[i].End() > position }):]
}

// Span returns 1 to n bytes from a position, or a [*HoleError] for 1 to n bytes.
func (s *Store) Span(position, n int64) (Span, error) {
	rows := s.from(position)
	if len(rows) == 0 {
		return Span{}, &HoleError{Start: position, End: position + n}
	} else if rows[0].Position > position {
		return Span{}, &HoleError{Start: position, End: min(position+n, rows[0].Position)}
	}
	row := rows[0]
	references, spilled := s.cache.spill.references(s.stream, row.Position)
	place := placeOf(row.Location, references, position, n)
	if !spilled {
		span, err := s.read(row, func(b *blocks.Block, _ bool) (Span, error) {
			if place = placeOf(row.Location, b.References, position, n); place.Block != row.Position {
				return Span{}, nil
			}
			return literalsOf(b, place)
		})
		if err != nil || place.Block == row.Position {
			return span, moved(err, position)
		}
	}
	span, err := s.literals(place)
	return span, moved(err, position)
}

// read returns what take makes of the block at a row, and tells take whether that
// had to be decoded.
func (s *Store) read(row blocks.Row, take func(b *blocks.Block, decoded bool) (Span, error)) (Span, error) {
	// A read error may pass, and the stream may tell of one that is long past until
	// it is asked for the same bytes a second time.
	for retried := false; ; retried = true {
		slot, cached := s.cache.get(s.stream, row)
		b, err := slot.read()
		var span Span
		if err == nil {
			if !cached && b.Slow() {
				s.cache.spill.add(s.stream, b)
			}
			span, err = take(b, !cached)
		}
		if hole, ok := errors.AsType[*HoleError](err); err == nil || ok && (hole.Err == nil || hole.Invalid || !s.retry) {
			return span, err
		}
		if s.cache.remove(slot); retried {
			return span, err
		}
	}
}

// ReadAt fills p from a position. It stops with a [*HoleError] at lost bytes.
func (s *Store) ReadAt(p []byte, position int64) (n int, err error) {
	for n < len(p) && err == nil {
		var span Span
		span, err = s.Span(position+int64(n), int64(len(p)-n))
		n += copy(p[n:], span.Data)
	}
	return n, err
}
