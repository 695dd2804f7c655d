//go:build !linux || portable

package osdir

import (
	"io/fs"
	"os"
)

// A Temp is a file of any type that does not have its name yet. It must be
// closed, and before its directory is.
type Temp struct {
	inode
	dir  *Dir
	temp string   // the temporary name, while there is one
	file *os.File // of a regular file, until it is closed
}

// WriteAt writes all of p to a regular file.
func (t *Temp) WriteAt(p []byte, off int64) error {
	_, err := t.file.WriteAt(p, off)
	return cause(err)
}

// Truncate sets the size of a regular file.
func (t *Temp) Truncate(size int64) error { return cause(t.file.Truncate(size)) }

// File returns a regular file, open for reading and writing, which errors call
// name where the system allows it. The caller must not close it.
func (t *Temp) File(name string) *os.File { return t.file }

// Sync makes the contents and attributes of a regular file durable.
func (t *Temp) Sync() error { return cause(t.file.Sync()) }

// link fails: a file without a temporary name has been named or closed.
func (t *Temp) link(string) error { return fs.ErrClosed }

func (t *Temp) closeFile() error {
	if t.file == nil {
		return nil
	}
	err := t.file.Close()
	t.file = nil
	return cause(err)
}
