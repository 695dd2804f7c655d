// Package readback removes the files that an archive has been shown to hold.
package readback

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack"
)

// ErrDiffers means that an input is not what was packed.
var ErrDiffers = errors.New("differs from what was read back")

// ErrPartial means that some files were removed, and others stay.
var ErrPartial = errors.New("removed only in part")

// A match is a file as it was when it was found equal to its entry.
type match struct {
	name string
	info fs.FileInfo
}

// Remove decodes the archive in src, which was made from path alone, and
// compares each entry with its file. Only if all are equal does it remove
// them. A file that the archive does not hold is never removed.
func Remove(ctx context.Context, src *unpack.Source, path string) error {
	path = filepath.Clean(path)
	parent, err := os.OpenRoot(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer parent.Close()
	at := newCursor(parent)
	defer at.close()
	matches, err := compare(ctx, src, at, filepath.Base(path))
	if err != nil {
		return err
	}
	if len(matches) == 0 {
		return fmt.Errorf("%q is not in the archive", path)
	}
	var first error
	removed := false
	for _, m := range slices.Backward(matches) {
		if err := ctx.Err(); err != nil {
			return err
		}
		err := m.remove(at)
		first, removed = cmp.Or(first, err), removed || err == nil
	}
	if first != nil && removed {
		return fmt.Errorf("%w: %w", ErrPartial, first)
	}
	return first
}

func (m match) remove(at *cursor) error {
	dir, base, now, err := at.lstat(m.name)
	if err != nil {
		return fmt.Errorf("%q: %w", m.name, cmp.Or(errors.Unwrap(err), err))
	}
	if !Unchanged(m.info, now) {
		return fmt.Errorf("%q has changed since it was packed", m.name)
	}
	if err = dir.Remove(base); errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%q holds files that the archive lacks", m.name)
	} else if err != nil {
		return fmt.Errorf("%q: %w", m.name, cmp.Or(errors.Unwrap(err), err))
	}
	return nil
}

// Unchanged reports whether two looks at a name found the same, unmodified file.
func Unchanged(before, now fs.FileInfo) bool {
	return os.SameFile(before, now) && (now.IsDir() || before.Size() == now.Size() && before.ModTime().Equal(now.ModTime()))
}

func compare(ctx context.Context, src *unpack.Source, at *cursor, base string) ([]match, error) {
	r := unpack.NewReader(ctx, src)
	defer r.Close()
	var matches []match
	var c Comparer
	targets := newCursor(at.levels[0].dir)
	defer targets.close()
	for {
		e, err := r.Next()
		if errors.Is(err, io.EOF) {
			return matches, nil
		} else if err != nil {
			return nil, err
		}
		if e.Type == format.TypeStream {
			e.Name = base
		}
		if e.Name != base && !strings.HasPrefix(e.Name, base+"/") || !isClean(e.Name) {
			return nil, fmt.Errorf("the archive holds %q, which is no part of the input", e.Name)
		}
		dir, name, info, err := at.lstat(e.Name)
		if err == nil && e.Type == format.TypeHardLink {
			err = sameFile(targets, e.Link, info)
		} else if err == nil {
			err = c.entry(dir, name, &e, info, r)
		}
		if err != nil {
			return nil, fmt.Errorf("%q: %w", e.Name, err)
		}
		matches = append(matches, match{e.Name, info})
	}
}

func isClean(name string) bool {
	return filepath.IsLocal(name) && filepath.ToSlash(filepath.Clean(name)) == name
}

// sameFile reports whether info describes the file target.
func sameFile(at *cursor, target string, info fs.FileInfo) error {
	if !isClean(target) {
		return ErrDiffers
	}
	_, _, first, err := at.lstat(target)
	if err != nil || os.SameFile(first, info) {
		return err
	}
	return ErrDiffers
}

// A Comparer compares streams. The zero value is ready, and keeps its buffers.
type Comparer struct{ a, b []byte }

func (c *Comparer) entry(dir *os.Root, name string, e *format.Entry, info fs.FileInfo, content io.Reader) error {
	switch {
	case e.FileMode().Type() != info.Mode().Type():
		return ErrDiffers
	case e.Type == format.TypeSymlink:
		target, err := dir.Readlink(name)
		if err != nil || filepath.ToSlash(target) == e.Link {
			return err
		}
		return ErrDiffers
	case e.Type.HasContent():
		f, err := dir.Open(name)
		if err != nil {
			return err
		}
		defer f.Close()
		return c.Equal(f, content)
	}
	return nil
}

// Equal reads both streams to their ends. If they differ, it returns [ErrDiffers].
func (c *Comparer) Equal(a, b io.Reader) error {
	if c.a == nil {
		c.a, c.b = make([]byte, 256<<10), make([]byte, 256<<10)
	}
	for {
		x, err := fill(a, c.a)
		if err != nil {
			return err
		}
		y, err := fill(b, c.b)
		if err != nil {
			return err
		}
		if !bytes.Equal(x, y) {
			return ErrDiffers
		}
		if len(x) < len(c.a) {
			return nil
		}
	}
}

// fill reads until buf is full or r ends. Unlike [io.ReadFull], it keeps an
// [io.ErrUnexpectedEOF] of r apart from a short last piece.
func fill(r io.Reader, buf []byte) ([]byte, error) {
	n := 0
	for n < len(buf) {
		more, err := r.Read(buf[n:])
		if n += more; errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
	}
	return buf[:n], nil
}
