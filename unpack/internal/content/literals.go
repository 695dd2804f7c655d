package content

import (
	"bytes"
	"errors"
	"sort"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack/internal/blocks"
)

// Every byte of the content is a literal of its own data block or, through a
// reference, of an earlier one. The holes that this file returns start at 0, and
// [moved] puts them where the bytes were asked for.

// literalsOf returns 1 or more of the bytes at a place in b, or the hole there.
func literalsOf(b *blocks.Block, p format.Place) (Span, error) {
	n := p.Length
	if b.Lost {
		saved := b.Saved[sort.Search(len(b.Saved), func(i int) bool { return b.Saved[i].End > p.Start }):]
		if len(saved) == 0 {
			return Span{}, &HoleError{0, int64(n), b.Invalid, b.Cause}
		} else if saved[0].Start > p.Start {
			return Span{}, &HoleError{0, int64(min(n, saved[0].Start-p.Start)), b.Invalid, b.Cause}
		}
		n = min(n, saved[0].End-p.Start)
	} else if err := p.CheckWithin(b.Literals()); err != nil {
		return Span{}, err
	}
	if b.Raw == nil {
		return Span{Length: int64(n)}, nil
	}
	return Span{int64(n), b.Raw[p.Start:][:n], b}, nil
}

// moved returns err, with a hole from this file moved to a position.
func moved(err error, position int64) error {
	if hole, ok := errors.AsType[*HoleError](err); ok {
		hole.Start, hole.End = position, position+hole.End
	}
	return err
}

// placeOf returns where 1 to n bytes from a position within a row's block are stored.
func placeOf(row format.Location, rs format.References, position, n int64) format.Place {
	at := int(position - row.Position)
	return rs.Find(row.Position, at, int(min(n, int64(row.Length-at))))
}

// collected holds bytes that need no holding: the garbage collector frees them.
type collected struct{}

func (collected) Retain()  {}
func (collected) Release() {}

// literals returns 1 or more of the bytes at a place, or the hole there.
func (s *Store) literals(p format.Place) (Span, error) {
	if data := s.cache.spill.read(s.stream, p); data != nil {
		return Span{int64(len(data)), data, collected{}}, nil
	}
	rows := s.from(p.Block)
	if len(rows) == 0 || rows[0].Position > p.Block {
		return Span{}, &HoleError{End: int64(p.Length)}
	} else if rows[0].Position < p.Block {
		return Span{}, p.CheckWithin(0)
	}
	return s.read(rows[0], func(b *blocks.Block, decoded bool) (Span, error) {
		// References may hop between more blocks than the cache holds.
		const tolerated, use = 256 << 20, 4
		waste := -use * p.Length
		if decoded {
			waste += len(b.Raw)
		}
		if s.cache.wasted.Add(int64(waste)) > tolerated && decoded {
			s.cache.spill.add(s.stream, b)
		}
		span, err := literalsOf(b, p)
		if span.Data != nil && 2*len(span.Data) < cap(b.Raw) { // a few bytes must not keep a block in memory
			span.Data, span.Holder = bytes.Clone(span.Data), collected{}
		}
		return span, err
	})
}
