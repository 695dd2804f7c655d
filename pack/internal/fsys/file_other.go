//go:build !linux && !darwin

package fsys

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/hamper-archive/hamper/format"
)

// A File is an open file or directory.
type File struct{ file *os.File }

// WorkingDir returns the directory that the user's paths start from. It must
// not be closed.
func WorkingDir() File { return File{} }

func (f *File) join(name string) string {
	if f.file == nil {
		return name
	}
	return f.file.Name() + string(filepath.Separator) + name
}

// cause drops the path from an error, since the caller adds its own.
func cause(err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return e.Err
	}
	return err
}

// HasDevices says whether an [ID] tells which file system a file is on.
const HasDevices = false

// HasOwners says whether owners and extended attributes are read.
const HasOwners = false

// Open opens name in the directory f. It follows a symlink in any case.
func (f *File) Open(name string, _ bool) (File, error) {
	file, err := os.Open(f.join(name))
	return File{file}, cause(err)
}

// OpenDir opens the directory name in f, through a symlink only if asked to.
func (f *File) OpenDir(name string, follow bool) (File, error) {
	var st Stat
	if err := f.StatOf(name, follow, &st); err != nil {
		return File{}, err
	} else if st.Type != format.TypeDir {
		return File{}, syscall.ENOTDIR
	}
	return f.Open(name, follow)
}

// Remove removes name from the directory f.
func (f *File) Remove(name string, _ bool) error { return cause(os.Remove(f.join(name))) }

// Close closes f. Nothing was written, so nothing can fail.
func (f *File) Close() { _ = f.file.Close() }

// Stat describes f.
func (f *File) Stat(st *Stat) error { return st.fill(f.file.Stat()) }

// StatOf describes name in the directory f or, with follow, what it points to.
func (f *File) StatOf(name string, follow bool, st *Stat) error {
	if follow {
		return st.fill(os.Stat(f.join(name)))
	}
	return st.fill(os.Lstat(f.join(name)))
}

func (st *Stat) fill(info fs.FileInfo, err error) error {
	if err != nil {
		return cause(err)
	}
	*st = Stat{Entry: format.Entry{Mode: info.Mode(), ModTime: info.ModTime()}, Links: 1, info: info}
	switch info.Mode().Type() {
	case 0:
		st.Size, st.weightless = info.Size(), info.Size() == 0
	case fs.ModeDir:
		st.Type = format.TypeDir
	case fs.ModeSymlink:
		st.Type = format.TypeSymlink
	case fs.ModeNamedPipe:
		st.Type = format.TypeFIFO
	case fs.ModeSocket:
		st.Special = true
	default:
		return errors.New("files of this type cannot be packed on this system")
	}
	return nil
}

// Identify returns the zero ID.
func Identify(fs.FileInfo) ID { return ID{} }

// Readlink returns the target of the symlink name in the directory f.
func (f *File) Readlink(name string) (string, error) {
	target, err := os.Readlink(f.join(name))
	return filepath.ToSlash(target), cause(err)
}

// List returns the children of the directory f in no order, with those read so
// far on error.
func (f *File) List([]byte) ([]Child, error) {
	names, err := f.file.Readdirnames(-1)
	children := make([]Child, len(names))
	for i, name := range names {
		children[i].Name = name
	}
	return children, cause(err)
}

// Xattrs returns no attributes.
func (*File) Xattrs() ([]format.Xattr, error) { return nil, nil }

// XattrsOf returns no attributes.
func (*File) XattrsOf(_, _ string, _ bool) ([]format.Xattr, error) { return nil, nil }

// readAt gives 0 and no error at the end of the file.
func (f *File) readAt(p []byte, offset int64) (int, error) {
	n, err := f.file.ReadAt(p, offset)
	if errors.Is(err, io.EOF) {
		return n, nil
	}
	return n, cause(err)
}

func (*File) extents(int64) ([]format.Extent, bool) { return nil, false }
