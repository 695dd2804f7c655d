// Package walk turns the records and the content of one archive into its
// entries, piece by piece, and keeps account of what is lost.
//
// Records come from the index (index.go) or from the entries blocks, with the
// index standing in for lost ones (scan.go). Either way each goes through
// entries.go, which joins it with its bytes from package content. losses.go
// lists what that could not give, and nameless.go has the bytes that no record tells of.
package walk

import (
	"context"
	"errors"
	"iter"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack/internal/blocks"
	"github.com/hamper-archive/hamper/unpack/internal/content"
)

// A Piece is an entry with a part of its contents. The pieces of an entry come
// in order, from a First one to a Last one; one piece may be both. It is valid
// only during the call that delivers it.
type Piece struct {
	// The Name and Link of a selected entry are those that Options.Pick gave.
	// Withdrawn is set only on a Last piece.
	format.Record
	First, Last bool
	// Broken says that this piece or an earlier one is lost.
	Broken bool
	// Missing are the parts of the file that were not delivered, as in a Result.
	Missing []format.Extent
	// Cause and Invalid are those of the Result so far.
	Cause   error
	Invalid bool
	Gap     bool           // entries before this one are lost, names and all
	Data    []byte         // nil if the piece is lost or contents are not wanted
	Block   content.Holder // of Data
	// Unproven says that the piece is lost, and its Data only likely to be right. It has no Block.
	Unproven bool
	// Nameless says that the piece is of no entry, but of content whose records are lost. It is Broken.
	// Only the Last is Unproven, if any bytes of the others were.
	Nameless bool
}

// Runs yields the parts of Data with their offsets in the file.
func (p *Piece) Runs() iter.Seq2[int64, []byte] {
	return func(yield func(int64, []byte) bool) {
		data := p.Data
		if len(data) == 0 {
			return
		}
		if !p.Sparse {
			yield(p.Before, data)
			return
		}
		for _, x := range p.Extents {
			if !yield(x.Offset, data[:x.Length]) {
				return
			}
			data = data[x.Length:]
		}
	}
}

// Options say what a walk is for.
type Options struct {
	Contents blocks.Treatment // of data blocks
	Threads  int
	// Indexed asks that only the index and the needed data blocks be read, if
	// that is possible. Otherwise the whole archive is read and checked.
	Indexed bool
	// Pick selects and renames entries; nil takes all. It may be asked about a
	// name several times. In a seekable stream, the unselected target of a
	// selected hard link is delivered in the place of that link.
	Pick func(name string) (string, bool)
	// Foresee asks that a seekable stream's withdrawn entries be looked up
	// beforehand, so that none of their pieces is delivered.
	Foresee bool
	// Guess asks for Unproven pieces, and Nameless for Nameless ones.
	Guess, Nameless bool
	// Listed is the Result.Listed of the archive before, if there was one.
	Listed int

	Piece func(*Piece) error
	// The rest may be nil.
	Idle   func()                 // must let go of retained blocks, if not at once
	Header func(format.Header)    // for each block that a scan meets, unless it is locked
	Locate func(blocks.Row) error // for each data block, in order; Offset is where it stands
	Review func(List) error       // after the last piece of a seekable stream
}

type walker struct {
	Options
	Result
	ctx     context.Context
	stream  *blocks.Stream
	content *content.Reader

	entry     progress
	piece     Piece
	head      format.Record // what was last cut off a record
	next      int64         // the number of the open entry, or of the next to open
	position  int64         // in the content, up to which all is dealt with
	lost      map[string]bool
	withdrawn map[int64]bool
	adopted   adoptions
	guesses   guesses
	forged    bool // a scan has met a forged description, which leaves a hole without damage
}

// Walk delivers the entries of the archive in s. Damage is not an error.
func Walk(ctx context.Context, s *blocks.Stream, o Options) (Result, error) {
	if o.Idle == nil {
		o.Idle = func() {}
	}
	if s.Survey == nil {
		s.Survey = newSurvey(ctx, s)
	}
	w := &walker{Options: o, Result: Result{ID: s.ID, Listed: o.Listed}, ctx: ctx, stream: s}
	err := w.run()
	w.Unnamed = w.Unnamed || w.Damaged && errors.Is(err, format.ErrCorrupt) // The rest was not read.
	if err == nil && o.Review != nil && s.Seekable() {
		err = o.Review(w.list)
	}
	_, wrapped, key := s.Lock.State()
	w.Locked = wrapped != nil && key == nil
	return w.Result, err
}

func (w *walker) run() error {
	adopts := w.Pick != nil && w.Contents == blocks.Decode
	if !w.stream.Seekable() || !w.Indexed && !w.Foresee && !adopts {
		return w.scan()
	}
	x, err := findIndex(w.ctx, w.stream)
	if err != nil {
		return err
	}
	if adopts {
		if err := w.planAdoptions(); err != nil {
			return err
		}
	}
	if x != nil && w.Foresee && x.Withdrawn > 0 {
		if err := w.foresee(x); err != nil {
			return err
		}
	}
	if x != nil && w.Indexed {
		if done, err := w.readIndexed(x); done || err != nil {
			return err
		}
	}
	return w.scan()
}

// foresee notes the withdrawn entries that have contents.
func (w *walker) foresee(x *index) error {
	const most = 1 << 20
	w.withdrawn = map[int64]bool{}
	_, err := x.each(func(r *format.Record) error {
		if r.Withdrawn && r.Before+r.Length > 0 && len(w.withdrawn) < most {
			w.withdrawn[r.Number] = true
		}
		return nil
	})
	return err
}
