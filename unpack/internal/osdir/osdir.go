// Package osdir forwards to the package of that name under format.
package osdir

import "github.com/hamper-archive/hamper/format/osdir"

// Info describes a file.
type Info = osdir.Info

// Open opens the directory at path.
func Open(path string) (*osdir.Dir, error) { return osdir.Open(path) }
