package dest

import (
	"strings"

	"github.com/hamper-archive/hamper/format"
)

// When only some entries are picked, the directories above them are made without
// their own entries. With [Options.Parents] they stay private until Parent has
// given them their attributes, or ParentsDone has said that they have none.

// hide makes a new directory private, and notes the mode that it had.
func (t *Tree) hide(n *node) error {
	dir, err := t.open(n)
	if err != nil {
		return err
	}
	defer dir.release()
	info, err := dir.Stat()
	if err == nil && dir.Chmod(info.Mode&^0o077) == nil { // Not every file system has modes.
		n.hidden = info.Mode
	}
	return err
}

// WantsParents reports whether a directory has been made without its entry, since
// the last ParentsDone.
func (t *Tree) WantsParents() bool {
	for _, n := range t.nodes[t.parentsDone:] {
		if n.fresh && n.attrs == nil && n.parent != nil {
			return true
		}
	}
	return false
}

// Parent gives the directory of the entry e its attributes, if it was made for
// what is below it. It makes nothing.
func (t *Tree) Parent(e *format.Entry) error {
	name, err := clean(e.Name)
	if err != nil || name == "." {
		return t.err()
	}
	n := t.nodes[0]
	for element := range strings.SplitSeq(name, "/") {
		s, ok := t.names[t.key(n, element)]
		if !ok || s < 0 {
			return t.err()
		}
		n = t.nodes[s]
	}
	if n.fresh && n.attrs == nil {
		t.check(e.Name, t.adopt(n, e))
	}
	return t.err()
}

// ParentsDone says that Parent has been offered all of an archive's directories.
func (t *Tree) ParentsDone() { t.parentsDone = len(t.nodes) }

// unhide gives a directory that has no entry the mode that it was made with.
func (t *Tree) unhide(n *node, dir *handle) error {
	if n.hidden == 0 || n.attrs != nil || int(n.slot) >= t.parentsDone {
		return nil
	}
	return dir.Chmod(n.hidden)
}
