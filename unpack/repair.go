package unpack

import (
	"bufio"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/hamper-archive/hamper/format/armor"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/format/volume"
)

// RepairOptions say where [Repair] writes. With neither Output nor Writer it
// repairs in place the archive that [Open] was given.
type RepairOptions struct {
	Output    string    // a new file, or the base name of new volumes if the archive has them
	Writer    io.Writer // gets all the volumes' sectors as one stream
	Overwrite bool      // Output may exist
}

// A RepairResult tells what [Repair] found and did.
type RepairResult struct {
	Reports []Report // on the archives before the repair
	Written int64    // bytes
	// Rewritten says that a repair in place had to replace the whole file,
	// because sectors had moved.
	Rewritten bool
}

// Repair restores the bytes that were packed, parity included, without
// recompressing. It writes nothing until every block has been checked; if data
// is lost, it writes nothing at all and the error is a [*LostError].
//
// In place it writes only damaged sectors, or else replaces the file at once, so
// that stopping it at any moment leaves the archive no worse.
func Repair(ctx context.Context, src *Source, o RepairOptions) (RepairResult, error) {
	all, err := examineAll(ctx, src)
	result := RepairResult{Reports: reportsOf(all)}
	if err != nil {
		return result, err
	}
	for _, e := range all {
		if e.State == Lost {
			return result, e.Lost
		}
	}
	in := src.inputs[0]
	switch {
	case o.Writer != nil:
		result.Written, err = rewriteTo(ctx, o.Writer, all, in.armored)
	case o.Output != "":
		result.Written, err = rewrite(ctx, destination{o.Output, o.Overwrite, in.perm()}, all, in.armored)
	default:
		err = repairInPlace(ctx, in, all, &result)
	}
	return result, err
}

// perm returns the permissions for a new copy of the input, which must not be
// open to more people than the input is.
func (in *input) perm() fs.FileMode {
	if len(in.paths) > 0 {
		if info, err := os.Stat(in.paths[0]); err == nil {
			return info.Mode().Perm()&0o666 | 0o600
		}
	}
	return 0o666
}

type destination struct {
	name      string
	overwrite bool
	perm      fs.FileMode
}

// create makes files that appear only if fill succeeds.
func (d destination) create(numbered bool, fill func(*volume.Set) (int64, error)) (int64, error) {
	set, err := volume.CreatePerm(d.name, numbered, d.overwrite, d.perm)
	if err != nil {
		return 0, err
	}
	defer set.Abort()
	n, err := fill(set)
	if pe, ok := errors.AsType[*fs.PathError](err); ok && set.Holds(filepath.Base(pe.Path)) {
		return 0, &fs.PathError{Op: pe.Op, Path: d.name, Err: pe.Err}
	} else if err != nil {
		return 0, err
	}
	return n, set.Commit()
}

// createFile is create for one file, written in order.
func (d destination) createFile(fill func(io.Writer) (int64, error)) (int64, error) {
	return d.create(false, func(set *volume.Set) (int64, error) {
		file, err := set.File(0)
		if err != nil {
			return 0, err
		}
		return fill(file)
	})
}

// rewrite writes healed archives to new files.
func rewrite(ctx context.Context, d destination, all []examined, armored bool) (int64, error) {
	e := all[0]
	if len(all) > 1 || armored || !e.Protected {
		return d.createFile(func(w io.Writer) (int64, error) { return rewriteTo(ctx, w, all, armored) })
	}
	return d.create(e.Layout.VolumeSize != 0 || e.Layout.Spread != 0, func(set *volume.Set) (int64, error) {
		open := func(i int) (sector.File, error) { return set.File(i) }
		w, err := sector.NewFileWriter(ctx, open, e.ID, e.Layout.Protection, 0)
		if err != nil {
			return 0, err
		}
		return e.Layout.Size(), e.reseal(w)
	})
}

// rewriteTo writes healed archives one after the other.
func rewriteTo(ctx context.Context, w io.Writer, all []examined, armored bool) (int64, error) {
	counted := &countingWriter{w: w}
	buffered := bufio.NewWriter(counted)
	for _, e := range all {
		if !armored {
			if err := e.writeTo(ctx, buffered); err != nil {
				return counted.n, err
			}
			continue
		}
		text := armor.NewWriter(buffered)
		if err := e.writeTo(ctx, text); err != nil {
			return counted.n, err
		}
		if err := text.Close(); err != nil {
			return counted.n, err
		}
	}
	err := buffered.Flush()
	return counted.n, err
}

func (e examined) writeTo(ctx context.Context, w io.Writer) error {
	if !e.Protected {
		return e.stream.Copy(w)
	}
	sectors, err := sector.NewWriter(ctx, w, e.ID, e.Layout.Protection, 0)
	if err != nil {
		return err
	}
	return e.reseal(sectors)
}

// reseal passes the healed stream through w. The sectors follow from the
// stream, the id and the protection alone, so they come out as they were.
func (e examined) reseal(w *sector.Writer) error {
	defer w.Abort()
	if err := e.stream.Copy(w); err != nil {
		return err
	}
	return w.Close()
}

type countingWriter struct {
	w io.Writer
	n int64
}

func (c *countingWriter) Write(p []byte) (int, error) {
	n, err := c.w.Write(p)
	c.n += int64(n)
	return n, err
}
