// Package catalog holds the entries of seekable archives as a tree in memory,
// and reads any part of any file.
package catalog

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack/internal/blocks"
	"github.com/hamper-archive/hamper/unpack/internal/content"
	"github.com/hamper-archive/hamper/unpack/internal/match"
	"github.com/hamper-archive/hamper/unpack/internal/walk"
)

const (
	maxMemory   = 384 << 20 // about 1.5 million entries
	nodeCost    = 224
	maxSymlinks = 40
)

// A Node is a file, under however many names.
type Node struct {
	Mode     fs.FileMode
	ModTime  time.Time
	Size     int64
	Link     string  // of a symbolic link
	Children []Child // of a directory, sorted
	*Details

	archive  *archive
	position int64 // of the contents, unless the file is sparse
	runs     []run // of a sparse file
	sparse   bool
	missing  []format.Extent // the parts whose records are lost
}

// A Child is a name in a directory.
type Child struct {
	Name string
	*Node
}

// A run is an extent of a sparse file, and where its bytes are.
type run struct {
	format.Extent
	position int64
}

// A Catalog is built by Begin, Locate, Add and Finish, in one goroutine. After
// that it is safe for concurrent use.
type Catalog struct {
	root     *Node
	omitted  Omitted
	cache    *content.Cache // of all the archives
	archives []*archive
	input    Input
	readErr  error // why some of it was unreadable when the records were read, or nil
	later    reopening

	// These are for building.
	places  map[place]int // indexes into Children
	dirs    []*Node
	details map[detailsKey]*Details
	open    *Node
	streams int
	memory  int
}

type place struct {
	dir  *Node
	name string
}

// New returns an empty Catalog.
func New() *Catalog {
	root := impliedDir()
	return &Catalog{root: root, cache: new(content.Cache), dirs: []*Node{root}, places: map[place]int{}, details: map[detailsKey]*Details{}}
}

// Begin starts an archive.
func (c *Catalog) Begin(s *blocks.Stream) {
	c.archives = append(c.archives, &archive{c, s, content.NewStore(s, c.cache)})
}

func (c *Catalog) current() *archive { return c.archives[len(c.archives)-1] }

// Locate notes the archive's next data block.
func (c *Catalog) Locate(row blocks.Row) error {
	c.current().store.Locate(row)
	return c.charge(64)
}

func (c *Catalog) charge(n int) error {
	if c.memory += n; c.memory > maxMemory {
		return fmt.Errorf("%w: the list of entries takes over %d MiB of memory", format.ErrLimit, maxMemory>>20)
	}
	return nil
}

// Add takes the archive's next piece.
func (c *Catalog) Add(p *walk.Piece) error {
	if p.First {
		c.open = &Node{Mode: p.FileMode(), ModTime: p.ModTime, archive: c.current(), position: p.Position - p.Before, sparse: p.Sparse}
		if err := c.describe(c.open, &p.Entry); err != nil {
			return err
		}
	}
	n, position := c.open, p.Position
	for _, x := range p.Extents {
		n.runs, position = append(n.runs, run{x, position}), position+x.Length
	}
	if err := c.charge(48*len(p.Extents) + len(p.Link)); err != nil || !p.Last || p.Withdrawn {
		return err
	}
	n.Size, n.missing = p.Size, p.Missing
	if last := len(n.missing) - 1; last >= 0 { // a lost end must not pass for the end of the file
		n.Size = max(n.Size, n.missing[last].Offset+1)
	}
	name := p.Name
	switch p.Type {
	case format.TypeStream:
		name = "-"
		if c.streams++; c.streams > 1 {
			name += strconv.Itoa(c.streams)
		}
	case format.TypeSymlink:
		n.Link, n.Size = p.Link, int64(len(p.Link))
	case format.TypeHardLink:
		if n = c.member(p.Link); n == nil || n.Mode.IsDir() {
			c.omit(name)
			return nil
		}
	}
	if name, ok := valid(name); ok {
		return c.insert(name, n)
	}
	c.omit(name)
	return nil
}

