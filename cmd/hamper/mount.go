package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/signal"
	"path/filepath"
	"runtime"
	"slices"
	"syscall"

	"github.com/urfave/cli/v2"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/escape"
	"github.com/hamper-archive/hamper/cmd/hamper/internal/units"
	"github.com/hamper-archive/hamper/unpack"
	"github.com/hamper-archive/hamper/unpack/mount"
)

func mountCommand() *cli.Command {
	return &cli.Command{
		Name:      "mount",
		Usage:     "show an archive as a read-only directory",
		ArgsUsage: "ARCHIVE DIR",
		Description: `It stays in the foreground until Ctrl-C or umount, and heals as it reads. Only
bytes that are lost give an I/O error. It needs Linux, or macOS with macFUSE.

Example:
  hamper mount photos.hamp /mnt/photos`,
		Flags:  []cli.Flag{quietFlag(), mapfileFlag(), archiveFlag(), retriesFlag()},
		Action: action(2, 2, (*job).mount),
	}
}

func (j *job) mount(operands []string) error {
	if runtime.GOOS != "linux" && runtime.GOOS != "darwin" { // Nothing else about the operands matters then.
		return mount.Serve(j.ctx, nil, "", mount.Options{})
	}
	dir := operands[1]
	j.stderr.Allow(false)
	return j.withArchive(operands[0], func(a *archive) error {
		if err := checkMountPoint(a, dir); err != nil {
			return err
		}
		a.inPart = true
		return j.read(a, func(src *unpack.Source) error { return j.serve(src, a.operand, dir) })
	})
}

// serve mounts src until it is unmounted or a signal comes. That is how the command
// is meant to end, so the error tells only of failures, and of what was lost.
func (j *job) serve(src *unpack.Source, operand, dir string) error {
	ctx, cancel := context.WithCancel(j.ctx)
	defer cancel()
	fsys, err := unpack.OpenFS(ctx, src)
	if fsys == nil {
		return err
	}
	name := label(operand)
	var losses losses
	if losses.add(err); err != nil {
		j.note(name, "damaged beyond repair; the rest is shown")
	}
	o := mount.Options{
		Source: escape.Name(name),
		Ready:  func() { j.note(name, "mounted on "+escape.Name(dir)+"; Ctrl-C or umount ends this") },
		Omitted: func(count int, example string) {
			j.fail(name, fmt.Errorf("%s left out, such as %.200q, whose name no file here can have; hamper cat can still read a file's contents",
				units.Count(int64(count), "entry"), example))
		},
		Failed: func(file string, err error) {
			if ctx.Err() == nil {
				j.note(file, "a part of it cannot be read")
				losses.add(err)
			}
		},
	}
	if stream := unpackedName(operand, ""); stream != "" {
		o.StreamName = filepath.Base(stream)
	}
	endings := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as under nohup
		endings = append(endings, syscall.SIGHUP)
	}
	signal.Ignore(syscall.SIGPIPE) // A message that nobody reads must not leave a dead mount.
	ended, stop := signal.NotifyContext(j.ctx, endings...)
	defer stop()
	context.AfterFunc(ended, cancel)
	if err = mount.Serve(ctx, fsys, dir, o); losses.lost != nil {
		j.note(name, "only files that were read are named here; hamper verify names all that are lost")
	}
	return errors.Join(losses.err(), err)
}

// losses gathers the errors of many reads.
type losses struct {
	lost   *unpack.LostError // for all that is lost
	others []error
}

func (l *losses) add(err error) {
	lost, ok := errors.AsType[*unpack.LostError](err)
	if !ok {
		l.others = append(l.others, err)
		return
	}
	l.lost = cmp.Or(l.lost, new(unpack.LostError))
	l.lost.Files = append(l.lost.Files, lost.Files...)
	l.lost.Unnamed, l.lost.Err = l.lost.Unnamed || lost.Unnamed, cmp.Or(l.lost.Err, lost.Err)
}

func (l *losses) err() error {
	if l.lost == nil {
		return errors.Join(l.others...)
	}
	slices.Sort(l.lost.Files)
	l.lost.Files = slices.Compact(l.lost.Files)
	return errors.Join(append(l.others, l.lost)...)
}

// checkMountPoint refuses, before a passphrase is asked for or a pipe is read, what is
// no directory. It also refuses one that holds the archive, whose files may have to be
// opened again.
func checkMountPoint(a *archive, dir string) error {
	top, err := os.Stat(dir)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return err
	case err == nil && !top.IsDir():
		return &fs.PathError{Path: dir, Err: syscall.ENOTDIR}
	case err != nil || a.operand == "-":
		return nil // Mounting has better words for other errors.
	}
	for _, path := range volumesOf(a.operand) {
		if path, err = filepath.Abs(path); err == nil {
			path, err = filepath.EvalSymlinks(path)
		}
		for ; err == nil && path != filepath.Dir(path); path = filepath.Dir(path) {
			if above, err := os.Stat(filepath.Dir(path)); err == nil && os.SameFile(top, above) {
				return &fs.PathError{Path: dir, Err: errors.New("holds the archive, which the mount would hide; choose an empty directory")}
			}
		}
	}
	return nil
}
