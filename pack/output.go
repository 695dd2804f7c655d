package pack

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/armor"
	"github.com/hamper-archive/hamper/format/quote"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/format/volume"
	"github.com/hamper-archive/hamper/pack/internal/fsys"
)

// An output is the layers under the block stream. Those not in use are nil.
type output struct {
	stream  io.Writer // takes the block stream
	sectors *sector.Writer
	armor   io.WriteCloser
	counter counter
	set     *volume.Set
	device  *volume.Device
	name    string // given to Create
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
		out.leaveOut(f)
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

// leaveOut keeps f, which the archive goes to, out of the archive.
func (out *output) leaveOut(f *os.File) {
	if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
		out.self = append(out.self, ownFile{info: info})
	}
}

// toName stacks the layers on the file or volumes called name.
func (out *output) toName(ctx context.Context, name string, id format.ID, o *Options) (err error) {
	out.name = name
	if !o.split() {
		if err := o.checkReadBack(name); err != nil {
			return err
		}
		if out.device, err = volume.OpenDevice(name, o.Overwrite); err != nil {
			return err
		} else if out.device != nil && out.device.Disk() != nil && !o.Armor && !o.Unprotected {
			return out.toFiles(ctx, func(int) (sector.File, error) { return out.device.Disk(), nil }, id, o)
		} else if out.device != nil {
			out.leaveOut(out.device.File())
			return out.toStream(ctx, out.device, id, o)
		}
	}
	if o.Attrs != nil {
		out.set, err = volume.CreateWith(name, o.split(), o.Overwrite, o.Attrs)
	} else {
		out.set, err = volume.CreatePerm(name, o.split(), o.Overwrite, o.Perm)
	}
	if err != nil {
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
	return out.toFiles(ctx, func(i int) (sector.File, error) {
		f, err := out.set.File(i)
		return &fsys.Eager{File: f}, err
	}, id, o)
}

// toFiles puts sectors on files, which are read back for the parity.
func (out *output) toFiles(ctx context.Context, open func(int) (sector.File, error), id format.ID, o *Options) (err error) {
	out.sectors, err = sector.NewFileWriter(ctx, open, id, o.Protection, o.workers())
	out.stream = out.sectors
	return err
}

// checkReadBack refuses, before it is opened, a device that is to be verified
// and cannot be.
func (o *Options) checkReadBack(name string) error {
	if o.Verify == nil && o.VerifyDisk == nil || !volume.IsDevice(name) || o.VerifyDisk != nil && volume.IsDisk(name) {
		return nil
	}
	return fmt.Errorf("%s is no regular file, so the archive cannot be read back: %w", quote.Path(name), errors.ErrUnsupported)
}

// finish ends the layers from the top down, and returns the archive's size.
func (out *output) finish(ctx context.Context, o *Options) (int64, error) {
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
		return out.commit(ctx, o.Verify)
	case out.device != nil:
		return out.device.Written(), out.commitDevice(ctx, o.VerifyDisk)
	}
	return out.counter.n, nil
}

func (out *output) commitDevice(ctx context.Context, verify func(*io.SectionReader) error) error {
	if err := out.device.ClearRest(ctx); err != nil {
		return err
	}
	if verify != nil {
		archive, err := out.device.Flush()
		if err != nil {
			return err
		}
		if err := verify(archive); err != nil {
			return fmt.Errorf("reading the archive back: %w", err)
		}
	}
	return out.device.Commit()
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
		out.device.Abort()
	}
}
