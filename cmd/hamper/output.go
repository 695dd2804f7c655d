package main

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"os"
	"time"

	"github.com/hamper-archive/hamper/format/volume"
)

var errIsDirectory = errors.New("is a directory; name a file for the output with -o")

// An output is where a result goes.
type output struct {
	name    string      // "-" for standard output
	perm    fs.FileMode // of a new file; 0 for the default
	modTime time.Time   // of a new file; zero for the present
	binary  bool        // not for a terminal
}

// like gives the output the permissions and the time of the file it is made
// from, as gzip does, so that what was private stays so.
func (o output) like(info fs.FileInfo) output {
	if info.Mode().IsRegular() {
		o.perm, o.modTime = info.Mode().Perm(), info.ModTime()
	} else if info.IsDir() {
		o.perm = info.Mode().Perm()&0o644 | 0o600
	}
	return o
}

// direct opens the output if it is to be written as it is: standard output, a
// FIFO or a device. For a file that is yet to be made, it returns nil.
func (j *job) direct(o output) (*os.File, error) {
	f := os.Stdout
	if o.name != "-" {
		info, err := os.Stat(o.name)
		switch {
		case err != nil:
			return nil, nil
		case isStdout(o.name, info):
		case info.IsDir():
			return nil, &fs.PathError{Path: o.name, Err: errIsDirectory}
		case info.Mode().IsRegular():
			return nil, nil
		case info.Mode().Type() == fs.ModeDevice && !j.force:
			return nil, &fs.PathError{Path: o.name, Err: errors.New("is a disk; use -f to overwrite it")}
		default:
			if f, err = os.OpenFile(o.name, os.O_WRONLY, 0); err != nil {
				return nil, err
			}
		}
	}
	if o.binary && isTerminal(f) {
		_ = closeDirect(f, nil) // Nothing was written.
		return nil, errors.New("compressed data is not written to a terminal; redirect it, or use -o FILE or --armor")
	}
	return f, nil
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

// closeDirect finishes a direct output, whose writing ended with err.
func closeDirect(f *os.File, err error) error {
	if f == os.Stdout {
		return err
	}
	if info, statErr := f.Stat(); err == nil && statErr == nil && info.Mode().Type() == fs.ModeDevice {
		err = f.Sync()
	}
	return errors.Join(err, f.Close())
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
		set, err := volume.CreatePerm(o.name, false, j.force, cmp.Or(o.perm, 0o666))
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
		if err := set.Commit(); err != nil {
			return err
		}
		o.stamp()
		return nil
	})
}

// stamp sets the mode, which the umask may have narrowed, and the time of a
// finished file. A file system that has neither is no reason to fail.
func (o output) stamp() {
	if !o.modTime.IsZero() {
		_ = os.Chmod(o.name, o.perm)
		_ = os.Chtimes(o.name, time.Time{}, o.modTime)
	}
}

// distinct refuses an output that is one of the inputs, which even -f must not lose.
func distinct(out string, inputs ...string) error {
	stat := func(name string, standard *os.File) (fs.FileInfo, error) {
		if name == "-" {
			return standard.Stat()
		}
		return os.Stat(name)
	}
	target, err := stat(out, os.Stdout)
	if err != nil || !target.Mode().IsRegular() && target.Mode().Type() != fs.ModeDevice {
		return nil
	}
	for _, name := range inputs {
		if info, err := stat(name, os.Stdin); err == nil && os.SameFile(info, target) {
			return &fs.PathError{Path: label(name), Err: errors.New("is the output as well as an input; write to another file")}
		}
	}
	return nil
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
