package content

import (
	"context"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack/internal/blocks"
)

// A Reader gives content without copying it, out of blocks that were decoded
// ahead: either those that a scan offers, or those that it prefetches itself.
// It spares a failing medium: what a read error has cost stays lost while its block
// is cached. It must be closed, and is not safe for concurrent use.
type Reader struct {
	*Store
	idle    func()
	current *blocks.Block
	checked map[int64]int // the number of literals in each block that is known to be whole

	expected []blocks.Row // the blocks still to come from ahead
	ahead    *blocks.Pipeline
}

// NewReader returns a Reader that calls idle before it waits for a block. That
// must see to it that retained spans are released, if not at once.
func NewReader(s *blocks.Stream, idle func()) *Reader {
	return &Reader{Store: &Store{stream: s, cache: &Cache{most: format.MaxBlockSize}}, idle: idle}
}

// Offer lends the Reader a data block until the next call. It may be nil.
func (r *Reader) Offer(b *blocks.Block) { r.current = b }

// Source tells that references may lead to b, which has been located. Unless its
// bytes are wanted, spans of it will have no Data.
func (r *Reader) Source(b *blocks.Block, wanted bool) {
	if wanted && b.Slow() {
		r.cache.spill.add(r.stream, b)
	} else if !wanted && !b.Lost {
		if r.checked == nil {
			r.checked = map[int64]int{}
		}
		r.checked[b.Position] = b.Literals()
	}
}

// Expect announces that n bytes from a position will be read. The positions
// must ascend, and their blocks have been located.
func (r *Reader) Expect(position, n int64) {
	if last := len(r.expected) - 1; last >= 0 && position < r.expected[last].End() {
		position, n = r.expected[last].End(), position+n-r.expected[last].End()
	}
	for rows := r.from(position); n > 0 && len(rows) > 0 && rows[0].Position < position+n; rows = rows[1:] {
		r.expected = append(r.expected, rows[0])
	}
}

// Prefetch starts to decode what is expected.
func (r *Reader) Prefetch(ctx context.Context, threads int) {
	r.ahead = blocks.Fetch(ctx, r.stream, r.expected, threads)
}

// Close ends the work of Prefetch, and frees temporary space.
func (r *Reader) Close() {
	r.cache.spill.close()
	if r.ahead != nil {
		r.ahead.Close()
	}
}

// Span is like [Store.Span], but the bytes are valid only until the next call of
// a method, unless they are retained.
func (r *Reader) Span(position, n int64) (_ Span, err error) {
	for len(r.expected) > 0 && r.expected[0].Position <= position {
		if r.current != nil {
			r.current.Release()
		}
		r.idle()
		r.expected = r.expected[1:]
		if r.current, err = r.ahead.Next(); err != nil {
			return Span{}, err
		}
	}
	switch b := r.current; {
	case b == nil || position >= b.ContentEnd():
	case position >= b.Position:
		span, err := r.spanOf(b, position, n)
		return span, moved(err, position)
	default:
		n = min(n, b.Position-position)
	}
	return r.Store.Span(position, n)
}

func (r *Reader) spanOf(b *blocks.Block, position, n int64) (Span, error) {
	place := placeOf(format.Location{Position: b.Position, Length: b.RawLength}, b.References, position, n)
	if place.Block == b.Position {
		return literalsOf(b, place)
	} else if literals, ok := r.checked[place.Block]; ok {
		return Span{Length: int64(place.Length)}, place.CheckWithin(literals)
	}
	span, err := r.literals(place)
	span.Holder = b // whose share of the memory budget pays for the bytes
	return span, err
}
