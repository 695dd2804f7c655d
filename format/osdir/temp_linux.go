//go:build !portable

package osdir

import (
	"errors"
	"io"
	"os"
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
	temp   string   // the temporary name, while there is one
	file   *os.File // once File is called; it then owns the descriptor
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

// File returns a regular file, open for reading and writing, which errors call
// name where the system allows it. The caller must not close it.
func (t *Temp) File(name string) *os.File {
	if t.file == nil {
		t.file = os.NewFile(uintptr(t.fd), name)
	}
	return t.file
}

// Sync makes the contents and attributes of a regular file durable.
func (t *Temp) Sync() error { return retry(func() error { return unix.Fsync(t.fd) }) }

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
	if t.closed = true; t.file != nil {
		return t.file.Close()
	}
	return unix.Close(t.fd)
}
