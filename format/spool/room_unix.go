//go:build linux || darwin || freebsd

package spool

import (
	"math"
	"os"

	"golang.org/x/sys/unix"
)

// freeRoom returns how many more bytes the file system of f takes, or a huge number if it does not tell.
func freeRoom(f *os.File) int64 {
	var st unix.Statfs_t
	if unix.Fstatfs(int(f.Fd()), &st) != nil || st.Blocks == 0 {
		return math.MaxInt64
	}
	return int64(st.Bavail) * int64(st.Bsize) //nolint:unconvert // The types differ between systems.
}
