package walk

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack/internal/blocks"
	"github.com/hamper-archive/hamper/unpack/internal/content"
)

// maxRows bounds the seek table that is held in memory: 4 TiB in blocks of the
// default size. A larger archive is scanned.
const maxRows = format.MaxSourceBlocks

// An index is the way into a seekable archive through its end block.
type index struct {
	format.End
	ctx    context.Context
	stream *blocks.Stream
	header format.Header // of the end block
}

func newIndex(ctx context.Context, s *blocks.Stream, h format.Header, end format.End) *index {
	return &index{end, ctx, s.WithID(h.Archive), h}
}

// findIndex returns nil if the end block is lost, locked or has shifted.
func findIndex(ctx context.Context, s *blocks.Stream) (*index, error) {
	tail, err := s.Tail(ctx)
	if tail != nil {
		return newIndex(ctx, s, tail.Header, tail.End), nil
	}
	if err != nil || !s.Bare {
		return nil, err
	}
	// Other archives may follow: go from header to header.
	p := blocks.Scan(ctx, s, blocks.Cursor{}, 1, blocks.Only(format.KindEnd))
	defer p.Close()
	for {
		b, err := p.Next()
		if errors.Is(err, io.EOF) || err == nil && (b.Gap || b.Lost || b.Locked()) {
			return nil, nil
		} else if err != nil {
			return nil, err
		}
		if b.Kind == format.KindEnd {
			return newIndex(ctx, s, b.Header, b.End), nil
		}
	}
}

// each calls fn for the records of the index, up to the first that is lost,
// and reports whether that was all of them.
func (x *index) each(fn func(*format.Record) error) (whole bool, err error) {
	var totals format.Totals
	var position, before int64
	whole, err = x.blocks(x.IndexOffset, format.KindIndex, func(b *blocks.Block) error {
		for i := range b.Table.Records {
			r := &b.Table.Records[i]
			if r.Number != totals.Entries || r.Position != position || r.Before != before {
				return fmt.Errorf("%w: entry %.200q is out of place in the index", format.ErrCorrupt, r.Name)
			}
			totals.Add(r)
			if position, before = position+r.Length, before+r.Length; !r.Continuing {
				before = 0
			}
			if err := fn(r); err != nil {
				return err
			}
		}
		return nil
	})
	if whole && (totals != x.Totals || position != x.header.Position || before != 0) {
		return false, fmt.Errorf("%w: the index does not add up to the end block's totals", format.ErrCorrupt)
	}
	return whole, err
}

// blocks calls fn for the run of blocks of one kind that starts at offset.
func (x *index) blocks(offset int64, kind format.Kind, fn func(*blocks.Block) error) (whole bool, err error) {
	p := blocks.Scan(x.ctx, x.stream, blocks.Cursor{At: offset, Offset: offset}, 2, blocks.Only(kind))
	defer p.Close()
	for {
		b, err := p.Next()
		switch {
		case errors.Is(err, io.EOF), err == nil && (b.Gap || b.Lost):
			return false, nil
		case err != nil:
			return false, err
		case b.Kind == kind:
			err = fn(b)
		case !b.Aside():
			return true, nil
		}
		if b.Release(); err != nil {
			return false, err
		}
	}
}

var errTooManyRows = errors.New("too many rows")

// rows returns the seek table, and whether all of it is to be had.
func (x *index) rows() (rows []blocks.Row, whole bool, err error) {
	var position int64
	mismatch := fmt.Errorf("%w: the seek table does not cover the contents", format.ErrCorrupt)
	whole, err = x.blocks(x.SeekOffset, format.KindSeek, func(b *blocks.Block) error {
		if b.Position != position {
			return mismatch
		}
		if len(rows)+len(b.Rows) > maxRows {
			return errTooManyRows
		}
		for _, l := range b.Rows {
			rows = append(rows, blocks.Row{Location: l})
		}
		position = rows[len(rows)-1].End()
		return nil
	})
	switch {
	case errors.Is(err, errTooManyRows):
		return nil, false, nil
	case whole && position != x.header.Position:
		return nil, false, mismatch
	}
	return rows, whole, err
}

// readIndexed walks through the index. If that is damaged it reports false, and
// a scan can go on with the entries that are left.
func (w *walker) readIndexed(x *index) (done bool, err error) {
	w.ID, w.Stop = x.header.Archive, x.header.Offset+x.header.Size()
	if w.Contents == blocks.Skip && w.Locate == nil {
		return x.each(w.record)
	}
	rows, whole, err := x.rows()
	if !whole {
		return false, err
	}
	w.content = content.NewReader(x.stream, w.Idle)
	defer w.content.Close()
	w.content.Locate(rows...)
	w.guesses.rows = rows
	whole, err = x.each(func(r *format.Record) error {
		if w.needs(r) {
			w.content.Expect(r.Position, r.Length)
		}
		return nil
	})
	if !whole {
		return false, err
	}
	for i := 0; i < len(rows) && w.Locate != nil; i++ {
		if err := w.Locate(rows[i]); err != nil {
			return false, err
		}
	}
	w.content.Prefetch(w.ctx, w.Threads)
	return x.each(w.record)
}

// needs reports whether the piece of an index record has to be read.
func (w *walker) needs(r *format.Record) bool {
	if w.Contents == blocks.Skip || r.Length == 0 || r.Withdrawn {
		return false
	}
	if w.Pick == nil || w.adopted.of(r) != nil {
		return true
	}
	_, ok := w.Pick(r.Name)
	return ok
}