// valid cleans a name, and reports whether it stays in the tree. It need not be UTF-8.
func valid(name string) (string, bool) {
	cleaned := match.Clean(name)
	return cleaned, fs.ValidPath(strings.ToValidUTF8(cleaned, "?")) && !strings.HasPrefix(name, "/")
}

func (c *Catalog) member(name string) *Node {
	name, ok := valid(name)
	if !ok {
		return nil
	}
	n := c.root
	for element := range strings.SplitSeq(name, "/") {
		i, ok := c.places[place{n, element}]
		if !ok {
			return nil
		}
		n = n.Children[i].Node
	}
	return n
}

// insert gives n a name. A later file replaces an earlier one, but nothing
// replaces a directory or is reached through a file.
func (c *Catalog) insert(name string, n *Node) error {
	at := &Child{Node: c.root}
	if name != "." {
		for element := range strings.SplitSeq(name, "/") {
			if at.Node == nil {
				at.Node = impliedDir()
				c.dirs = append(c.dirs, at.Node)
			}
			dir := at.Node
			if !dir.Mode.IsDir() {
				c.omit(name)
				return nil
			}
			i, ok := c.places[place{dir, element}]
			if !ok {
				i, element = len(dir.Children), strings.Clone(element)
				c.places[place{dir, element}], dir.Children = i, append(dir.Children, Child{Name: element})
				if err := c.charge(nodeCost + len(element)); err != nil {
					return err
				}
			}
			at = &dir.Children[i]
		}
	}
	switch {
	case at.Node == nil || !at.Mode.IsDir():
		if at.Node = n; n.Mode.IsDir() {
			c.dirs = append(c.dirs, n)
		}
	case n.Mode.IsDir():
		at.Mode, at.ModTime, at.Details = n.Mode, n.ModTime, n.Details
	default:
		c.omit(name)
	}
	return nil
}

// Finish ends the building.
func (c *Catalog) Finish() {
	if c.input != nil {
		c.readErr = c.input.ReadError()
	}
	for _, dir := range c.dirs {
		slices.SortFunc(dir.Children, func(a, b Child) int { return strings.Compare(a.Name, b.Name) })
	}
	c.places, c.details, c.dirs, c.open = nil, nil, nil, nil
}

// Find returns the file with a name. It follows symbolic links that stay in the
// tree: all of them, or all but one that is the last element.
func (c *Catalog) Find(name string, followLast bool) (*Node, error) {
	if !fs.ValidPath(name) {
		return nil, fs.ErrInvalid
	}
	trail, links := []*Node{c.root}, 0
	for more := true; more; {
		var element string
		element, name, more = strings.Cut(name, "/")
		dir := trail[len(trail)-1]
		switch {
		case !dir.Mode.IsDir(), element == ".." && len(trail) == 1:
			return nil, fs.ErrNotExist
		case element == "..":
			trail = trail[:len(trail)-1]
			continue
		case element == "" || element == ".":
			continue
		}
		i, ok := Search(dir.Children, element)
		if !ok {
			return nil, fs.ErrNotExist
		}
		n := dir.Children[i].Node
		if n.Link == "" || !more && !followLast {
			trail = append(trail, n)
			continue
		}
		if strings.HasPrefix(n.Link, "/") {
			return nil, fs.ErrNotExist
		}
		if links++; links > maxSymlinks {
			return nil, errors.New("too many levels of symbolic links")
		}
		if more {
			name = "/" + name
		}
		name, more = n.Link+name, true
	}
	return trail[len(trail)-1], nil
}

// Search returns where a name is, or would be, among the children of a directory.
func Search(children []Child, name string) (i int, found bool) {
	return slices.BinarySearchFunc(children, name, func(c Child, name string) int { return strings.Compare(c.Name, name) })
}
