package dest

import (
	"cmp"
	"fmt"

	"github.com/hamper-archive/hamper/format"
)

// maxLinkBytes bounds the hard links that wait for their targets.
const maxLinkBytes = 4 << 20

type link struct {
	name     string
	at, from place
}

// addLink puts a hard link off until its target is sure to exist. The target
// must be an entry that this Tree restores, never a file that was there.
func (t *Tree) addLink(e *format.Entry, p place) error {
	from, ok := t.find(e.Link)
	if ok && from.key == p.key {
		return nil // This is how tar stores a file that it was given twice.
	}
	if err := t.claim(&p); err != nil {
		return err
	}
	if !ok {
		if _, err := clean(e.Link); err != nil {
			return t.failAt(p, fmt.Errorf("hard link to %.200q: %w", e.Link, err))
		}
		return t.failAt(p, ErrNoTarget)
	}
	const overhead = 128
	t.links = append(t.links, link{e.Name, p, from})
	if t.linkBytes += len(e.Name) + len(e.Link) + overhead; t.linkBytes > maxLinkBytes {
		t.makeLinks()
	}
	return nil
}

// makeLinks waits for the workers, and makes the links that were put off.
func (t *Tree) makeLinks() {
	t.Flush()
	t.pending.Wait()
	for _, l := range t.links {
		if t.err() == nil && t.check(l.name, t.failAt(l.at, t.makeLink(l))) {
			t.entries.Add(1)
		}
	}
	t.links, t.linkBytes = nil, 0
}

func (t *Tree) makeLink(l link) (err error) {
	if t.failed[l.from.key] {
		return ErrNoTarget
	}
	from, err := t.open(l.from.dir)
	if err != nil {
		return err
	}
	defer from.release()
	dir, err := t.open(l.at.dir)
	if err != nil {
		return err
	}
	defer dir.release()
	if l.at.again {
		// Renaming one link of a file to another would leave both.
		old, oldErr := dir.Lstat(l.at.base)
		target, targetErr := from.Lstat(l.from.base)
		if err := cmp.Or(oldErr, targetErr); err != nil || old.ID == target.ID {
			return err
		}
	}
	f, err := dir.Link(from.Dir, l.from.base)
	if err != nil {
		return err
	}
	defer closeInto(f, &err)
	return t.commit(f, dir, l.at)
}
