package dest

import (
	"cmp"
	"fmt"
	"io/fs"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/hamper-archive/hamper/format/osdir"
)

// finishDirs sets the attributes of directories, and opens children before parents. With
// Sync, it then syncs each file system that they lie on.
func (t *Tree) finishDirs() {
	mounts := map[uint64]*handle{}
	var background errgroup.Group
	background.SetLimit(queueLength)
	for _, n := range slices.Backward(t.nodes) {
		sync := t.Sync && t.err() == nil
		if n.attrs == nil && n.hidden == 0 && !sync {
			continue
		}
		switch dir, err := t.open(n); {
		case err != nil:
			t.checkDir(n, err)
		case n.native && !sync && t.Threads != 1: // There, an open directory does not depend on its parent's mode.
			background.Go(func() error {
				defer dir.release()
				t.checkDir(n, t.finishDir(n, dir))
				return nil
			})
		default:
			if err = t.finishDir(n, dir); err == nil && sync {
				err = syncDir(n, dir, mounts)
			}
			dir.release()
			t.checkDir(n, err)
		}
	}
	_ = background.Wait() // They report by themselves.
	for _, dir := range mounts {
		t.check(t.path, dir.SyncAll())
		dir.release()
	}
}

func (t *Tree) checkDir(n *node, err error) {
	if err != nil {
		t.check(cmp.Or(n.path(), t.path), err)
	}
}

func (t *Tree) finishDir(n *node, dir *handle) error {
	if failures := n.setAttrs(dir); len(failures) > 0 {
		t.lacks(n.path(), failures)
	}
	return t.unhide(n, dir)
}

func (n *node) setAttrs(dir *handle) []error {
	switch {
	case n.attrs == nil:
		return nil
	case !n.early:
		return withUnkept(dir.SetAttrs(n.attrs), n, dir, n.attrs)
	}
	if err := dir.Chmod(n.attrs.Mode); err != nil {
		return []error{fmt.Errorf("cannot set the mode: %w", err)}
	}
	return dir.SetAttrs(&osdir.Attrs{Mode: fs.ModeIrregular, UID: osdir.NoID, GID: osdir.NoID, ModTime: n.attrs.ModTime})
}

// syncDir syncs dir if it must be synced by itself, and keeps it in mounts if it
// is the first of its file system.
func syncDir(n *node, dir *handle, mounts map[uint64]*handle) error {
	info, err := dir.Stat()
	if err == nil && mounts[info.ID.Device] == nil {
		dir.others.Add(1)
		mounts[info.ID.Device] = dir
	}
	if err == nil && !n.native {
		err = dir.Sync()
	}
	return err
}
