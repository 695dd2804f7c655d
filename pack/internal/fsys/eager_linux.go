package fsys

import (
	"os"

	"golang.org/x/sys/unix"
)

func startWriting(f *os.File) {
	_ = unix.SyncFileRange(int(f.Fd()), 0, 0, unix.SYNC_FILE_RANGE_WRITE) // The sync at the end reports any error.
}
