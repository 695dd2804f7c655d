//go:build !linux || portable

package osdir

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"time"
)

// A Dir is an open directory. Its methods are safe for concurrent use.
type Dir struct{ inode }

// An inode is one entry of an open directory, or "." for the directory itself.
type inode struct {
	root root
	path string // of root
	name string
}

// Open opens the directory at path, following symbolic links.
func Open(path string) (*Dir, error) {
	root, err := os.OpenRoot(path)
	if info, statErr := os.Stat(path); errors.Is(err, fs.ErrPermission) && statErr == nil && info.IsDir() {
		return &Dir{inode{dropBox(path), path, "."}}, nil
	}
	if err != nil {
		return nil, err
	}
	return &Dir{inode{root, path, "."}}, nil
}

// OpenDir opens a subdirectory. It fails if name is a symbolic link.
func (d *Dir) OpenDir(name string) (*Dir, error) {
	info, err := d.root.Lstat(name)
	if err != nil {
		return nil, cause(err)
	}
	if info.Mode().Type() != fs.ModeDir {
		return nil, errors.New("not a directory")
	}
	root, err := d.root.OpenRoot(name)
	if err != nil {
		return nil, cause(err)
	}
	return &Dir{inode{root, filepath.Join(d.path, name), "."}}, nil
}

// Close closes the directory.
func (d *Dir) Close() error { return d.root.Close() }

// Mkdir creates a subdirectory.
func (d *Dir) Mkdir(name string, perm fs.FileMode) error { return cause(d.root.Mkdir(name, perm)) }

// Lstat describes name itself, not what it may link to.
func (d *Dir) Lstat(name string) (Info, error) { return inode{d.root, d.path, name}.Stat() }

// Remove removes name, which is not a directory.
func (d *Dir) Remove(name string) error { return inode{d.root, d.path, name}.remove() }

// RemoveDir removes an empty directory.
func (d *Dir) RemoveDir(name string) error { return inode{d.root, d.path, name}.remove() }

// Rename renames a file. Unless replace is set, it fails with [fs.ErrExist] if
// the new name is taken.
func (d *Dir) Rename(from, to string, replace bool) error {
	if replace {
		return cause(d.root.Rename(from, to))
	}
	// A link does not replace, but not every file system has links.
	if info, err := d.root.Lstat(from); err == nil && info.Mode().IsRegular() && d.root.Link(from, to) == nil {
		return d.Remove(from)
	}
	renames.Lock()
	defer renames.Unlock()
	switch _, err := d.root.Lstat(to); {
	case err == nil:
		return fs.ErrExist
	case !errors.Is(err, fs.ErrNotExist):
		return cause(err)
	}
	return cause(d.root.Rename(from, to))
}

// renames makes looking for a name and taking it one step within this process.
var renames sync.Mutex

// Native reports whether the file system is one that is known to hold all names
// and attributes, to give each file a lasting [ID], and to obey syncfs: here, never.
func (d *Dir) Native() bool { return false }

// passesACL reports whether a new file may inherit an ACL.
func (d *Dir) passesACL() bool { return true }

// OpenFile opens a regular file for reading.
func (d *Dir) OpenFile(name string) (*os.File, error) {
	if info, err := d.Lstat(name); err != nil || !info.Mode.IsRegular() {
		return nil, cmp.Or(err, fs.ErrInvalid)
	}
	f, err := d.root.OpenFile(name, os.O_RDONLY, 0)
	return f, cause(err)
}

// CreateAs is [Dir.Create] for a file that is called temp if it must have a
// temporary name.
func (d *Dir) CreateAs(temp string, perm fs.FileMode) (*Temp, error) {
	if temp == "" {
		temp = TempName()
	}
	file, err := d.root.OpenFile(temp, os.O_CREATE|os.O_EXCL|os.O_RDWR, perm)
	if err != nil {
		return nil, cause(err)
	}
	return &Temp{inode: inode{d.root, d.path, temp}, dir: d, temp: temp, file: file}, nil
}

// Symlink starts a symbolic link.
func (d *Dir) Symlink(target string) (*Temp, error) {
	return d.start(func(name string) error { return d.root.Symlink(target, name) })
}

// Link starts a hard link to the file old in the directory from.
func (d *Dir) Link(from *Dir, old string) (*Temp, error) {
	return d.start(func(name string) error { return link(inode{from.root, from.path, old}, inode{d.root, d.path, name}) })
}

// Mknod starts a FIFO or a device, as the type bits of mode say.
func (d *Dir) Mknod(mode fs.FileMode, major, minor uint32) (*Temp, error) {
	return d.start(func(name string) error { return mknod(filepath.Join(d.path, name), mode, major, minor) })
}

func (d *Dir) start(create func(name string) error) (*Temp, error) {
	name := TempName()
	if err := create(name); err != nil {
		return nil, cause(err)
	}
	return &Temp{inode: inode{d.root, d.path, name}, dir: d, temp: name}, nil
}

// Stat describes the file.
func (n inode) Stat() (Info, error) {
	st, err := n.root.Lstat(n.name)
	if err != nil {
		return Info{}, cause(err)
	}
	const kept = fs.ModeDir | fs.ModeSymlink | fs.ModePerm | fs.ModeSetuid | fs.ModeSetgid | fs.ModeSticky
	info := Info{Mode: st.Mode() & kept, ModTime: st.ModTime()}
	if st.Mode().Type()&^kept != 0 {
		info.Mode |= fs.ModeIrregular
	}
	return info, n.identify(st, &info)
}

func (n inode) chown(uid, gid uint32) error {
	return cause(n.root.Lchown(n.name, int(int32(uid)), int(int32(gid))))
}

// Chmod sets the mode. It must not be called for a symbolic link.
func (n inode) Chmod(mode fs.FileMode) error { return cause(n.root.Chmod(n.name, mode)) }

func modTime(_ string, info fs.FileInfo) time.Time { return info.ModTime() }

// cause strips the temporary name from an error.
func cause(err error) error {
	if inner := errors.Unwrap(err); inner != nil {
		return inner
	}
	return err
}

// pathOf returns a path that leads to name.
func (d *Dir) pathOf(name string) string { return filepath.Join(d.path, name) }
