package pack

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/armor"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/format/volume"
)

// An output is the layers under the block stream. Those not in use are nil.
type output struct {
	stream  io.Writer // takes the block stream
	sectors *sector.Writer
	armor   io.WriteCloser
	counter counter
	set     *volume.Set
	device  *os.File // opened by Create, and written as a stream
	name    string   // given to Create
	self    []ownFile
}

// An ownFile is a file that the archive goes to, or will replace.
type ownFile struct {
	info fs.FileInfo
	name string // its last path element; empty if it is the archive under any name
}

type counter struct {
	w io.Writer
	n int64
}

func (c *counter) Write(p []byte) (int, error) {
	n, err := c.w.Write(p)
	c.n += int64(n)
	if n < len(p) && err == nil {
		err = io.ErrShortWrite
	}
	return n, err
}

// toStream stacks the layers on w.
func (out *output) toStream(ctx context.Context, w io.Writer, id format.ID, o *Options) (err error) {
	if o.split() {
		return fmt.Errorf("%w: volumes need a file name", sector.ErrGeometry)
	}
	if f, ok := w.(*os.File); ok {
		if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
			out.self = append(out.self, ownFile{info: info})
		}
	}
	out.counter.w, out.stream = w, &out.counter
	if o.Armor {
		out.armor = armor.NewWriter(out.stream)
		out.stream = out.armor
	}
	if !o.Unprotected {
		out.sectors, err = sector.NewWriter(ctx, out.stream, id, o.Protection, o.workers())
		out.stream = out.sectors
	}
	return err
}

// toName stacks the layers on the file or volumes called name.
func (out *output) toName(ctx context.Context, name string, id format.ID, o *Options) (err error) {
	out.name = name
	if info, err := os.Stat(name); err == nil && !o.split() && isDevice(name, info) {
		return out.toDevice(ctx, info, id, o)
	}
	if out.set, err = volume.CreatePerm(name, o.split(), o.Overwrite, o.Perm); err != nil {
		return err
	}
	for _, path := range out.set.Replaces() {
		if info, err := os.Lstat(path); err == nil {
			out.self = append(out.self, ownFile{info, info.Name()})
		}
	}
	if o.Armor || o.Unprotected {
		f, err := out.set.File(0)
		if err != nil {
			return err
		}
		return out.toStream(ctx, f, id, o)
	}
	open := func(i int) (sector.File, error) { return out.set.File(i) }
	out.sectors, err = sector.NewFileWriter(ctx, open, id, o.Protection, o.workers())
	out.stream = out.sectors
	return err
}

// isDevice reports whether name is to be written to rather than replaced.
func isDevice(name string, info fs.FileInfo) bool {
	return info.Mode()&(fs.ModeDevice|fs.ModeNamedPipe) != 0 ||
		name == "/dev/stdout" || strings.HasPrefix(name, "/dev/fd/") || strings.HasPrefix(name, "/proc/self/fd/")
}

func (out *output) toDevice(ctx context.Context, info fs.FileInfo, id format.ID, o *Options) (err error) {
	if o.Verify != nil {
		return fmt.Errorf("%q is no regular file, so the archive cannot be read back: %w", out.name, errors.ErrUnsupported)
	}
	if holdsData := info.Mode().Type() == fs.ModeDevice || info.Mode().IsRegular() && info.Size() > 0; holdsData && !o.Overwrite {
		return &fs.PathError{Op: "create", Path: out.name, Err: fs.ErrExist}
	}
	if out.device, err = os.OpenFile(out.name, os.O_WRONLY|os.O_TRUNC, 0); err != nil {
		return err
	}
	return out.toStream(ctx, out.device, id, o)
}

// finish ends the layers from the top down, and returns the archive's size.
func (out *output) finish(ctx context.Context, verify func([]string) error) (int64, error) {
	if sectors := out.sectors; sectors != nil {
		if err := sectors.Close(); err != nil {
			return 0, err
		}
		out.sectors = nil
	}
	if out.armor != nil {
		if err := out.armor.Close(); err != nil {
			return 0, err
		}
	}
	switch {
	case out.set != nil:
		return out.commit(ctx, verify)
	case out.device != nil:
		if info, err := out.device.Stat(); err == nil && info.Mode()&(fs.ModeCharDevice|fs.ModeNamedPipe|fs.ModeSocket) == 0 {
			if err := out.device.Sync(); err != nil {
				return 0, err
			}
		}
		return out.counter.n, out.device.Close()
	}
	return out.counter.n, nil
}

func (out *output) commit(ctx context.Context, verify func([]string) error) (size int64, err error) {
	for i := range out.set.Paths() {
		f, err := out.set.File(i)
		if err != nil {
			return 0, err
		}
		info, err := f.Stat()
		if err != nil {
			return 0, err
		}
		size += info.Size()
	}
	if verify != nil {
		paths, err := out.set.Flush()
		if err != nil {
			return 0, err
		}
		if err := verify(paths); err != nil {
			return 0, fmt.Errorf("reading the archive back: %w", err)
		}
	}
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	return size, out.set.Commit()
}

// explain names the archive where err names one of its temporary files.
func (out *output) explain(err error) error {
	e, ok := errors.AsType[*fs.PathError](err)
	if ok && out.set != nil && out.set.Holds(lastElement(e.Path)) {
		return &fs.PathError{Op: e.Op, Path: out.name, Err: e.Err}
	}
	return err
}

func (out *output) abort() {
	if out.sectors != nil {
		out.sectors.Abort()
	}
	if out.set != nil {
		out.set.Abort()
	}
	if out.device != nil {
		_ = out.device.Close() // what it holds is given up
	}
}
