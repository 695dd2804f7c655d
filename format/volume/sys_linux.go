package volume

import (
	"os"

	"golang.org/x/sys/unix"
)

// exclusive makes opening a disk fail while it is mounted.
const exclusive = os.O_EXCL

// evict drops a synced file or disk from the page cache.
func evict(f *os.File) error { return unix.Fadvise(int(f.Fd()), 0, 0, unix.FADV_DONTNEED) }
