//go:build linux || darwin

package mount

import (
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack"
	"github.com/hamper-archive/hamper/unpack/internal/catalog"
)

// longestName is the most bytes that the kernel takes for a name in a directory.
const longestName = 1024

// A tree gives each file of an archive a number, and never changes.
type tree struct {
	view    catalog.View
	inodes  []inode // by number; the root is fuse.FUSE_ROOT_ID
	numbers map[*catalog.Node]uint64
	omitted catalog.Omitted
	blocks  uint64 // of 512 bytes, in all files

	// These are for what has no owner or no time of its own.
	owner fuse.Owner
	start time.Time
}

// An inode is a file, under the first of its names.
type inode struct {
	catalog.Child
	parent   uint64
	links    uint32
	children []catalog.Child // those that are shown, sorted
}

func newTree(fsys *unpack.FS, streamName string) (*tree, error) {
	info, err := fsys.Stat(".")
	if err != nil {
		return nil, err
	}
	view, ok := info.(catalog.View)
	if !ok {
		return nil, errors.New("mount: the FS does not show its catalog")
	}
	root := view.Catalog().Root()
	t := &tree{
		view: view, omitted: view.Catalog().Omitted(), numbers: map[*catalog.Node]uint64{},
		inodes: []inode{fuse.FUSE_ROOT_ID: {Child: catalog.Child{Node: root}, parent: fuse.FUSE_ROOT_ID, links: 2}},
		owner:  fuse.Owner{Uid: uint32(os.Geteuid()), Gid: uint32(os.Getegid())}, start: time.Now(),
	}
	t.add(fuse.FUSE_ROOT_ID, nameStream(root.Children, streamName))
	for number := uint64(fuse.FUSE_ROOT_ID + 1); number < uint64(len(t.inodes)); number++ {
		t.add(number, t.inodes[number].Children)
	}
	return t, nil
}

// nameStream returns children with the stream "-" called name, if that is free.
func nameStream(children []catalog.Child, name string) []catalog.Child {
	at, found := catalog.Search(children, "-")
	if _, taken := catalog.Search(children, name); !found || taken || children[at].Type != format.TypeStream ||
		name == "" || name == "." || name == ".." || strings.ContainsAny(name, "/\x00") {
		return children
	}
	children = slices.Clone(children)
	children[at].Name = name
	slices.SortFunc(children, func(a, b catalog.Child) int { return strings.Compare(a.Name, b.Name) })
	return children
}

// add gives the directory parent its children, and numbers those that are new.
func (t *tree) add(parent uint64, children []catalog.Child) {
	tooLong := func(c catalog.Child) bool { return len(c.Name) > longestName }
	if i := slices.IndexFunc(children, tooLong); i >= 0 {
		shown := slices.DeleteFunc(slices.Clone(children), tooLong)
		t.omitted.Count, t.omitted.Example = t.omitted.Count+len(children)-len(shown), children[i].Name
		children = shown
	}
	t.inodes[parent].children = children
	for _, c := range children {
		number, known := t.numbers[c.Node]
		if !known {
			number = uint64(len(t.inodes))
			t.numbers[c.Node], t.inodes = number, append(t.inodes, inode{Child: c, parent: parent})
			t.blocks += blocksOf(c.Node)
		}
		if t.inodes[number].links++; c.Mode.IsDir() { // for "." and ".."
			t.inodes[number].links++
			t.inodes[parent].links++
		}
	}
}

func blocksOf(n *catalog.Node) uint64 { return (uint64(n.Stored()) + 511) / 512 }

// path returns the first name of a file.
func (t *tree) path(number uint64) string {
	var elements []string
	for ; number != fuse.FUSE_ROOT_ID; number = t.inodes[number].parent {
		elements = append(elements, t.inodes[number].Name)
	}
	slices.Reverse(elements)
	return strings.Join(elements, "/")
}

// describe fills in what stat says of a file.
func (t *tree) describe(number uint64, a *fuse.Attr) {
	n := &t.inodes[number]
	e := format.Entry{Mode: n.Mode}
	*a = fuse.Attr{
		Ino: number, Size: uint64(n.Size), Blocks: blocksOf(n.Node), Blksize: 128 << 10, Nlink: n.links,
		Mode: typeOf(n.Mode) | e.UnixMode(), Owner: fuse.Owner{Uid: n.Owner.UID, Gid: n.Owner.GID},
		Rdev: uint32(unix.Mkdev(n.Major, n.Minor)),
	}
	if n.Implied() || n.Type == format.TypeStream {
		a.Owner = t.owner
	}
	when := n.ModTime
	if when.IsZero() {
		when = t.start
	}
	a.SetTimes(&when, &when, &when)
}

// typeOf returns the type bits of a Unix mode.
func typeOf(mode fs.FileMode) uint32 {
	switch mode.Type() {
	case fs.ModeDir:
		return syscall.S_IFDIR
	case fs.ModeSymlink:
		return syscall.S_IFLNK
	case fs.ModeNamedPipe:
		return syscall.S_IFIFO
	case fs.ModeDevice:
		return syscall.S_IFBLK
	case fs.ModeDevice | fs.ModeCharDevice:
		return syscall.S_IFCHR
	}
	return syscall.S_IFREG
}
