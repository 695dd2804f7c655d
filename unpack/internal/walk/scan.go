package walk

import (
	"errors"
	"io"
	"math"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/spool"
	"github.com/hamper-archive/hamper/unpack/internal/blocks"
)

// A scan reads an archive from front to back. Where an entries block is lost,
// it takes the records from the index instead.
type scan struct {
	*walker
	pipeline *blocks.Pipeline
	checker  format.Checker // of use until the first damage
	table    *format.Table  // that waits for its data block
	doubt    bool           // there was damage since the last entries block
	past     bool           // the chunks are over
	complete bool           // it is certain that no entry follows the last one met
	indexed  int64          // the entries up to the end of the previous block, if that is of the index

	index   *records // opened at the first need
	spool   spool.Buffer
	spooled bool // pipeline reads from spool
}

func (w *walker) scan() error {
	s := &scan{walker: w}
	s.pipeline = blocks.Scan(w.ctx, w.stream, blocks.Cursor{}, w.Threads, s.treat)
	defer s.close()
	for ended := false; ; {
		b, err := w.receive(s.pipeline)
		if errors.Is(err, io.EOF) {
			return s.finish(ended)
		} else if err != nil {
			return err
		}
		ended = b.Kind == format.KindEnd
		err = s.block(b)
		if b.Release(); err != nil {
			return err
		}
	}
}

func (s *scan) treat(k format.Kind) blocks.Treatment {
	if k == format.KindData {
		return s.Contents
	}
	return blocks.Decode
}

func (s *scan) close() {
	s.pipeline.Close()
	if s.index != nil {
		s.index.pipeline.Close()
	}
	_ = s.spool.Close()
}

func (s *scan) block(b *blocks.Block) error {
	s.ID = b.Archive
	s.Damaged = s.Damaged || b.Gap || b.Lost
	s.doubt = s.doubt || b.Gap
	if !s.Damaged {
		if err := s.check(b); err != nil {
			return err
		}
	}
	if s.Header != nil {
		s.Header(b.Header)
	}
	if s.Locate != nil && b.Kind == format.KindData {
		row := b.Location()
		row.Offset = b.At
		if err := s.Locate(row); err != nil {
			return err
		}
	}
	if s.table != nil && s.table.CheckData(b.Header) == nil {
		return s.chunk(b)
	}
	if err := s.chunk(nil); err != nil {
		return err
	}
	switch {
	case b.Kind.Skippable():
		return nil
	case b.Kind >= format.KindIndex:
		return s.tail(b)
	case b.Lost:
		s.doubt = true
		return nil
	case b.Kind == format.KindData:
		return s.orphan(b)
	}
	return s.entries(b)
}

func (s *scan) check(b *blocks.Block) error {
	if err := s.checker.Block(b.Header); err != nil {
		return err
	}
	switch b.Kind {
	case format.KindEntries, format.KindIndex:
		return s.checker.Table(b.Table)
	case format.KindSeek:
		s.checker.Seek(b.Rows)
	case format.KindEnd:
		return s.checker.End(b.End)
	}
	return nil
}

func (s *scan) entries(b *blocks.Block) error {
	if first := &b.Table.Records[0]; first.Number > s.next || first.Position > s.position {
		if err := s.fill(b, first.Number, first.Position, nil); err != nil {
			return err
		}
	}
	s.table, s.doubt = b.Table, false
	if b.Table.Length == 0 {
		return s.chunk(nil)
	}
	return nil
}

// chunk delivers the waiting table, if any, with its data or without.
func (s *scan) chunk(data *blocks.Block) error {
	table := s.table
	if s.table = nil; table == nil {
		return nil
	}
	for i := range table.Records {
		if err := s.record(&table.Records[i], data); err != nil {
			return err
		}
	}
	return nil
}

// orphan delivers a data block whose entries block is lost.
func (s *scan) orphan(b *blocks.Block) error {
	s.doubt = true
	if err := s.fill(b, anyNumber, b.Position, nil); err != nil {
		return err
	}
	return s.fill(b, anyNumber, b.Position+int64(b.RawLength), b)
}

// tail takes a block that follows the chunks.
func (s *scan) tail(b *blocks.Block) error {
	if !s.past {
		s.past, s.complete = true, !s.doubt
		if s.doubt {
			if err := s.fill(b, anyNumber, math.MaxInt64, nil); err != nil {
				return err
			}
		}
	}
	if b.Kind > format.KindIndex && !b.Gap && s.indexed == s.next && s.next > 0 {
		s.complete = true // the index's last block has survived
	}
	if s.indexed = 0; b.Table != nil {
		s.indexed = b.Table.Records[0].Number + int64(len(b.Table.Records))
	}
	if b.Kind == format.KindEnd && !b.Lost {
		if err := s.breakOff(); err != nil {
			return err
		}
		s.complete = b.End.Entries == s.next
	}
	return nil
}

func (s *scan) finish(ended bool) error {
	if !s.spooled {
		s.Stop = s.pipeline.Stop()
	}
	s.Damaged = s.Damaged || !ended
	s.Unnamed = s.Unnamed || !s.complete
	if err := s.chunk(nil); err != nil {
		return err
	}
	return s.breakOff()
}

// anyNumber says that a stretch to be filled is bounded by position alone.
const anyNumber = -1

// fill delivers the index's records that come before an entry number and a
// position. Their pieces lie in data, or are lost. The scan is at block b.
func (s *scan) fill(b *blocks.Block, number, position int64, data *blocks.Block) error {
	if err := s.openIndex(b); err != nil {
		return err
	}
	for {
		r, err := s.index.peek()
		if r == nil {
			return err
		}
		done := max(s.position, r.Position)
		if data != nil {
			done = max(done, data.Position)
		}
		if r.Number < s.next || r.Continuing && r.Position+r.Length <= done {
			s.index.drop()
			continue
		}
		if done > r.Position {
			cut(r, min(done-r.Position, r.Length))
		}
		switch earlier := r.Number < number; {
		case !earlier && (r.Position >= position || number != anyNumber && r.Number > number):
			return nil
		case r.Position+r.Length > position && r.Position < position, r.Number == number && !r.Continuing && r.Length > 0:
			head := cut(r, min(position-r.Position, r.Length))
			return s.record(&head, data)
		case r.Number == number && r.Length == 0:
			return nil
		}
		s.index.drop()
		if err := s.record(r, data); err != nil {
			return err
		}
	}
}

// openIndex starts a second reader, which runs ahead from b to the index. The
// rest of a pipe is first copied to a temporary file.
func (s *scan) openIndex(b *blocks.Block) error {
	if s.index != nil {
		return nil
	}
	stream, from := *s.stream, b.Before()
	stream.ID, stream.HasID = b.Archive, true
	if !stream.Seekable() {
		if s.Idle != nil {
			s.Idle()
		}
		if err := s.pipeline.Spool(&s.spool, b); err != nil {
			return err
		}
		s.Stop, s.spooled = s.pipeline.Stop(), true
		s.pipeline.Close()
		stream = blocks.Stream{ReaderAt: &s.spool, Size: s.spool.Size(), ID: b.Archive, HasID: true, Bare: true}
		from.At = 0
		after := blocks.Cursor{Offset: b.After().Offset}
		if !b.Lost && s.treat(b.Kind) != blocks.Skip {
			after.At = b.Size()
		}
		s.pipeline = blocks.Scan(s.ctx, &stream, after, s.Threads, s.treat)
	}
	s.index = openRecords(s.ctx, &stream, from)
	return nil
}
