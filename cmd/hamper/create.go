package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/escape"
	"github.com/hamper-archive/hamper/pack"
	"github.com/hamper-archive/hamper/unpack"
)

// A filling is what goes into a new archive.
type filling struct {
	label string
	size  func(context.Context) int64 // for the progress bar
	add   func(*pack.Writer) error
}

// create makes an archive. If files were left out it is made all the same,
// and the error wraps [pack.ErrIncomplete].
func (j *job) create(out output, o pack.Options, f filling) (stats pack.Stats, err error) {
	out.binary = !o.Armor
	o.Attrs, o.OnEntry, o.Progress, o.Warn = out.attrs, out.onEntry(o.OnEntry), j.stderr.Add, j.packWarning
	fill := func(w *pack.Writer, err error) error {
		if err != nil {
			return err
		}
		j.made = w.Identity()
		defer j.stderr.Start(escape.Name(f.label), f.size)()
		if err := f.add(w); err != nil {
			w.Abort()
			return err
		}
		err = w.Close()
		stats = w.Stats()
		return err
	}
	if isDisk(out.name) {
		err = j.forbid("a disk as the output", "volume-size", "spread")
	} else if d, err := j.direct(out); err != nil {
		return stats, err
	} else if d != nil {
		if err = j.forbid("a pipe or a device as the output", "verify", "volume-size", "spread"); err == nil {
			err = fill(pack.NewWriter(j.ctx, d.Writer, o))
		}
		return stats, closeDirect(d, err)
	}
	if err != nil {
		return stats, err
	}
	if j.flags.Bool("verify") || j.removing() {
		o.Verify, o.VerifyDisk = j.readBack, j.readBackDisk
	}
	err = j.guard(func() error { return fill(pack.Create(j.ctx, out.name, o)) })
	return stats, err
}

func (j *job) packWarning(w *pack.Warning) {
	if w.Incomplete {
		j.fail(w.Path, w.Err)
	} else if !j.quiet {
		j.say(describe(w.Path, w.Err))
	}
}

// readBack verifies the files of an archive that has just been written.
func (j *job) readBack(paths []string) error {
	src, err := unpack.Open(paths[0], unpack.SourceOptions{})
	if err != nil {
		return err
	}
	defer src.Close()
	return j.demandIntact(src, ", so it was discarded; write it to another medium")
}

// readBackDisk verifies an archive that has just been written to a disk.
func (j *job) readBackDisk(archive *io.SectionReader) error {
	src := unpack.NewSource(archive, archive.Size())
	defer src.Close()
	return j.demandIntact(src, "; write it to another medium")
}

// demandIntact fails on any damage at all, and adds advice to the error.
func (j *job) demandIntact(src *unpack.Source, advice string) error {
	src.UseKeys(j.ownKeys())
	err := unpack.ReadBack(j.ctx, src)
	if errors.Is(err, unpack.ErrNotIntact) {
		return fmt.Errorf("%w%s", err, advice)
	}
	return err
}

// treeSize returns a function that adds up the files at and below paths.
func treeSize(paths ...string) func(context.Context) int64 {
	return func(ctx context.Context) (total int64) {
		for _, path := range paths {
			// What cannot be read is reported by those who pack it.
			_ = filepath.WalkDir(path, func(_ string, d fs.DirEntry, err error) error {
				if err == nil && d.Type().IsRegular() {
					if info, err := d.Info(); err == nil {
						total += info.Size()
					}
				}
				return ctx.Err()
			})
		}
		return total
	}
}

// streamFilling packs an input's bytes as a stream without a name.
func (j *job) streamFilling(in *input) filling {
	return filling{
		label: label(in.operand),
		size:  func(context.Context) int64 { return in.size() },
		add:   func(w *pack.Writer) error { return w.AddStream(in.stream(j.ctx, nil)) },
	}
}
