package dest

import (
	"errors"
	"fmt"
	"io/fs"
	"math/bits"
	"os"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/osdir"
)

const (
	maxOpenDirs   = 20 // more than can be pinned
	maxHeldXattrs = 32 << 20
)

// A node is a directory of the destination that entries have led to.
type node struct {
	parent *node
	name   string
	slot   slot
	fresh  bool        // this Tree made it
	id     osdir.ID    // with Overwrite only
	handle *handle     // nil while it is closed
	native bool        // see osdir.Dir.Native
	folded key         // stands for its path, whatever the case; only if it is not native
	hidden fs.FileMode // see hide
	depth  int
	attrs  *osdir.Attrs // to be set at the end
	early  bool         // all but the mode and the time is set already
}

func (n *node) path() string {
	var elements []string
	for ; n.parent != nil; n = n.parent {
		elements = append(elements, n.name)
	}
	slices.Reverse(elements)
	return strings.Join(elements, "/")
}

// A handle is an open directory that closes when the last user lets go.
type handle struct {
	*osdir.Dir
	others atomic.Int32
}

func (h *handle) release() {
	if h.others.Add(-1) < 0 {
		_ = h.Close() // nothing was written through it
	}
}

func (t *Tree) openRoot() error {
	if len(t.nodes) > 0 {
		return nil
	}
	root := &node{}
	dir, err := osdir.Open(t.path)
	if root.fresh = errors.Is(err, fs.ErrNotExist); root.fresh {
		if err = os.MkdirAll(t.path, 0o777); err == nil {
			dir, err = osdir.Open(t.path)
		}
	}
	if err != nil {
		t.fail(err)
		return err
	}
	root.handle, root.native = &handle{Dir: dir}, dir.Native()
	t.nodes, t.last = []*node{root}, root
	return nil
}

// open returns a handle of n, which the caller must release.
//
// Few directories stay open. Among them is, for each power of two, the latest
// whose depth is an odd multiple of it, so that the way back up a deep tree does
// not start from the top again and again.
func (t *Tree) open(n *node) (*handle, error) {
	var closed []*node
	for up := n; up.handle == nil; up = up.parent {
		closed = append(closed, up)
	}
	for _, down := range slices.Backward(closed) {
		dir, err := down.parent.handle.OpenDir(down.name)
		if err != nil {
			return nil, err
		}
		down.handle = &handle{Dir: dir}
		t.pinned[bits.TrailingZeros(uint(down.depth))%len(t.pinned)] = down
		if t.opened = append(t.opened, down); len(t.opened) > maxOpenDirs {
			i := slices.IndexFunc(t.opened, func(n *node) bool { return !slices.Contains(t.pinned[:], n) })
			t.opened[i].handle.release()
			t.opened[i].handle = nil
			t.opened = slices.Delete(t.opened, i, i+1)
		}
	}
	n.handle.others.Add(1)
	return n.handle, nil
}

// subdir returns the directory at p, and makes it if need be. It is listed if
// the archive has an entry for it.
func (t *Tree) subdir(p place, listed bool) (*node, error) {
	switch s, taken := t.names[p.key]; {
	case !taken:
	case s >= 0:
		return t.nodes[s], nil
	case s == slotBroken:
		if err := t.moveBroken(p); err != nil {
			return nil, err
		}
	case listed:
		return nil, ErrCollision
	default:
		return nil, fmt.Errorf("%w: it leads through %.200q, which is not a directory", ErrUnsafe, p.base)
	}
	perm := fs.FileMode(0o700) // until its own mode is set
	if !listed {
		perm = 0o777
		if err := t.Extra(0); err != nil {
			t.fail(err)
			return nil, err
		}
	}
	if err := t.claimFolded(p, true); err != nil {
		return nil, err
	}
	parent, err := t.open(p.dir)
	if err != nil {
		return nil, err
	}
	defer parent.release()
	n := &node{parent: p.dir, depth: p.dir.depth + 1, name: strings.Clone(p.base), slot: slot(len(t.nodes)), fresh: true, native: p.dir.native}
	if err = parent.Mkdir(p.base, perm); errors.Is(err, fs.ErrExist) {
		n.fresh, err = t.makeWay(parent, p, listed)
	} else {
		err = explain(parent, p.base, err)
	}
	if err == nil && !n.fresh { // another file system may be mounted on it
		if dir, err := t.open(n); err == nil {
			n.native = dir.Native()
			dir.release()
		}
	} else if err == nil && !listed && t.Parents {
		err = t.hide(n)
	}
	if n.folded = p.key; !p.dir.native {
		n.folded = t.foldedKey(p)
	}
	if err == nil && t.Overwrite {
		var info osdir.Info
		if info, err = parent.Lstat(p.base); err == nil {
			t.mu.Lock()
			n.id, t.ours[info.ID] = info.ID, true
			t.mu.Unlock()
		}
	}
	if err != nil {
		return nil, err
	}
	t.names[p.key], t.nodes = n.slot, append(t.nodes, n)
	return n, nil
}

// makeWay deals with what stands where a directory belongs, and reports whether
// it has made a new one.
func (t *Tree) makeWay(parent *handle, p place, listed bool) (bool, error) {
	old, err := parent.Lstat(p.base)
	switch {
	case err != nil || old.Mode.IsDir():
		return false, err
	case listed && t.Overwrite && !t.isOurs(old.ID):
		if err := parent.Remove(p.base); err != nil {
			return false, err
		}
		return true, parent.Mkdir(p.base, 0o700)
	case old.Mode&fs.ModeSymlink != 0:
		return false, fmt.Errorf("%w: it leads through the symbolic link %.200q", ErrUnsafe, p.base)
	case p.dir.fresh || t.isOurs(old.ID):
		return false, errSameName
	}
	return false, fmt.Errorf("%.200q is not a directory: %w", p.base, fs.ErrExist)
}

// addDir makes a directory. One that was there keeps its attributes, unless it
// may be overwritten; the destination itself keeps them in any case.
func (t *Tree) addDir(e *format.Entry, p place) (err error) {
	n := p.dir
	if p.base != "." {
		if n, err = t.subdir(p, true); err != nil {
			return err
		}
	}
	if !n.fresh && (!t.Overwrite || n.parent == nil) {
		return nil
	}
	return t.adopt(n, e)
}

// adopt sees to it that n ends up with the attributes of e.
func (t *Tree) adopt(n *node, e *format.Entry) error {
	a := t.attrsOf(e)
	n.attrs, n.early = &a, false
	size := weight(e)
	hold := len(a.Xattrs) == 0 || t.xattrSize+size <= maxHeldXattrs
	if hold && len(a.Xattrs) > 0 {
		t.xattrSize += size
	}
	if n.fresh && hold {
		return nil
	}
	dir, err := t.open(n)
	if err != nil {
		return err
	}
	defer dir.release()
	if info, err := dir.Stat(); err == nil && info.Mode&0o700 != 0o700 {
		_ = dir.Chmod(info.Mode | 0o700) // if it fails, the files will say so
	}
	if hold {
		return nil
	}
	now := a
	now.Mode |= 0o700
	t.lacks(e.Name, dir.SetAttrs(&now))
	info, err := dir.Stat()
	a.Mode, a.Xattrs, n.early = a.Mode&(info.Mode|0o700), nil, true
	return err
}
