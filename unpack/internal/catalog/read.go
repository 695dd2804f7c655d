package catalog

import (
	"io"
	"sort"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack/internal/content"
)

// ReadAt reads a file as [io.ReaderAt] does, and stops with a
// [*content.HoleError] at lost bytes. The offset must not be negative.
func (n *Node) ReadAt(p []byte, off int64) (done int, err error) {
	i := sort.Search(len(n.missing), func(i int) bool {
		gap := n.missing[i]
		return gap.Length == format.UnknownSize || gap.Offset+gap.Length > off
	})
	if i == len(n.missing) || n.missing[i].Offset-off >= int64(len(p)) {
		return n.readRuns(p, off)
	}
	if done, err = n.readRuns(p[:max(n.missing[i].Offset-off, 0)], off); err == nil {
		err = &content.HoleError{Err: n.archive.catalog.readErr}
	}
	return done, err
}

func (n *Node) readRuns(p []byte, off int64) (done int, err error) {
	for done < len(p) && err == nil {
		if off >= n.Size {
			return done, io.EOF
		}
		r, part, got := n.runAt(off), p[done:], 0
		if off < r.Offset {
			got = int(min(int64(len(part)), r.Offset-off))
			clear(part[:got])
		} else {
			got, err = n.archive.readAt(part[:min(int64(len(part)), r.Offset+r.Length-off)], r.position+off-r.Offset)
		}
		done, off = done+got, off+int64(got)
	}
	return done, err
}

// runAt returns the first run that ends after off, or an empty one at the end.
func (n *Node) runAt(off int64) run {
	if !n.sparse {
		return run{format.Extent{Length: n.Size}, n.position}
	}
	if i := sort.Search(len(n.runs), func(i int) bool { return n.runs[i].Offset+n.runs[i].Length > off }); i < len(n.runs) {
		return n.runs[i]
	}
	return run{Extent: format.Extent{Offset: n.Size}}
}

// DataAt returns the first stretch from off on that is no hole, or an empty one at
// the end of the file. Where records are lost, nothing is sure to be a hole.
func (n *Node) DataAt(off int64) (start, end int64) {
	if len(n.missing) > 0 {
		return off, n.Size
	}
	r := n.runAt(off)
	for end = r.Offset + r.Length; end < n.Size; {
		next := n.runAt(end)
		if next.Offset > end {
			break
		}
		end += next.Length
	}
	return max(off, r.Offset), end
}

// Stored returns the size of a regular file, less its holes.
func (n *Node) Stored() (size int64) {
	if !n.sparse && n.Type.HasContent() {
		return n.Size
	}
	for _, r := range n.runs {
		size += r.Length
	}
	return size
}
