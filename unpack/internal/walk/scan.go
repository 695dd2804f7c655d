package walk

import (
	"errors"
	"io"
	"math"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack/internal/blocks"
	"github.com/hamper-archive/hamper/unpack/internal/content"
)

// A scan reads an archive from front to back. Where an entries block is lost,
// it takes the records from the index instead.
type scan struct {
	*walker
	checker   format.Checker
	unchecked bool          // the checker has missed a block, and is of no further use
	table     *format.Table // that waits for its data block
	doubt     bool          // there was a loss since the last entries block
	past      bool          // the chunks are over
	complete  bool          // it is certain that no entry follows the last one met
	indexed   int64         // the entries up to the end of the previous block, if that is of the index

	index   *blocks.Pipeline // runs ahead to the index; started at the first need
	standby []format.Record  // what is left of its latest block

	after      int64             // where the previous block ends
	passed     int64             // in the content, where the last data block ends that is known
	longest    int64             // raw length of a data block
	data       blocks.Row        // of the block that table waits for
	sought     bool              // the seek table has been looked for
	listed     []format.Location // its rows that are still ahead
	remembered int               // how many rows content has been told of
	referred   bool              // references may lead to any data block
}

func (w *walker) scan() error {
	pipeline := blocks.Scan(w.ctx, w.stream, blocks.Cursor{}, w.Threads, func(k format.Kind) blocks.Treatment {
		if k == format.KindData {
			return w.Contents
		}
		return blocks.Decode
	})
	defer pipeline.Close()
	w.content, w.guesses = content.NewReader(w.stream, w.Idle), guesses{}
	s := &scan{walker: w}
	defer s.close()
	var beforeIndex *scan // its state there, and the place
	var index blocks.Cursor
	for ended := false; ; {
		w.Idle()
		b, err := pipeline.Next()
		if errors.Is(err, io.EOF) {
			w.Stop = pipeline.Stop()
			return s.finish(ended)
		} else if err != nil {
			return err
		}
		ended = b.Kind == format.KindEnd
		if beforeIndex == nil && (b.Kind == format.KindIndex || b.Kind == format.KindSeek || ended) {
			beforeIndex, index = new(*s), b.Before()
		}
		err = s.block(b)
		w.content.Offer(nil)
		// The index and the end block may lie wholly in stale sectors, and pass their own checks.
		if b.Release(); errors.Is(err, format.ErrCorrupt) && beforeIndex != nil && !s.Damaged {
			if again, _ := pipeline.Rewind(index); again { // If that fails, the first error stands.
				*s, ended, err = *beforeIndex, false, nil
			}
		}
		if err != nil {
			return err
		}
	}
}

func (s *scan) close() {
	s.content.Close()
	if s.index != nil {
		s.index.Close()
	}
}

func (s *scan) block(b *blocks.Block) error {
	s.ID = b.Archive
	if b.Gap || b.Lost {
		s.note(b.Cause, b.Invalid && !b.Gap)
	}
	s.doubt = s.doubt || b.Gap
	s.referred = s.referred || b.Kind == format.KindDedup || b.Gap && s.position == 0 // the gap may hide a dedup block
	s.unchecked = s.unchecked || s.Damaged && (!s.Invalid || b.Lost && (b.Kind != format.KindData || b.Locked()))
	if until := b.At; b.Gap || b.Lost && b.Locked() {
		if b.Locked() {
			until++
		}
		if err := s.locateHeadless(b, until); err != nil {
			return err
		}
	}
	if s.after = b.After().At; b.Locked() {
		return s.locked(b)
	}
	if b.Kind == format.KindEntries {
		s.passed = b.Position
	}
	if b.Kind == format.KindData {
		s.passed, s.longest = b.ContentEnd(), max(s.longest, int64(b.RawLength))
	}
	if !s.unchecked {
		if err := s.check(b); err != nil {
			return err
		}
	}
	if s.Header != nil {
		s.Header(b.Header)
	}
	if s.Locate != nil && b.Kind == format.KindData {
		if err := s.Locate(b.Row()); err != nil {
			return err
		}
	}
	announced := s.table != nil && s.table.CheckData(b.Header) == nil
	if !announced { // A table must not get the bytes of another version's block.
		if err := s.chunk(); err != nil {
			return err
		}
	}
	if s.referred && b.Kind == format.KindData && s.Contents != blocks.Skip && s.remember(b.Row()) {
		s.content.Source(b, s.Contents == blocks.Decode)
	}
	switch {
	case announced:
		s.content.Offer(b)
		return s.chunk()
	case b.Aside():
		return nil
	case b.Kind >= format.KindIndex:
		return s.tail(b)
	case b.Kind == format.KindData: // whose entries block is lost
		s.doubt = true
		if !s.referred {
			s.remember(b.Row())
		}
		s.content.Offer(b)
		return s.fromIndex(b, math.MaxInt64, b.ContentEnd())
	case b.Lost:
		s.doubt = true
		return nil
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
	case format.KindData:
		return s.checker.References(b.References)
	case format.KindSeek:
		s.checker.Seek(b.Rows)
	case format.KindEnd:
		return s.checker.End(b.End)
	}
	return nil
}

