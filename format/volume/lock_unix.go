//go:build unix && !aix

package volume

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// lock keeps other processes from locking a file, on file systems that have
// locks, until unlock is called or this process ends.
func lock(path string) (unlock func(), err error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	if errors.Is(unix.Flock(int(f.Fd()), unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK) {
		f.Close()
		return nil, errBusy
	}
	return func() { f.Close() }, nil
}
