//go:build !portable

package osdir

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"sync"
	"sync/atomic"

	"golang.org/x/sys/unix"

	"github.com/hamper-archive/hamper/format/acl"
)

// A Dir is an open directory. Its methods are safe for concurrent use.
type Dir struct {
	inode
	named atomic.Bool  // files without a name cannot be had here
	acl   atomic.Int32 // 1 if it has a default ACL, -1 if not, 0 until that is known
}

// Open opens the directory at path, following symbolic links.
func Open(path string) (*Dir, error) {
	d, err := openDir(unix.AT_FDCWD, path, 0)
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: path, Err: err}
	}
	// Without /proc there may be no way to give a nameless file a name.
	d.named.Store(unix.Access(procFD, unix.X_OK) != nil)
	return d, nil
}

// OpenDir opens a subdirectory. It fails if name is a symbolic link.
func (d *Dir) OpenDir(name string) (*Dir, error) {
	sub, err := openDir(d.fd, name, unix.O_NOFOLLOW)
	if err == nil {
		sub.named.Store(d.named.Load())
	}
	return sub, err
}

func openDir(at int, name string, flags int) (*Dir, error) {
	fd, err := openat(at, name, flags|unix.O_DIRECTORY|unix.O_RDONLY, 0)
	if errors.Is(err, unix.EACCES) { // it may be writable all the same
		fd, err = openat(at, name, flags|unix.O_DIRECTORY|unix.O_PATH, 0)
	}
	if err != nil {
		return nil, err
	}
	return &Dir{inode: inode{fd: fd}}, nil
}

// Close closes the directory.
func (d *Dir) Close() error { return unix.Close(d.fd) }

// Mkdir creates a subdirectory.
func (d *Dir) Mkdir(name string, perm fs.FileMode) error {
	return retry(func() error { return unix.Mkdirat(d.fd, name, uint32(perm)) })
}

// Lstat describes name itself, not what it may link to.
func (d *Dir) Lstat(name string) (Info, error) { return inode{d.fd, name}.Stat() }

// Remove removes name, unless it is a directory.
func (d *Dir) Remove(name string) error {
	return retry(func() error { return unix.Unlinkat(d.fd, name, 0) })
}

// RemoveDir removes an empty directory.
func (d *Dir) RemoveDir(name string) error {
	return retry(func() error { return unix.Unlinkat(d.fd, name, unix.AT_REMOVEDIR) })
}

// Rename renames a file. Unless replace is set, it fails with [fs.ErrExist] if
// the new name is taken.
func (d *Dir) Rename(from, to string, replace bool) error {
	if !replace {
		err := retry(func() error { return unix.Renameat2(d.fd, from, d.fd, to, unix.RENAME_NOREPLACE) })
		if !errors.Is(err, unix.EINVAL) && !errors.Is(err, unix.ENOSYS) {
			return err
		}
		// The file system cannot do that. A link does not replace either.
		if err = retry(func() error { return unix.Linkat(d.fd, from, d.fd, to, 0) }); err == nil {
			return d.Remove(from)
		}
		renames.Lock()
		defer renames.Unlock()
		if _, statErr := d.Lstat(to); statErr == nil || errors.Is(err, unix.EEXIST) {
			return unix.EEXIST
		}
	}
	return retry(func() error { return unix.Renameat(d.fd, from, d.fd, to) })
}

// renames makes looking for a name and taking it one step within this process.
var renames sync.Mutex

// passesACL reports whether a new file may inherit an ACL.
func (d *Dir) passesACL() bool {
	if d.acl.Load() == 0 {
		if _, err := unix.Fgetxattr(d.fd, acl.Default, nil); absent(err) {
			d.acl.Store(-1)
		} else {
			d.acl.Store(1)
		}
	}
	return d.acl.Load() > 0
}

// OpenFile opens a regular file for reading.
func (d *Dir) OpenFile(name string) (*os.File, error) {
	if info, err := d.Lstat(name); err != nil || !info.Mode.IsRegular() {
		return nil, cmp.Or(err, fs.ErrInvalid)
	}
	fd, err := openat(d.fd, name, unix.O_RDONLY|unix.O_NOFOLLOW, 0)
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(fd), name), nil
}

// CreateAs is [Dir.Create] for a file that is called temp if it must have a
// temporary name.
func (d *Dir) CreateAs(temp string, perm fs.FileMode) (*Temp, error) {
	if !d.named.Load() {
		fd, err := openat(d.fd, ".", unix.O_TMPFILE|unix.O_RDWR, uint32(perm))
		if err == nil {
			return &Temp{inode: inode{fd: fd}, dir: d}, nil
		}
		if !errors.Is(err, unix.EOPNOTSUPP) && !errors.Is(err, unix.EISDIR) && !errors.Is(err, unix.EINVAL) {
			return nil, err
		}
		d.named.Store(true)
	}
	if temp == "" {
		temp = TempName()
	}
	fd, err := openat(d.fd, temp, unix.O_CREAT|unix.O_EXCL|unix.O_RDWR, uint32(perm))
	if err != nil {
		return nil, err
	}
	return &Temp{inode: inode{fd: fd}, dir: d, temp: temp}, nil
}

// Symlink starts a symbolic link.
func (d *Dir) Symlink(target string) (*Temp, error) {
	return d.start(func(name string) error { return unix.Symlinkat(target, d.fd, name) })
}

// Link starts a hard link to the file old in the directory from.
func (d *Dir) Link(from *Dir, old string) (*Temp, error) {
	return d.start(func(name string) error { return unix.Linkat(from.fd, old, d.fd, name, 0) })
}

// Mknod starts a FIFO or a device, as the type bits of mode say.
func (d *Dir) Mknod(mode fs.FileMode, major, minor uint32) (*Temp, error) {
	kind := uint32(unix.S_IFIFO)
	switch {
	case mode&fs.ModeCharDevice != 0:
		kind = unix.S_IFCHR
	case mode&fs.ModeDevice != 0:
		kind = unix.S_IFBLK
	}
	if major >= 1<<12 || minor >= 1<<20 { // the kernel would cut them short
		return nil, unix.EOVERFLOW
	}
	return d.start(func(name string) error {
		return unix.Mknodat(d.fd, name, kind|0o600, int(unix.Mkdev(major, minor)))
	})
}

func (d *Dir) start(create func(name string) error) (*Temp, error) {
	name := TempName()
	if err := retry(func() error { return create(name) }); err != nil {
		// A FUSE file system that lacks the type may have made a regular file
		// instead, which the kernel reports as an I/O error.
		if errors.Is(err, unix.EIO) && d.Remove(name) == nil {
			err = errors.ErrUnsupported
		}
		return nil, err
	}
	return &Temp{inode: inode{d.fd, name}, dir: d, temp: name}, nil
}

func openat(at int, name string, flags int, perm uint32) (fd int, err error) {
	err = retry(func() error {
		fd, err = unix.Openat(at, name, flags|unix.O_CLOEXEC, perm)
		return err
	})
	return fd, err
}

// retry repeats a call that a signal interrupted, as happens on FUSE and CIFS.
func retry(call func() error) error {
	for {
		if err := call(); err == nil || !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}

// pathOf returns a path that leads to name.
func (d *Dir) pathOf(name string) string { return inode{d.fd, name}.procPath() }
