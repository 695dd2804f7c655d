package dest

import (
	"fmt"
	"io/fs"
	"sync"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/osdir"
)

// A Holder keeps bytes valid from Retain to Release.
type Holder interface {
	Retain()
	Release()
}

// A batch is a run of entries of one directory, for one worker.
type batch struct {
	node   *node
	dir    *handle
	holder Holder // of the contents; nil while there are none
	items  []item
	weight int
}

type item struct {
	entry format.Entry
	attrs osdir.Attrs
	place place
	data  []byte
}

const (
	batchItems  = 32
	batchWeight = 512 << 10
)

var batches = sync.Pool{New: func() any { return &batch{items: make([]item, 0, batchItems)} }}

// Add restores an entry in the background. A regular file must not be sparse,
// and data is all of its contents, which holder keeps valid.
func (t *Tree) Add(e *format.Entry, data []byte, holder Holder) error {
	t.check(e.Name, t.add(e, data, holder))
	return t.err()
}

func (t *Tree) add(e *format.Entry, data []byte, holder Holder) error {
	if e.FileMode()&fs.ModeDevice != 0 && !t.Devices {
		return fmt.Errorf("a device %w", ErrPrivileged)
	}
	p, err := t.locate(e.Name)
	if err != nil {
		return err
	}
	if e.Type == format.TypeDir {
		if err = t.addDir(e, p); err == nil {
			t.count(e)
		}
		return err
	}
	if e.Type == format.TypeHardLink {
		return t.addLink(e, p)
	}
	if err := t.claim(&p); err != nil {
		return err
	}
	if b := t.batch; b != nil && (b.node != p.dir || len(data) > 0 && b.holder != nil && b.holder != holder) {
		t.Flush()
	}
	if t.batch == nil {
		dir, err := t.open(p.dir)
		if err != nil {
			return t.failAt(p, err)
		}
		t.batch = batches.Get().(*batch)
		t.batch.node, t.batch.dir = p.dir, dir
	}
	b := t.batch
	if len(data) > 0 && b.holder == nil {
		holder.Retain()
		b.holder = holder
	}
	b.items = append(b.items, item{*e, t.attrsOf(e), p, data})
	b.items[len(b.items)-1].entry.Extensions = nil
	if b.weight += weight(e) + len(data); b.weight >= batchWeight || len(b.items) == batchItems {
		t.Flush()
	}
	return nil
}

// failAt notes that a claimed place was not filled, if err is not nil.
func (t *Tree) failAt(p place, err error) error {
	if err != nil {
		t.mu.Lock()
		t.failed[p.key] = true
		t.mu.Unlock()
	}
	return err
}

// Flush starts the work on all entries so far, so that their holders are
// released without further calls.
func (t *Tree) Flush() {
	if t.batch != nil {
		t.pending.Add(1)
		t.queue <- t.batch
		t.batch = nil
	}
}

func (t *Tree) work() {
	for b := range t.queue {
		var sample sample
		for i := 0; i < len(b.items) && t.ctx.Err() == nil; i++ {
			it := &b.items[i]
			if t.check(it.entry.Name, t.failAt(it.place, t.create(b.dir, it, &sample))) {
				t.count(&it.entry)
			}
		}
		if b.dir.release(); b.holder != nil {
			b.holder.Release()
		}
		clear(b.items)
		*b = batch{items: b.items[:0]}
		batches.Put(b)
		t.pending.Done()
	}
}

// A sample is what became of a new file in a directory. The next one that is
// created alike will be alike, which mostly saves setting its mode and owner.
type sample struct {
	perm fs.FileMode
	info *osdir.Info
}

func (s *sample) of(f *osdir.Temp, perm fs.FileMode) *osdir.Info {
	if s.info == nil || s.perm != perm {
		info, err := f.Stat()
		if err != nil {
			return nil
		}
		*s = sample{perm, &info}
	}
	return s.info
}

func (t *Tree) create(dir *handle, it *item, s *sample) (err error) {
	var f *osdir.Temp
	var known *osdir.Info
	// Where it may have a name meanwhile, others could open it before it has its group.
	e, perm := &it.entry, permFor(&it.attrs, !it.place.dir.native && it.attrs.Mode&0o004 == 0)
	switch e.Type {
	case format.TypeFile:
		f, err = dir.Create(perm)
	case format.TypeSymlink:
		f, err = dir.Symlink(e.Link)
	default:
		f, err = dir.Mknod(e.FileMode(), e.Major, e.Minor)
	}
	if err != nil {
		return cannotHold(e.Type, err)
	}
	defer closeInto(f, &err)
	if e.Type == format.TypeFile {
		if err := f.WriteAt(it.data, 0); err != nil {
			return tooLarge(err)
		}
		known = s.of(f, perm)
	}
	return t.finish(f, dir, it, known)
}

// finish gives a file its attributes and its name.
func (t *Tree) finish(f *osdir.Temp, dir *handle, it *item, known *osdir.Info) error {
	t.lacks(it.entry.Name, withUnkept(f.SetAttrs(&it.attrs, known), it.place.dir, f, &it.attrs))
	if t.Sync && !it.place.dir.native && it.entry.Type.HasContent() {
		if err := f.Sync(); err != nil {
			return err
		}
	}
	return t.commit(f, dir, it.place)
}

func closeInto(f *osdir.Temp, err *error) {
	if closeErr := f.Close(); *err == nil {
		*err = closeErr
	}
}
