package direct

import (
	"errors"
	"io/fs"
	"os"
	"strconv"

	"golang.org/x/sys/unix"
)

// reopen opens the very same file again, for reads or writes that pass the cache.
func reopen(f *os.File, access int) (*os.File, error) {
	fd, err := unix.Open("/proc/self/fd/"+strconv.Itoa(int(f.Fd())), access|unix.O_DIRECT|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(fd), f.Name()), nil
}

// readOnce makes one call, since a second one at the file's end would not be aligned.
func readOnce(f *os.File, p []byte, off int64) (n int, err error) {
	conn, err := f.SyscallConn()
	if err != nil {
		return 0, err
	}
	if conn.Control(func(fd uintptr) {
		for err = unix.EINTR; errors.Is(err, unix.EINTR); {
			n, err = unix.Pread(int(fd), p, off)
		}
	}) != nil {
		err = os.ErrClosed
	}
	if err != nil {
		return 0, &fs.PathError{Op: "read", Path: f.Name(), Err: err}
	}
	return n, nil
}

// evict does what can be done where the file system has no such reads: it drops
// some bytes from the cache, and turns reading ahead off.
func evict(f *os.File, off, n int64) {
	page := int64(os.Getpagesize())
	_ = unix.Fadvise(int(f.Fd()), 0, 0, unix.FADV_RANDOM)
	_ = unix.Fadvise(int(f.Fd()), off-off%page, n+2*page, unix.FADV_DONTNEED)
}
