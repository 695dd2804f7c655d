//go:build !linux || portable

package osdir

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

// A Dir is an open directory. Its methods are safe for concurrent use.
type Dir struct{ inode }

// An inode is one entry of an open directory, or "." for the directory itself.
type inode struct {
	root *os.Root
	path string // of root
	name string
}

// Open opens the directory at path, following symbolic links.
func Open(path string) (*Dir, error) {
	root, err := os.OpenRoot(path)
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
func (d *Dir) Remove(name string) error { return cause(d.root.Remove(name)) }

// RemoveDir removes an empty directory.
func (d *Dir) RemoveDir(name string) error { return cause(d.root.Remove(name)) }

// Sync makes durable all that was flushed and committed in and below the directory.
func (d *Dir) Sync() error { return syncAll() }

// Create starts a regular file.
func (d *Dir) Create(perm fs.FileMode) (*Temp, error) {
	var file *os.File
	t, err := d.start(func(name string) (err error) {
		file, err = d.root.OpenFile(name, os.O_CREATE|os.O_EXCL|os.O_WRONLY, perm)
		return err
	})
	if err == nil {
		t.file = file
	}
	return t, err
}

// Symlink starts a symbolic link.
func (d *Dir) Symlink(target string) (*Temp, error) {
	t, err := d.start(func(name string) error { return d.root.Symlink(target, name) })
	if err == nil {
		t.symlink = true
	}
	return t, err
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
	name := tempName()
	if err := create(name); err != nil {
		return nil, cause(err)
	}
	return &Temp{inode: inode{d.root, d.path, name}}, nil
}

// Stat describes the file.
func (n inode) Stat() (Info, error) {
	st, err := n.root.Lstat(n.name)
	if err != nil {
		return Info{}, cause(err)
	}
	const kept = fs.ModeDir | fs.ModeSymlink | fs.ModePerm | fs.ModeSetuid | fs.ModeSetgid | fs.ModeSticky
	info := Info{Mode: st.Mode() & kept}
	return info, n.identify(st, &info)
}

// Chown sets the owner.
func (n inode) Chown(uid, gid uint32) error { return cause(n.root.Lchown(n.name, int(uid), int(gid))) }

// Chmod sets the mode. It must not be called for a symbolic link.
func (n inode) Chmod(mode fs.FileMode) error { return cause(n.root.Chmod(n.name, mode)) }

// SetTime sets the modification time.
func (n inode) SetTime(t time.Time) error { return cause(n.root.Chtimes(n.name, time.Time{}, t)) }

// cause strips the temporary name from an error.
func cause(err error) error {
	if inner := errors.Unwrap(err); inner != nil {
		return inner
	}
	return err
}
