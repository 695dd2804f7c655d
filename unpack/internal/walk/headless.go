package walk

import (
	"context"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack/internal/blocks"
)

// A scan does not meet a data block whose header is lost. This file finds such
// blocks through the seek table or their entries blocks, so that package content
// can salvage them.

// locateHeadless tells of the data blocks that begin between the previous block
// and an offset. The scan is at block b, or at its end if b is nil.
func (s *scan) locateHeadless(b *blocks.Block, until int64) error {
	// Whoever reads later may find that the header was lost only for a while.
	useful := s.Locate != nil || s.Contents != blocks.Skip && s.stream.Salvageable()
	if shifted := b != nil && b.At != b.Offset; s.past || shifted || !useful {
		return nil
	}
	if b != nil && !s.sought {
		s.Idle()
		s.sought, s.listed = true, seekRows(s.ctx, s.stream.WithID(b.Archive), s.stream.Keep(b.Before()))
	}
	var rows []blocks.Row
	for ; len(s.listed) > 0 && s.listed[0].Offset < until; s.listed = s.listed[1:] {
		if s.listed[0].Offset >= s.after {
			rows = append(rows, blocks.Row{Location: s.listed[0]})
		}
	}
	if s.table != nil && (len(rows) == 0 || rows[0].Offset != s.data.Offset) {
		rows = append([]blocks.Row{s.data}, rows...)
	}
	if row, ok := s.likelyRow(b); ok && len(rows) == 0 && s.Guess {
		s.guesses.rows = append(s.guesses.rows, row)
	}
	for _, row := range rows {
		if s.passed = row.End(); s.remember(row) && s.Guess {
			s.guesses.rows = append(s.guesses.rows, row)
		}
		if s.Locate == nil {
			continue
		}
		if err := s.Locate(row); err != nil {
			return err
		}
	}
	return nil
}

// likelyRow returns where the data block before b would be if it were stored, and the only
// one since the last that is known. That is all there is to go by without its row.
func (s *scan) likelyRow(b *blocks.Block) (row blocks.Row, ok bool) {
	if b == nil || b.Kind != format.KindEntries || b.Table == nil || b.Encrypted() {
		return row, false
	}
	length := b.Position - s.passed
	row.Position, row.Offset, row.Length = s.passed, b.At-length-format.HeaderSize, int(length)
	longest := max(s.longest, b.Table.Length) // Those may have ended early, with a file.
	return row, length > 0 && length <= longest+longest/8 && row.Offset >= s.after
}

// remember lets a data block be read after the scan has passed it, and reports
// whether that is possible.
func (s *scan) remember(row blocks.Row) bool {
	if s.remembered == maxRows || !s.stream.Holds(row.Offset) {
		return false
	}
	s.remembered++
	s.content.Locate(row)
	return true
}

// seekRows returns what is left of the seek table.
func seekRows(ctx context.Context, s *blocks.Stream, from blocks.Cursor) (rows []format.Location) {
	survivors(ctx, s, from, format.KindSeek, func(b *blocks.Block) {
		if len(rows)+len(b.Rows) <= maxRows {
			rows = append(rows, b.Rows...)
		}
	})
	return rows
}

// survivors calls fn for the blocks from a place on, with those of one kind decoded.
// It stops without a word at an error, which is for the walk itself to meet.
func survivors(ctx context.Context, s *blocks.Stream, from blocks.Cursor, kind format.Kind, fn func(*blocks.Block)) {
	p := blocks.Scan(ctx, s, from, 1, blocks.Only(kind))
	defer p.Close()
	for b, err := p.Next(); err == nil; b, err = p.Next() {
		fn(b)
		b.Release()
	}
}
