package compare

import (
	"errors"
	"io/fs"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/pack/internal/fsys"
)

// A cursor opens the directories of a tree. It moves by the difference between
// one name and the next, so that a deep tree costs no more than a flat one.
type cursor struct {
	follow bool    // symlinks on the way to a file
	path   string  // of the last level, with a final slash; empty for the first
	levels []level // the first is the top, which the cursor does not close
}

type level struct {
	name string
	dir  *fsys.File // nil while it is closed
}

// cursors are two in one tree, for a hard link and its target.
type cursors struct{ files, targets cursor }

func openCursors(top string, follow bool) (*cursors, error) {
	working := fsys.WorkingDir()
	dir, err := working.OpenDir(top, true)
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: top, Err: err}
	}
	return &cursors{cursor{follow, "", []level{{dir: &dir}}}, cursor{follow, "", []level{{dir: &dir}}}}, nil
}

func (c *cursors) close() {
	c.files.leave()
	c.targets.leave()
	c.files.levels[0].dir.Close()
}

// A place is a file that a cursor has come to. It is valid until that moves.
type place struct {
	dir      *fsys.File
	base     string
	followed bool // base is a symlink, and stat describes what it points to
	stat     fsys.Stat
}

func (p *place) open() (fsys.File, error) { return p.dir.Open(p.base, p.followed) }

// isAbsent reports whether err says that there is no such file.
func isAbsent(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}

// find goes to the file with a name. With dereference, it takes a symlink for
// what that points to, if anything.
func (c *cursor) find(name string, dereference bool) (p place, err error) {
	if !filepath.IsLocal(name) || filepath.ToSlash(filepath.Clean(name)) != name {
		return p, errUnsafe
	}
	slash := strings.LastIndexByte(name, '/')
	if p.dir, err = c.open(name[:slash+1]); err != nil {
		return p, err
	}
	p.base = name[slash+1:]
	err = p.dir.StatOf(p.base, false, &p.stat)
	if err == nil && dereference && p.stat.Type == format.TypeSymlink {
		var target fsys.Stat
		if err := p.dir.StatOf(p.base, true, &target); !isAbsent(err) {
			p.stat, p.followed = target, true
			return p, err
		}
	}
	return p, err
}

func (c *cursor) open(path string) (*fsys.File, error) {
	for !strings.HasPrefix(path, c.path) {
		last := len(c.levels) - 1
		c.shut(last)
		c.path, c.levels = c.path[:len(c.path)-len(c.levels[last].name)-1], c.levels[:last]
	}
	for element := range strings.FieldsFuncSeq(path[len(c.path):], func(r rune) bool { return r == '/' }) {
		c.levels = append(c.levels, level{name: element})
	}
	c.path = path
	depth := len(c.levels) - 1
	for c.levels[depth].dir == nil {
		depth--
	}
	for depth++; depth < len(c.levels); depth++ {
		dir, err := c.levels[depth-1].dir.OpenDir(c.levels[depth].name, c.follow)
		if err != nil {
			return nil, err
		}
		c.levels[depth].dir = &dir
		// Of the depths that are odd multiples of one power of two, only the last
		// stays open. Those few suffice for a short way back up.
		c.shut(depth - 2*(depth&-depth))
	}
	return c.levels[depth-1].dir, nil
}

func (c *cursor) shut(depth int) {
	if depth > 0 && c.levels[depth].dir != nil {
		c.levels[depth].dir.Close()
		c.levels[depth].dir = nil
	}
}

// leave closes all but the top.
func (c *cursor) leave() {
	for depth := range c.levels {
		c.shut(depth)
	}
}

// reached returns the name of the last directory that the latest move could open,
// or "" for the top.
func (c *cursor) reached() string {
	end := len(c.path)
	for depth := len(c.levels) - 1; c.levels[depth].dir == nil; depth-- {
		end -= len(c.levels[depth].name) + 1
	}
	return c.path[:max(end-1, 0)]
}
