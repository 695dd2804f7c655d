package catalog

import (
	"fmt"
	"io/fs"
	"slices"

	"github.com/hamper-archive/hamper/format"
)

// Details are the attributes that many files have in common, and so share.
type Details struct {
	Type         format.Type
	Owner        format.Owner
	Major, Minor uint32
	Xattrs       []format.Xattr
}

type detailsKey struct {
	kind         format.Type
	owner        format.Owner
	major, minor uint32
	xattrs       string
}

// implied are the details of a directory that has no entry.
var implied = &Details{Type: format.TypeDir}

func impliedDir() *Node { return &Node{Mode: fs.ModeDir | 0o555, Details: implied} }

// Implied reports whether n is a directory that has no entry.
func (n *Node) Implied() bool { return n.Details == implied }

// describe gives n the details of e.
func (c *Catalog) describe(n *Node, e *format.Entry) error {
	var xattrs []byte
	for _, x := range e.Xattrs {
		xattrs = fmt.Appendf(xattrs, "%s\x00%d\x00%s", x.Name, len(x.Value), x.Value)
	}
	key := detailsKey{e.Type, e.Owner, e.Major, e.Minor, string(xattrs)}
	if n.Details = c.details[key]; n.Details != nil {
		return nil
	}
	n.Details = &Details{e.Type, e.Owner, e.Major, e.Minor, slices.Clone(e.Xattrs)}
	c.details[key] = n.Details
	const overhead, perXattr = 192, 32
	return c.charge(overhead + len(e.Owner.User) + len(e.Owner.Group) + perXattr*len(e.Xattrs) + 2*len(xattrs))
}

// Entry returns what the archive says of n, which is called name. A hard link is
// described as its target is.
func (n *Node) Entry(name string) *format.Entry {
	e := &format.Entry{
		Name: name, Type: n.Type, Mode: n.Mode &^ fs.ModeType, ModTime: n.ModTime, Link: n.Link,
		Owner: n.Owner, Major: n.Major, Minor: n.Minor, Sparse: n.sparse, Xattrs: slices.Clone(n.Xattrs),
	}
	if n.Type.HasContent() {
		e.Size = n.Size
	}
	if n.Type == format.TypeStream {
		e.Name = ""
	}
	for _, r := range n.runs {
		if last := len(e.Extents) - 1; last >= 0 && e.Extents[last].Offset+e.Extents[last].Length == r.Offset {
			e.Extents[last].Length += r.Length // The end of a chunk has cut it.
		} else {
			e.Extents = append(e.Extents, r.Extent)
		}
	}
	return e
}
