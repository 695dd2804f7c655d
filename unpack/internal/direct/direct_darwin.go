package direct

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// reopen has f itself pass the cache, which needs no alignment here.
func reopen(f *os.File, _ int) (*os.File, error) {
	_, _ = unix.FcntlInt(f.Fd(), unix.F_RDAHEAD, 0)
	_, _ = unix.FcntlInt(f.Fd(), unix.F_NOCACHE, 1)
	return nil, errors.ErrUnsupported
}

func readOnce(f *os.File, p []byte, off int64) (int, error) { return f.ReadAt(p, off) }

func evict(*os.File, int64, int64) {}
