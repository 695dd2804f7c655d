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

// A state is which of a block's literals are right.
type state struct {
	literals      int
	lost, invalid bool
	saved         []blocks.Range // if it is lost
	cause         error
}

func stateOf(b *blocks.Block) state { return state{b.Literals(), b.Lost, b.Invalid, b.Saved, b.Cause} }

// right returns how many bytes at the start of a place are right, or the hole there.
func (s state) right(p format.Place) (int, error) {
	if !s.lost {
		return p.Length, p.CheckWithin(s.literals)
	}
	saved := s.saved[sort.Search(len(s.saved), func(i int) bool { return s.saved[i].End > p.Start }):]
	if len(saved) == 0 {
		return 0, &HoleError{0, int64(p.Length), s.invalid, s.cause}
	} else if saved[0].Start > p.Start {
		return 0, &HoleError{0, int64(min(p.Length, saved[0].Start-p.Start)), s.invalid, s.cause}
	}
	return min(p.Length, saved[0].End-p.Start), nil
}

// literalsOf returns 1 or more of the bytes at a place in b, or the hole there.
func literalsOf(b *blocks.Block, p format.Place) (Span, error) {
	n, err := stateOf(b).right(p)
	if err != nil {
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
	if data, err := s.cache.spill.read(s.stream, p); data != nil || err != nil {
		return Span{int64(len(data)), data, collected{}}, err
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
