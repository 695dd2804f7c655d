package unpack

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack/internal/dest"
	"github.com/hamper-archive/hamper/unpack/internal/pax"
	"github.com/hamper-archive/hamper/unpack/internal/walk"
)

// TarOptions adjust [ToTar]. They mean what they do in [ExtractOptions].
type TarOptions struct {
	Selection
	StripComponents int
	StreamName      string
	MaxSize         int64
	Threads         int
	Progress        func(n int64)
	Visit           func(format.Entry)
	Warn            func(Warning)
}

// ToTar writes the selected entries to w as a tar stream in the pax format.
// Sparse files stay sparse. Names, modes and devices are passed on as they are,
// unsafe or not.
//
// Lost files are left out. To that end a file is held back until all of it has
// been read, in a temporary file if it is over 16 MiB.
func ToTar(ctx context.Context, src *Source, w io.Writer, o TarOptions) (Stats, error) {
	picker, err := newPicker(o.Selection, o.StripComponents, nil)
	if err != nil {
		return Stats{}, err
	}
	j, err := picker.contents(ctx, src, o.Threads)
	if err != nil {
		return Stats{}, err
	}
	out := bufio.NewWriterSize(contextWriter{ctx, w}, outputBuffer)
	c := &conversion{
		reporter: reporter{warn: o.Warn, visit: o.Visit, progress: o.Progress},
		quota:    quota{limit: o.MaxSize}, tar: pax.NewWriter(out), streamName: o.StreamName,
	}
	defer c.tar.Drop()
	j.Piece = c.piece
	lost, err := j.run(ctx, src)
	if err == nil {
		err = cmp.Or(c.tar.Finish(), out.Flush(), picker.unmatched())
	}
	return c.stats, join(lost, err, c.reporter.err())
}

type conversion struct {
	reporter   reporter
	quota      quota
	tar        *pax.Writer
	streamName string
	stats      Stats
}

func (c *conversion) piece(p *walk.Piece) error {
	if p.Type == format.TypeStream {
		if p.Name = c.streamName; p.Name == "" {
			return ErrNameless
		}
	}
	if p.Broken || p.Withdrawn {
		c.tar.Drop()
		return nil
	}
	if err := c.quota.piece(p); err != nil {
		return err
	}
	c.reporter.piece(p)
	err := c.write(p)
	if errors.Is(err, pax.ErrUnfit) || errors.Is(err, dest.ErrNoTarget) {
		c.reporter.report(p.Name, err, true)
		return nil
	}
	if err == nil && p.Last {
		c.stats.Entries++
		c.stats.Bytes += p.Size
	}
	return err
}

func (c *conversion) write(p *walk.Piece) error {
	if p.Type == format.TypeHardLink && p.Link == "" {
		return dest.ErrNoTarget
	}
	if p.First && p.Last && !p.Sparse {
		return c.tar.Add(&p.Entry, p.Data)
	}
	for off, data := range p.Runs() {
		if err := c.tar.Hold(data, off); err != nil {
			return err
		}
	}
	if !p.Last {
		return nil
	}
	return c.tar.AddHeld(&p.Entry)
}

// A contextWriter lets a context end a long copy.
type contextWriter struct {
	ctx context.Context
	w   io.Writer
}

func (c contextWriter) Write(p []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.w.Write(p)
}