func (s *scan) entries(b *blocks.Block) error {
	if first := &b.Table.Records[0]; first.Number > s.next || first.Position > s.position {
		if err := s.fromIndex(b, first.Number, first.Position); err != nil {
			return err
		}
	}
	s.table, s.data, s.doubt = b.Table, b.DataRow(), false
	if b.Table.Length == 0 {
		return s.chunk()
	}
	return nil
}

// chunk delivers the waiting table, if any.
func (s *scan) chunk() error {
	table := s.table
	if s.table = nil; table == nil {
		return nil
	}
	for i := range table.Records {
		if err := s.record(&table.Records[i]); err != nil {
			return err
		}
	}
	return nil
}

// tail takes a block that follows the chunks.
func (s *scan) tail(b *blocks.Block) error {
	if !s.past {
		s.past, s.complete = true, !s.doubt
		if s.doubt {
			if err := s.fromIndex(b, math.MaxInt64, math.MaxInt64); err != nil {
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
	if !ended {
		s.note(nil, false)
		if err := s.locateHeadless(nil, math.MaxInt64); err != nil {
			return err
		}
	}
	s.Unnamed = s.Unnamed || !s.complete
	if err := s.chunk(); err != nil {
		return err
	}
	if err := s.breakOff(); err != nil {
		return err
	} else if err := s.deliverNameless(math.MaxInt64); err != nil {
		return err
	}
	// Nothing may still be reading a pipe when the next archive is looked for.
	for more := s.index != nil && !s.stream.Seekable(); more; {
		more, _ = s.nextIndexBlock() // the scan has met any error too
	}
	return nil
}

// fromIndex delivers what the index holds before an entry number and a position.
// The scan is at block b.
func (s *scan) fromIndex(b *blocks.Block, number, position int64) error {
	if s.index == nil {
		s.Idle()
		s.index = blocks.Scan(s.ctx, s.stream.WithID(b.Archive), s.stream.Keep(b.Before()), 1, blocks.Only(format.KindIndex))
	}
	for {
		for len(s.standby) == 0 {
			if more, err := s.nextIndexBlock(); !more {
				return err
			}
		}
		r := &s.standby[0]
		room := position - r.Position
		if r.Number > number || room < 0 {
			return nil
		}
		if r.Length > room || r.Number == number && !r.Continuing {
			if min(room, r.Length) == 0 {
				return nil
			}
			head := cut(r, min(room, r.Length))
			return s.record(&head)
		}
		s.standby = s.standby[1:]
		if err := s.record(r); err != nil {
			return err
		}
	}
}

// nextIndexBlock moves the second scan on, and reports whether there was a block.
func (s *scan) nextIndexBlock() (bool, error) {
	b, err := s.index.Next()
	if errors.Is(err, io.EOF) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	if b.Table != nil {
		s.standby = b.Table.Records
	}
	b.Release()
	return true, nil
}
