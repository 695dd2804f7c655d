// Package fsys reads trees of files with few system calls. On Linux and macOS
// every call is relative to an open directory, so paths may be of any length.
package fsys

import (
	"errors"
	"io/fs"
	"os"

	"github.com/hamper-archive/hamper/format"
)

// ErrChanged says that a file was written to while it was being read.
var ErrChanged = errors.New("file changed while it was being read")

// ErrShort says that a file ended before its size.
var ErrShort = errors.New("file is shorter than its size")

// An ID tells a file from all others. It is zero where the system has none.
type ID struct{ Device, Inode uint64 }

// A Stat is what the system knows of a file.
type Stat struct {
	format.Entry // Type, Mode, ModTime, Size, the owner's and device's numbers
	ID           ID
	Links        uint64
	Special      bool        // of a type that archives do not hold, such as a socket
	holes        bool        // it occupies less than its size
	weightless   bool        // it occupies nothing, as the files in /proc and /sys, whose sizes are made up
	info         fs.FileInfo // where there is no ID
}

// A Child is a name in a directory.
type Child struct {
	Name string
	// Openable says that the directory lists a regular file or a directory,
	// which can be opened without a look at it first.
	Openable bool
}

// A Key tells a file from all others on any system.
type Key struct {
	id   ID
	info fs.FileInfo
}

// Key returns the Key of the file that st describes.
func (st *Stat) Key() Key { return Key{st.ID, st.info} }

// Equal reports whether two keys are of one file.
func (k Key) Equal(other Key) bool {
	if k.info != nil {
		return os.SameFile(k.info, other.info)
	}
	return k.id == other.id
}
