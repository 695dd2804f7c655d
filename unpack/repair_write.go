package unpack

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"path/filepath"

	"github.com/hamper-archive/hamper/format/armor"
	"github.com/hamper-archive/hamper/format/osdir"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/format/volume"
)

// create begins a new copy of the input, which must not be open to more people
// than the input is.
func (in *input) create(name string, numbered, overwrite bool) (*volume.Set, error) {
	if len(in.files) == 0 {
		return volume.Create(name, numbered, overwrite)
	}
	a, err := osdir.ReadAttrs(in.files[0].path)
	if err != nil {
		return nil, err
	}
	if !a.Mode.IsRegular() {
		a.UID = osdir.NoID
	}
	a = a.Access()
	a.Mode = a.Mode&0o664 | 0o600
	return volume.CreateWith(name, numbered, overwrite, &a)
}

// rewriteAs writes healed archives to a new file, or to new volumes.
func (in *input) rewriteAs(ctx context.Context, name string, overwrite bool, all []examined) (int64, error) {
	numbered := len(all) == 1 && !all[0].stream.Armored() && all[0].hasVolumes()
	set, err := in.create(name, numbered, overwrite)
	if err != nil {
		return 0, err
	}
	return commit(ctx, set, name, func() (int64, error) { return rewrite(ctx, set, all, numbered) })
}

// commit gives new files their name only if fill succeeds.
func commit(ctx context.Context, set *volume.Set, name string, fill func() (int64, error)) (int64, error) {
	defer set.Abort()
	n, err := fill()
	if pe, ok := errors.AsType[*fs.PathError](err); ok && set.Holds(filepath.Base(pe.Path)) {
		return 0, &fs.PathError{Op: pe.Op, Path: name, Err: pe.Err}
	} else if err = cmp.Or(err, context.Cause(ctx)); err != nil {
		return 0, err
	}
	return n, set.Commit()
}

// rewrite writes healed archives to the files of a set, and reads them back.
func rewrite(ctx context.Context, set *volume.Set, all []examined, numbered bool) (n int64, err error) {
	first, err := set.File(0)
	if err == nil {
		n, err = rewriteFiles(ctx, first, func(i int) (sector.File, error) { return set.File(i) }, all, numbered)
	}
	if err != nil {
		return 0, err
	}
	return n, readBack(ctx, set, numbered, len(all))
}

// rewriteFiles writes a protected archive to the files that open gives, which needs no
// temporary space. What does not fill its files alone goes to the first, in order.
func rewriteFiles(ctx context.Context, first io.Writer, open func(int) (sector.File, error), all []examined, numbered bool) (int64, error) {
	e := all[0]
	if len(all) > 1 || e.stream.Armored() || !e.Protected || e.hasVolumes() != numbered {
		return rewriteTo(ctx, first, all)
	}
	w, err := sector.NewFileWriter(ctx, open, e.ID, e.Layout.Protection, 0)
	if err != nil {
		return 0, err
	}
	return e.Layout.Size(), e.reseal(w)
}

func (e examined) hasVolumes() bool { return e.Layout.VolumeSize != 0 || e.Layout.Spread != 0 }

// readBack verifies, from the medium, the archives that a set has been given. Two
// reads of the damaged input may differ, and the output's medium may be failing too.
func readBack(ctx context.Context, set *volume.Set, numbered bool, archives int) error {
	paths, err := set.Flush()
	if err != nil {
		return err
	}
	src, in := new(Source), new(input)
	defer src.Close()
	for i, path := range paths {
		f, size, err := openFileOrPipe(path, nil)
		if err != nil {
			return err
		}
		src.closers, in.volumes = append(src.closers, f), append(in.volumes, sector.Volume{ReaderAt: f, Size: size})
		if numbered {
			in.volumes[i].Number = i + 1
		}
	}
	src.inputs = []*input{in}
	return checkWritten(ctx, src, archives)
}

// rewriteToDisk writes healed archives to the start of a disk, and reads them back.
func rewriteToDisk(ctx context.Context, name string, overwrite bool, all []examined) (int64, error) {
	disk, err := volume.OpenDevice(name, overwrite)
	if disk == nil {
		return 0, cmp.Or(err, fs.ErrNotExist)
	}
	defer disk.Abort()
	n, err := rewriteFiles(ctx, disk, func(int) (sector.File, error) { return disk.Disk(), nil }, all, false)
	if err == nil {
		err = disk.ClearRest(ctx)
	}
	if err != nil {
		return n, err
	}
	written, err := disk.Flush()
	if err != nil {
		return n, err
	}
	src := NewSource(written, n)
	defer src.Close()
	return n, cmp.Or(checkWritten(ctx, src, len(all)), disk.Commit())
}

// checkWritten returns an error unless src has so many archives, all intact.
func checkWritten(ctx context.Context, src *Source, archives int) error {
	reports, err := Verify(ctx, src)
	if ctx.Err() == nil && (err != nil || len(reports) != archives || !allIntact(reports)) {
		return errors.New("the repaired archive came back damaged; write it to another medium, with -o")
	}
	return err
}

// rewriteTo writes healed archives one after the other.
func rewriteTo(ctx context.Context, w io.Writer, all []examined) (int64, error) {
	counted := &countingWriter{w: w}
	buffered := bufio.NewWriterSize(counted, 256<<10)
	for _, e := range all {
		if !e.stream.Armored() {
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
