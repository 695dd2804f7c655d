package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/pack/compare"
	"github.com/hamper-archive/hamper/pack/foreign"
	"github.com/hamper-archive/hamper/unpack"
)

// remove removes an operand that has been packed, if the result decodes to the same.
func (c *compressor) remove(operand, result string) error {
	path, err := ownName(operand)
	if err != nil {
		return err
	}
	if c.zWidth != 0 {
		return c.removeBehindZ(path, result)
	}
	src, err := unpack.Open(result, unpack.SourceOptions{Progress: c.stderr.Add})
	if err != nil {
		return err
	}
	defer src.Close()
	src.UseKeys(c.ownKeys())
	defer c.bar("comparing", src.Size())()
	entries := unpack.NewReader(c.ctx, src)
	defer entries.Close()
	return compare.Remove(c.ctx, entries, path)
}

func (c *compressor) removeBehindZ(path, result string) error {
	packed, err := openInput(result)
	if err != nil {
		return err
	}
	defer packed.close()
	decoded, err := foreign.Compress.Open(packed.reader, foreign.Options{})
	if err != nil {
		return err
	}
	defer decoded.Close()
	return compare.Remove(c.ctx, &oneStream{Reader: decoded}, path)
}

// oneStream gives bytes as the only entry of an archive.
type oneStream struct {
	io.Reader
	given bool
}

func (s *oneStream) Next() (format.Entry, error) {
	if s.given {
		return format.Entry{}, io.EOF
	}
	s.given = true
	return format.Entry{Type: format.TypeStream, Size: format.UnknownSize}, nil
}

// removeArchive removes the file of an archive that has been unpacked.
func removeArchive(a *archive) error {
	switch {
	case a.in == nil || a.foreign == "" && len(volumesOf(a.operand)) > 1:
		return errors.New("--rm leaves volumes alone")
	case !a.in.info.Mode().IsRegular():
		return errors.New("it is not a regular file")
	case a.shared:
		return errors.New("the file holds other data as well")
	}
	a.close()
	return removeUnchanged(a.operand, a.in.info)
}

// removeUnchanged removes a file, unless it is no longer the one that was read.
func removeUnchanged(name string, before fs.FileInfo) error {
	now, err := os.Stat(name)
	if err != nil {
		return err
	}
	if !os.SameFile(before, now) || before.Size() != now.Size() || !before.ModTime().Equal(now.ModTime()) {
		return errors.New("it has changed since it was read")
	}
	return os.Remove(name)
}

// notRemoved words the failure of --rm after what was done, if it failed.
func notRemoved(done string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, compare.ErrPartial):
		return fmt.Errorf("%s, but %w", done, err)
	}
	return fmt.Errorf("%s, but not removed: %w", done, err)
}
