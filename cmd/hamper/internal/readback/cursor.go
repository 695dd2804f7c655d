package readback

import (
	"io/fs"
	"os"
	"strings"
)

// A cursor opens the directories of a tree. It moves by the difference between
// one name and the next, so that a deep tree costs no more than a flat one.
type cursor struct {
	path   string  // of the last level, with a final slash; empty for the first
	levels []level // the first is the top, which the cursor does not close
}

type level struct {
	name string
	dir  *os.Root // nil while it is closed
}

func newCursor(top *os.Root) *cursor { return &cursor{levels: []level{{dir: top}}} }

// lstat describes the file with the clean path name. It also returns the last
// element of that, and the directory, which is open until the next call.
func (c *cursor) lstat(name string) (dir *os.Root, base string, info fs.FileInfo, err error) {
	slash := strings.LastIndexByte(name, '/')
	if dir, err = c.open(name[:slash+1]); err == nil {
		info, err = dir.Lstat(name[slash+1:])
	}
	return dir, name[slash+1:], info, err
}

func (c *cursor) open(path string) (dir *os.Root, err error) {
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
		if c.levels[depth].dir, err = c.levels[depth-1].dir.OpenRoot(c.levels[depth].name); err != nil {
			return nil, err
		}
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

func (c *cursor) close() {
	for depth := range c.levels {
		c.shut(depth)
	}
}
