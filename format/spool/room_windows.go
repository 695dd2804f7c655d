package spool

import (
	"math"
	"os"
	"path/filepath"

	"golang.org/x/sys/windows"
)

// freeRoom returns how many more bytes the file system of f takes, or a huge number if it does not tell.
func freeRoom(f *os.File) int64 {
	var free uint64
	dir, err := windows.UTF16PtrFromString(filepath.Dir(f.Name()))
	if err != nil || windows.GetDiskFreeSpaceEx(dir, &free, nil, nil) != nil {
		return math.MaxInt64
	}
	return int64(min(free, math.MaxInt64))
}
