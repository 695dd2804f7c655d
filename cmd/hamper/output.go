package main

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"os"

	"github.com/hamper-archive/hamper/format/osdir"
	"github.com/hamper-archive/hamper/format/volume"
)

var errIsDirectory = errors.New("is a directory; name a file for the output with -o")

// An output is where a result goes.
type output struct {
	name   string       // "-" for standard output
	attrs  *osdir.Attrs // of a new file; nil for the default
	narrow bool         // each entry that goes into it is to narrow attrs
	binary bool         // not for a terminal
}

// A direct is an output that is written as it is.
type direct struct {
	io.Writer
	device *volume.Device // nil for standard output
}

// direct opens the output if it is standard output, a FIFO or a device. For a
// file that is yet to be made, it returns nil.
func (j *job) direct(o output) (*direct, error) {
	if err := j.distinctFromFlags(o.name); err != nil {
		return nil, err
	}
	d, file := &direct{Writer: os.Stdout}, os.Stdout
	if info, err := os.Stat(o.name); o.name != "-" && (err != nil || !isStdout(o.name, info)) {
		if err == nil && info.IsDir() {
			return nil, &fs.PathError{Path: o.name, Err: errIsDirectory}
		}
		if d.device, err = volume.OpenDevice(o.name, j.force); d.device == nil {
			return nil, err
		}
		d.Writer, file = d.device, d.device.File()
	}
	if isTerminal(file) {
		if j.stderr.Allow(false); o.binary {
			return nil, closeDirect(d, errors.New("compressed data is not written to a terminal; redirect it, or use -o FILE or --armor"))
		}
	}
	return d, nil
}

// isStdout reports whether name is a link to standard output, like /dev/stdout.
func isStdout(name string, info fs.FileInfo) bool {
	stdout, err := os.Stdout.Stat()
	if err != nil || !os.SameFile(info, stdout) {
		return false
	}
	link, err := os.Lstat(name)
	return err == nil && !link.Mode().IsRegular()
}

// isDisk reports whether an output is a block device that hamper opens itself,
// and so can sync and read back.
func isDisk(name string) bool {
	info, err := os.Stat(name)
	return err == nil && name != "-" && volume.IsDisk(name) && !isStdout(name, info)
}

// closeDirect finishes a direct output, whose writing ended with err.
func closeDirect(d *direct, err error) error {
	if d.device == nil {
		return err
	}
	if err != nil {
		d.device.Abort()
		return err
	}
	return d.device.Commit()
}

// write has produce write the output. A file gets its name only when it is
// complete and synced.
func (j *job) write(o output, produce func(io.Writer) error) error {
	if f, err := j.direct(o); err != nil {
		return err
	} else if f != nil {
		return closeDirect(f, produce(f))
	}
	return j.guard(func() error {
		set, err := o.create(j.force)
		if err != nil {
			return err
		}
		defer set.Abort()
		f, err := set.File(0)
		if err != nil {
			return err
		}
		if err := cmp.Or(produce(f), j.ctx.Err()); err != nil {
			if pe, ok := errors.AsType[*fs.PathError](err); ok && pe.Path == f.Name() {
				return &fs.PathError{Op: pe.Op, Path: o.name, Err: pe.Err}
			}
			return err
		}
		return set.Commit()
	})
}

func (o output) create(overwrite bool) (*volume.Set, error) {
	if o.attrs != nil {
		return volume.CreateWith(o.name, false, overwrite, o.attrs)
	}
	return volume.Create(o.name, false, overwrite)
}

// writable refuses, ahead of long work, an output that write would refuse after it.
func (j *job) writable(name string) error {
	if info, err := os.Lstat(name); err == nil && info.Mode().IsRegular() && name != "-" && !j.force {
		return &fs.PathError{Path: name, Err: fs.ErrExist}
	}
	return nil
}

// outputLabel is how messages call an output.
func outputLabel(name string) string {
	if name == "-" {
		return "stdout"
	}
	return name
}
