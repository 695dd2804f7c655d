// Package fsys reads trees of files with few system calls. On Linux and macOS
// every call is relative to an open directory, so paths may be of any length.
package fsys

import (
	"errors"
	"io"

	"github.com/hamper-archive/hamper/format"
)

// ErrChanged says that a file was written to while it was being read.
var ErrChanged = errors.New("file changed while it was being read")

// An ID tells a file from all others. It is zero where the system has none.
type ID struct{ Device, Inode uint64 }

// A Stat is what the system knows of a file.
type Stat struct {
	format.Entry // Type, Mode, ModTime, Size, the owner's and device's numbers
	ID           ID
	Links        uint64
	Special      bool // of a type that archives do not hold, such as a socket
	holes        bool // it occupies less than its size
}

// A Child is a name in a directory.
type Child struct {
	Name string
	// Openable says that the directory lists a regular file or a directory,
	// which can be opened without a look at it first.
	Openable bool
}

// A Contents reads the stored bytes of a regular file.
type Contents struct {
	file    *File
	stat    *Stat
	extents []format.Extent // those after the current one
	at, end int64
}

// Contents returns a reader of f, whose Stat is st. If f has holes, it fills in
// st.Sparse and st.Extents, and the reader steps over them.
func (f *File) Contents(st *Stat) Contents {
	if st.holes {
		if extents, ok := f.extents(st.Size); ok && (len(extents) != 1 || extents[0].Length != st.Size) {
			st.Sparse, st.Extents = true, extents
			return Contents{file: f, stat: st, extents: extents}
		}
	}
	return Contents{file: f, stat: st, end: st.Size}
}

// Read gives io.EOF only if the file has not changed since its Stat was taken.
func (c *Contents) Read(p []byte) (int, error) {
	if c.at == c.end {
		if len(c.extents) == 0 {
			return 0, c.finish()
		}
		x := c.extents[0]
		c.at, c.end, c.extents = x.Offset, x.Offset+x.Length, c.extents[1:]
	}
	n, err := c.file.readAt(p[:min(int64(len(p)), c.end-c.at)], c.at)
	if n == 0 && err == nil && len(p) > 0 {
		err = ErrChanged
	}
	c.at += int64(n)
	return n, err
}

func (c *Contents) finish() error {
	if c.stat.Size == 0 { // files in /proc claim to be empty
		var probe [1]byte
		if n, _ := c.file.readAt(probe[:], 0); n > 0 {
			return ErrChanged
		}
	}
	var now Stat
	if err := c.file.Stat(&now); err != nil {
		return err
	}
	if now.Size != c.stat.Size || !now.ModTime.Equal(c.stat.ModTime) {
		return ErrChanged
	}
	return io.EOF
}
