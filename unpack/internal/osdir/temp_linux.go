//go:build !portable

package osdir

import (
	"errors"
	"io"
	"strconv"
	"sync/atomic"

	"golang.org/x/sys/unix"
)

// A Temp is a file of any type that does not have its name yet. Where the file
// system allows it, a regular file has no name at all, so that not even a kill
// leaves it behind. A Temp must be closed, and before its directory is.
type Temp struct {
	inode
	dir    *Dir
	temp   string // the temporary name, while there is one
	closed bool
}

// linkByProc is set once the kernel has refused to link a bare descriptor,
// which took a privilege before Linux 6.10.
var linkByProc atomic.Bool

// WriteAt writes all of p to a regular file.
func (t *Temp) WriteAt(p []byte, off int64) error {
	for len(p) > 0 {
		n, err := unix.Pwrite(t.fd, p, off)
		switch {
		case err != nil && errors.Is(err, unix.EINTR):
			continue
		case err != nil:
			return err
		case n == 0:
			return io.ErrShortWrite
		}
		p, off = p[n:], off+int64(n)
	}
	return nil
}

// Truncate sets the size of a regular file.
func (t *Temp) Truncate(size int64) error {
	return retry(func() error { return unix.Ftruncate(t.fd, size) })
}

// Flush does what [Dir.Sync] needs to be done for each file: here, nothing.
func (t *Temp) Flush() error { return nil }

// Commit gives the file its name, or fails with [io/fs.ErrExist]. After that
// failure, only Commit, Replace and Close may be called.
func (t *Temp) Commit(name string) error {
	if t.temp == "" {
		return t.link(name)
	}
	if err := t.closeFile(); err != nil { // NFS reports a full disk here
		return err
	}
	at := t.dir.fd
	err := retry(func() error { return unix.Renameat2(at, t.temp, at, name, unix.RENAME_NOREPLACE) })
	if errors.Is(err, unix.EINVAL) || errors.Is(err, unix.ENOSYS) {
		// The file system cannot do that. A link does not replace either.
		err = retry(func() error { return unix.Linkat(at, t.temp, at, name, 0) })
		if err == nil || errors.Is(err, unix.EEXIST) {
			return err
		}
		if _, err := t.dir.Lstat(name); err == nil {
			return unix.EEXIST
		}
		return t.Replace(name)
	}
	if err == nil {
		t.temp = ""
	}
	return err
}

// Replace gives the file its name in one step, in place of whatever has it.
func (t *Temp) Replace(name string) error {
	if t.temp == "" {
		temp := tempName()
		if err := t.link(temp); err != nil {
			return err
		}
		t.temp = temp
	}
	if err := t.closeFile(); err != nil {
		return err
	}
	err := retry(func() error { return unix.Renameat(t.dir.fd, t.temp, t.dir.fd, name) })
	if err == nil {
		t.temp = ""
	}
	return err
}

func (t *Temp) link(name string) error {
	return retry(func() error {
		if !linkByProc.Load() {
			err := unix.Linkat(t.fd, "", t.dir.fd, name, unix.AT_EMPTY_PATH)
			if err == nil || !errors.Is(err, unix.ENOENT) {
				return err
			}
			linkByProc.Store(true)
		}
		return unix.Linkat(unix.AT_FDCWD, procFD+strconv.Itoa(t.fd), t.dir.fd, name, unix.AT_SYMLINK_FOLLOW)
	})
}

func (t *Temp) closeFile() error {
	if t.closed || t.name != "" {
		return nil
	}
	t.closed = true
	return unix.Close(t.fd)
}

// Close releases the file, and removes it if it has not got its name.
func (t *Temp) Close() error {
	err := t.closeFile()
	if t.temp != "" {
		err = errors.Join(err, t.dir.Remove(t.temp))
		t.temp = ""
	}
	return err
}
