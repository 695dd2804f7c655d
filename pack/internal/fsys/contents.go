package fsys

import (
	"io"
	"math"
	"time"

	"github.com/hamper-archive/hamper/format"
)

// A Contents reads the stored bytes of a regular file.
type Contents struct {
	// Changed says, after io.EOF, that the file was written to meanwhile.
	Changed bool

	file    *File
	stat    *Stat
	size    int64 // that the system gave at first
	modTime time.Time
	unsized bool            // the file may end before end
	extents []format.Extent // those after the current one
	at, end int64
}

// Contents returns a reader of f, whose Stat is st. If f has holes, it fills in
// st.Sparse and st.Extents, and the reader steps over them. If the size cannot
// be believed, it sets st.Size to [format.UnknownSize].
func (f *File) Contents(st *Stat) Contents {
	c := Contents{file: f, stat: st, size: st.Size, modTime: st.ModTime}
	c.plan(st.weightless)
	return c
}

func (c *Contents) plan(unsized bool) {
	st := c.stat
	c.at, c.end, c.extents, c.unsized = 0, st.Size, nil, false
	if st.holes {
		if extents, ok := c.file.extents(st.Size); ok && (len(extents) != 1 || extents[0].Length != st.Size) {
			st.Sparse, st.Extents = true, extents
			c.extents, c.end = extents, 0
			return
		}
	}
	if unsized {
		st.Size, c.end, c.unsized = format.UnknownSize, math.MaxInt64, true
	}
}

// Restart renews the Stat after [ErrShort], and goes back to the start of the
// file. Only one with holes can then be short again.
func (c *Contents) Restart() error {
	if err := c.file.Stat(c.stat); err != nil {
		return err
	}
	c.plan(true)
	return nil
}

// Read gives the bytes that the Stat tells of, and none that came later.
func (c *Contents) Read(p []byte) (int, error) {
	if c.at == c.end && len(c.extents) > 0 {
		x := c.extents[0]
		c.at, c.end, c.extents = x.Offset, x.Offset+x.Length, c.extents[1:]
	}
	if c.at == c.end {
		return 0, c.finish()
	}
	if c.at == 0 && c.stat.weightless && c.size > 0 {
		// A file in /sys gets a new time when it is first asked for its attributes.
		var now Stat
		if c.file.Stat(&now) == nil {
			c.modTime = now.ModTime
		}
	}
	n, err := c.file.readAt(p[:min(int64(len(p)), c.end-c.at)], c.at)
	c.at += int64(n)
	switch {
	case err != nil || len(p) == 0:
	case n == 0 && c.unsized:
		err = c.finish()
	case n == 0:
		err = ErrShort
	case c.end == math.MaxInt64 && c.at > c.size:
		// The size is made up, or the file grows, and perhaps faster than it is read.
		var now Stat
		if err = c.file.Stat(&now); err == nil && now.Size != c.size {
			c.end = max(c.at, now.Size)
		}
	}
	return n, err
}

func (c *Contents) finish() error {
	var now Stat
	if err := c.file.Stat(&now); err != nil {
		return err
	}
	c.Changed = now.Size != c.size || !now.ModTime.Equal(c.modTime)
	return io.EOF
}

// Bytes returns a reader of all that f has, with zeros for its holes.
func (f *File) Bytes() io.Reader { return &allBytes{file: f} }

type allBytes struct {
	file *File
	at   int64
}

func (r *allBytes) Read(p []byte) (int, error) {
	n, err := r.file.readAt(p, r.at)
	if r.at += int64(n); n == 0 && err == nil && len(p) > 0 {
		err = io.EOF
	}
	return n, err
}
