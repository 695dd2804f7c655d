//go:build unix

package main

import (
	"io/fs"
	"syscall"
)

// umask returns the permissions that the user keeps from new files. No file may
// be in the making, since the only way to ask is to set it.
func umask() fs.FileMode {
	mask := syscall.Umask(0o077)
	syscall.Umask(mask)
	return fs.FileMode(mask)
}
