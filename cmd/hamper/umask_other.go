//go:build !unix

package main

import "io/fs"

// umask returns 0: the system has none.
func umask() fs.FileMode { return 0 }
