package unpack

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"iter"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/unpack/internal/dest"
	"github.com/hamper-archive/hamper/unpack/internal/walk"
)

const outputBuffer = 64 << 10

// CatOptions adjust [Cat]. They mean what they do in [ExtractOptions].
type CatOptions struct {
	Selection
	MaxSize  int64
	Threads  int
	Progress func(n int64)
	Visit    func(format.Entry) // also for entries without contents
}

// Cat writes the contents of the selected files and streams to w, in the
// archive's order, and each once, however many of its hard links are selected.
// With a selection, it reads only the index and the blocks that it needs.
//
// A member that matches nothing with contents is an error. Where bytes are lost
// the output ends, so that all of it is right.
func Cat(ctx context.Context, src *Source, w io.Writer, o CatOptions) (Stats, error) {
	picker, err := newPicker(o.Selection, 0, nil)
	if err != nil {
		return Stats{}, err
	}
	withContents, _ := newPicker(o.Selection, 0, nil)
	j, err := picker.contents(ctx, src, o.Threads)
	if err != nil {
		return Stats{}, err
	}
	var (
		stats    Stats
		filler   filler
		muted    bool
		out      = bufio.NewWriterSize(w, outputBuffer)
		quota    = quota{limit: o.MaxSize}
		reporter = reporter{visit: o.Visit, progress: o.Progress}
	)
	j.Foresee = true
	j.Idle = func() { _ = out.Flush() } // an error comes again with the next write
	j.after = func(_ *sector.Stream, r walk.Result) { muted = muted || r.Unnamed && !j.partial }
	j.Piece = func(p *walk.Piece) error {
		if p.First && (p.Type.HasContent() || p.Type == format.TypeHardLink) {
			withContents.Match(p.Name)
		}
		if p.Type == format.TypeHardLink && p.Link == "" && !p.Broken {
			return fmt.Errorf("%.200q: %w", p.Name, dest.ErrNoTarget)
		}
		if muted = muted || p.Broken || p.Gap && !j.partial; muted {
			return nil
		}
		if reporter.piece(p); !p.Type.HasContent() {
			return nil
		}
		if p.Withdrawn {
			return fmt.Errorf("%.200q: %w", p.Name, ErrWithdrawn)
		}
		if err := quota.piece(p); err != nil {
			return err
		}
		for data := range filler.bytes(p) {
			if _, err := out.Write(data); err != nil || ctx.Err() != nil {
				return cmp.Or(err, ctx.Err())
			}
			stats.Bytes += int64(len(data))
		}
		if p.Last {
			stats.Entries++
		}
		return nil
	}
	lost, err := j.run(ctx, src)
	if err = cmp.Or(err, out.Flush()); err == nil {
		err = picker.unmatched()
	}
	if empty := withContents.Unmatched(); err == nil && len(empty) > 0 {
		err = fmt.Errorf("%s: not a regular file", quoteAll(empty))
	}
	return stats, join(lost, err)
}

// A filler turns the pieces of files into their bytes, with zeros for holes.
type filler struct {
	offset int64
	zeros  []byte
}

// bytes yields what a piece that is not broken adds to its file.
func (f *filler) bytes(p *walk.Piece) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		if p.First {
			f.offset = 0
		}
		fill := func(end int64) bool {
			for f.offset < end {
				if want := min(end-f.offset, 4*outputBuffer); int64(len(f.zeros)) < want {
					f.zeros = make([]byte, min(2*want, 4*outputBuffer))
				}
				n := min(end-f.offset, int64(len(f.zeros)))
				if f.offset += n; !yield(f.zeros[:n]) {
					return false
				}
			}
			return true
		}
		for off, data := range p.Runs() {
			if !fill(off) || !yield(data) {
				return
			}
			f.offset += int64(len(data))
		}
		if p.Last {
			fill(p.Size)
		}
	}
}
