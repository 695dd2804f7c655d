package unpack

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"iter"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack/internal/blocks"
	"github.com/hamper-archive/hamper/unpack/internal/walk"
)

// A Reader gives the entries of a [Source] one after the other, like the Reader
// of archive/tar. It decodes ahead on all cores. It is not safe for concurrent
// use.
type Reader struct {
	pull     func() (event, bool)
	stop     func()
	data     []byte // of the current entry, not read yet
	entryErr error  // what Read returns after data; nil while more may come
	err      error  // what Next returns from now on
}

// An event is the start of an entry, some of its bytes, or its end.
type event struct {
	entry *format.Entry
	data  []byte
	end   error
}

var errStopped = errors.New("the reader was closed")

// NewReader returns a Reader of src. It must be closed, unless [Reader.Next]
// has returned an error.
func NewReader(ctx context.Context, src *Source) *Reader {
	r := &Reader{entryErr: io.EOF}
	r.pull, r.stop = iter.Pull(func(yield func(event) bool) {
		var filler filler
		var ended bool
		lost, err := job{Options: walk.Options{Contents: blocks.Decode, Foresee: true, Piece: func(p *walk.Piece) error {
			if p.First {
				e := plain(p)
				if ended = false; !yield(event{entry: &e}) {
					return errStopped
				}
			}
			if ended {
				return nil
			}
			end := endOf(p)
			if !p.Broken && !p.Withdrawn {
				for data := range filler.bytes(p) {
					if !yield(event{data: data}) {
						return errStopped
					}
					if r.entryErr != nil { // Next is skipping the entry, whose holes may be vast
						break
					}
					if err := ctx.Err(); err != nil {
						return err
					}
				}
			}
			if ended = end != nil; ended && !yield(event{end: end}) {
				return errStopped
			}
			return nil
		}}}.run(ctx, src)
		if r.err = join(lost, err); r.err == nil {
			r.err = io.EOF
		}
	})
	return r
}

// endOf returns what follows the bytes of a piece, or nil if more bytes do.
func endOf(p *walk.Piece) error {
	switch {
	case p.Withdrawn:
		return ErrWithdrawn
	case p.Broken:
		return lossOf(p.Name, p.Cause, p.Invalid)
	case p.Last:
		return io.EOF
	}
	return nil
}

// Next goes to the next entry. Its Size is [format.UnknownSize] if that was not
// known when packing began. Holes are read as zeros, and Sparse is never set.
// Names and link targets are untrusted.
//
// After the last entry, Next returns [io.EOF] if all of src has been checked and
// found whole, and otherwise the error, which is a [*LostError] for damage.
func (r *Reader) Next() (format.Entry, error) {
	r.data, r.entryErr = nil, io.EOF
	for r.err == nil {
		if e, _ := r.pull(); e.entry != nil {
			r.entryErr = nil
			return *e.entry, nil
		}
	}
	return format.Entry{}, r.err
}

// Read reads the current entry, and returns [io.EOF] at its end. After a
// [*LostError], a [*BlockError] or [ErrWithdrawn], [Reader.Next] goes on with the
// next entry.
func (r *Reader) Read(p []byte) (int, error) {
	for len(r.data) == 0 {
		if r.entryErr != nil {
			return 0, r.entryErr
		}
		e, ok := r.pull()
		if r.data, r.entryErr = e.data, e.end; !ok {
			r.entryErr = r.err
		}
	}
	n := copy(p, r.data)
	r.data = r.data[n:]
	return n, nil
}

// Close ends the work ahead. It does not close the Source.
func (r *Reader) Close() error {
	r.stop()
	r.data, r.entryErr, r.err = nil, fs.ErrClosed, fs.ErrClosed
	return nil
}
