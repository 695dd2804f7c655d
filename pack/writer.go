package pack

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"filippo.io/age"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/registry"
	"github.com/hamper-archive/hamper/format"
)

// A Writer writes one archive. It must be ended by Close or Abort, and is not
// safe for concurrent use; to stop it from elsewhere, cancel its context.
//
// An error from an Add method is final unless the method says otherwise: every
// later call returns it, and Close discards the archive.
type Writer struct {
	options Options
	out     output
	pipe    *pipeline
	chunks  chunker
	tree    treeState
	lacks   int   // warnings that make the archive incomplete
	written int64 // set by Close
	err     error
	ended   bool
}

// Stats sum up an archive.
type Stats struct {
	Entries int64
	Size    int64 // of the entries' contents, holes included
	Written int64 // bytes of the archive, known after Close
}

// NewWriter returns a Writer of an archive to w, which it does not close. If w
// is an [os.File], AddPath leaves that file out.
func NewWriter(ctx context.Context, w io.Writer, o Options) (*Writer, error) {
	return start(ctx, o, func(pw *Writer, id format.ID) error { return pw.out.toStream(ctx, w, id, &pw.options) })
}

// Create returns a Writer of the archive name, or of the volumes name.001 and
// so on. They appear only when Close has completed and synced them; on failure
// nothing is left behind. Without [Options.Overwrite], an existing file gives
// an error that wraps [fs.ErrExist]. A device or FIFO is written to directly.
func Create(ctx context.Context, name string, o Options) (*Writer, error) {
	return start(ctx, o, func(w *Writer, id format.ID) error { return w.out.toName(ctx, name, id, &w.options) })
}

func start(ctx context.Context, o Options, open func(*Writer, format.ID) error) (*Writer, error) {
	if err := o.resolve(); err != nil {
		return nil, err
	}
	data, err := registry.NewEncoder(o.Codec)
	if err != nil {
		return nil, err
	}
	tables, err := registry.NewEncoder(codecs.Options{})
	if err != nil {
		return nil, err
	}
	var id format.ID
	if o.ID != nil {
		id = *o.ID
	} else {
		rand.Read(id[:])
	}
	w := &Writer{options: o}
	// Wrapping a key can fail or take a while, so it comes before any file is made.
	blocks, err := w.blockWriter(id)
	if err != nil {
		return nil, err
	}
	if err := open(w, id); err != nil {
		w.out.abort()
		return nil, w.out.explain(err)
	}
	w.pipe = newPipeline(ctx, data, tables, blocks, &o)
	w.chunks = chunker{pipe: w.pipe, blockSize: o.BlockSize, progress: o.Progress}
	return w, nil
}

// blockWriter returns the writer of the block stream, to an output that need not
// be open yet.
func (w *Writer) blockWriter(id format.ID) (*format.Writer, error) {
	o := &w.options
	if len(o.Recipients) == 0 {
		return format.NewWriter(streamOf{&w.out}, id), nil
	}
	return format.NewEncryptedWriter(streamOf{&w.out}, id, o.workers(), o.Recipients...)
}

type streamOf struct{ out *output }

func (s streamOf) Write(p []byte) (int, error) { return s.out.stream.Write(p) }

// AddStream adds all that r gives as an entry without a name.
func (w *Writer) AddStream(r io.Reader) error {
	return w.Add(format.Entry{Type: format.TypeStream, Mode: 0o644, Size: format.UnknownSize}, r)
}

// add adds a valid entry. It returns what was wrong with r, in which case the
// entry is left out. Any other failure is in w.err.
func (w *Writer) add(e *format.Entry, r io.Reader) (fault error) {
	fault, err := w.chunks.add(e, r)
	if err != nil {
		w.fail(err)
		return nil
	}
	if fault == nil && w.options.OnEntry != nil {
		w.options.OnEntry(e)
	}
	return fault
}

func (w *Writer) fail(err error) {
	if w.err == nil {
		w.err = w.out.explain(err)
		w.pipe.fail(w.err)
	}
}

// check returns the Writer's error, which may have come from the pipeline.
func (w *Writer) check() error {
	if err := w.pipe.err(); err != nil {
		w.fail(err)
	}
	return w.err
}

func (w *Writer) warn(path string, err error, incomplete bool) {
	if incomplete {
		w.lacks++
	}
	if w.options.Warn != nil {
		w.options.Warn(&Warning{path, err, incomplete})
	}
}

// Close completes the archive. An error that wraps [ErrIncomplete] says that it
// is valid and in place, but that something was left out. After any other
// error it is unfinished, and the files of [Create] are removed.
func (w *Writer) Close() error {
	if w.ended {
		return w.err
	}
	defer w.Abort()
	if err := w.finish(); err != nil {
		w.fail(err)
		return w.err
	}
	if w.lacks > 0 {
		return fmt.Errorf("%w: %d of its inputs could not be packed in full", ErrIncomplete, w.lacks)
	}
	return nil
}

func (w *Writer) finish() (err error) {
	if err := w.check(); err != nil {
		return err
	}
	if w.tree.namedSelf && w.Stats().Entries == 0 {
		return errors.New("the only input is the archive itself")
	}
	if err := w.chunks.finish(); err != nil {
		return err
	}
	w.pipe.drain()
	if err := w.check(); err != nil {
		return err
	}
	if err := w.pipe.out.Finish(w.chunks.totals); err != nil {
		return err
	}
	w.written, err = w.out.finish(w.pipe.ctx, &w.options)
	return err
}

// Abort gives the archive up, and removes the files of [Create]. It waits for a
// write that is under way. After Close it does nothing, so it can be deferred.
func (w *Writer) Abort() {
	if w.ended {
		return
	}
	w.ended = true
	w.fail(fmt.Errorf("pack: %w", fs.ErrClosed))
	w.pipe.drain()
	w.pipe.out.Abort()
	w.out.abort()
}

// Stats returns the totals so far.
func (w *Writer) Stats() Stats {
	t := w.chunks.totals
	return Stats{t.Entries - t.Withdrawn, t.Size, w.written}
}

// Identity returns an identity that opens this archive and no other, so that
// [Options.Verify] needs no recipient's private key. It is nil without encryption.
func (w *Writer) Identity() age.Identity { return w.pipe.out.Identity() }

// Paths returns, after Close, the files that [Create] made.
func (w *Writer) Paths() []string {
	if w.out.set == nil {
		return nil
	}
	return w.out.set.Paths()
}
