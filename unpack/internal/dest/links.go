package dest

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"syscall"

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
	if unsupported(err) || errors.Is(err, syscall.EXDEV) || errors.Is(err, syscall.EMLINK) {
		return t.copy(l, from, dir, err)
	}
	if err != nil {
		return err
	}
	defer closeInto(f, &err)
	return t.commit(f, dir, l.at)
}

// copy makes a copy in place of a hard link, which has failed with cause.
func (t *Tree) copy(l link, from, dir *handle, cause error) (err error) {
	source, err := from.OpenFile(l.from.base)
	if err != nil {
		return cannotHold(format.TypeHardLink, cause)
	}
	defer source.Close()
	info, err := source.Stat()
	if err != nil {
		return err
	}
	it := item{entry: format.Entry{Name: l.name}, place: l.at}
	if it.attrs, err = from.ReadAttrs(l.from.base); err != nil {
		return err
	}
	if err := t.Extra(info.Size()); err != nil {
		t.fail(err)
		return err
	}
	f, err := dir.Create(permFor(&it.attrs, true))
	if err != nil {
		return err
	}
	defer closeInto(f, &err)
	buf := make([]byte, min(info.Size(), 256<<10))
	for off := int64(0); off < info.Size(); off += int64(len(buf)) {
		part := buf[:min(int64(len(buf)), info.Size()-off)]
		if _, err := io.ReadFull(source, part); err != nil || t.err() != nil {
			return cmp.Or(t.err(), err)
		}
		if bytes.Count(part, []byte{0}) == len(part) {
			continue // a hole stays one
		}
		if err := f.WriteAt(part, off); err != nil {
			return err
		}
	}
	if err := f.Truncate(info.Size()); err != nil {
		return err
	}
	known, err := f.Stat()
	if err != nil {
		return err
	}
	if err = t.finish(f, dir, &it, &known); err == nil {
		t.notice(l.name, errCopied)
	}
	return err
}
