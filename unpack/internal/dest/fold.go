package dest

import (
	"hash/maphash"
	"strings"
)

// A spelling is the first of the names that differ only in case.
type spelling struct {
	key   key
	isDir bool
}

// foldedKey stands for the path of p, whatever its case.
func (t *Tree) foldedKey(p place) key {
	k := struct {
		dir  key
		name string
	}{p.dir.folded, strings.ToUpper(p.base)}
	return key{maphash.Comparable(t.seeds[0], k), maphash.Comparable(t.seeds[1], k)}
}

// claimFolded refuses a new name that an earlier entry has in another case, if
// the file system ignores case. Directories merge. Where each file has one ID,
// commit finds this out by itself; FUSE may give a file one for each spelling.
func (t *Tree) claimFolded(p place, isDir bool) error {
	if p.dir.native {
		return nil
	}
	k := t.foldedKey(p)
	first, taken := t.folded[k]
	if !taken {
		t.folded[k] = spelling{p.key, isDir}
	}
	if !taken || first.isDir && isDir {
		return nil
	}
	dir, err := t.open(p.dir)
	if err != nil {
		return err
	}
	defer dir.release()
	if first.key != p.key && dir.FoldsCase() {
		return errSameName
	}
	return nil
}
