package dest

import (
	"errors"
	"io/fs"
	"strconv"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/osdir"
)

// BrokenSuffix marks what is left of a lost file.
const BrokenSuffix = ".broken"

// A File is a regular file whose contents come in parts. It must be ended by
// Commit, Keep or Discard. If it has been reported as skipped, they do nothing.
type File struct {
	item
	tree *Tree
	dir  *handle
	temp *osdir.Temp // nil once the file is skipped or ended
	end  int64
}

// Create starts a regular file.
func (t *Tree) Create(e *format.Entry) (*File, error) {
	f := &File{item: item{entry: *e, attrs: t.attrsOf(e)}, tree: t}
	if err := f.create(); !t.check(e.Name, err) && f.place.dir != nil {
		f.forfeit()
	}
	return f, t.err()
}

func (f *File) create() (err error) {
	t := f.tree
	if f.place, err = t.locate(f.entry.Name); err != nil {
		return err
	}
	dir, err := t.open(f.place.dir)
	if err != nil {
		return err
	}
	// Commit would find out too, but only after all the writing.
	if _, claimed := t.names[f.place.key]; !claimed && !t.Overwrite && !f.place.dir.fresh {
		if _, statErr := dir.Lstat(f.place.base); statErr == nil {
			err = fs.ErrExist
		}
	}
	if err == nil && !f.place.dir.native {
		err = checkName(dir, f.place.base)
	}
	if err == nil {
		f.temp, err = dir.Create(permFor(&f.attrs, true))
	}
	if err != nil {
		dir.release()
		return err
	}
	f.dir = dir
	return nil
}

// forfeit makes sure that hard links to the file do not get an earlier entry
// of the same name.
func (f *File) forfeit() {
	if f.tree.names[f.place.key] == slotFile {
		f.tree.names[f.place.key] = slotAmbiguous
	}
}

// WriteAt writes a part of the contents.
func (f *File) WriteAt(p []byte, off int64) error {
	if f.temp != nil {
		f.end = max(f.end, off+int64(len(p)))
		if !f.tree.check(f.entry.Name, tooLarge(f.temp.WriteAt(p, off))) {
			f.forfeit()
			f.Discard()
		}
	}
	return f.tree.err()
}

// Truncate takes back what was written from size on.
func (f *File) Truncate(size int64) error {
	if f.end = size; f.temp != nil && !f.tree.check(f.entry.Name, f.temp.Truncate(size)) {
		f.Discard()
	}
	return f.tree.err()
}

// Commit gives the complete file its name.
func (f *File) Commit(size int64) error {
	t := f.tree
	if f.temp == nil || t.err() != nil {
		f.Discard()
		return t.err()
	}
	err := t.claim(&f.place)
	if err == nil {
		if f.end != size {
			err = tooLarge(f.temp.Truncate(size))
		}
		if err == nil {
			err = t.finish(f.temp, f.dir, &f.item, nil)
		}
		closeInto(f.temp, &err)
		err = t.failAt(f.place, err)
	}
	if f.entry.Size = size; t.check(f.entry.Name, err) {
		t.count(&f.entry)
	}
	f.Discard()
	return t.err()
}

// Keep gives a partly lost file its name with BrokenSuffix. The size may be
// unknown.
func (f *File) Keep(size int64) error {
	defer f.Discard()
	if f.temp == nil {
		return nil
	}
	var err error
	if size > f.end {
		err = f.temp.Truncate(size)
	}
	if err == nil {
		a := f.attrs.Access()
		a.Mode, a.ModTime = f.attrs.Mode&^(setID|0o111), f.attrs.ModTime // it is not fit to run
		f.tree.lacks(f.entry.Name, f.temp.SetAttrs(&a, nil))
		err = f.tree.own(f.temp)
	}
	if err == nil {
		err = f.tree.nameBroken(f.place, f.temp.Commit)
	}
	f.tree.check(f.entry.Name+BrokenSuffix, err)
	return f.tree.err()
}

// Discard removes the file, unless it has got its name.
func (f *File) Discard() {
	if f.temp != nil {
		_ = f.temp.Close() // the file is given up, or has been closed before
		f.dir.release()
		f.temp = nil
	}
}

// nameBroken has rename give a file the name of p, with the suffix and, if need
// be, a number.
func (t *Tree) nameBroken(p place, rename func(name string) error) error {
	const maxElement, attempts = 255, 100
	for i := range attempts {
		suffix := BrokenSuffix
		if i > 0 {
			suffix = "." + strconv.Itoa(i) + suffix
		}
		name := p.base[:min(len(p.base), maxElement-len(suffix))] + suffix
		k := t.key(p.dir, name)
		if _, taken := t.names[k]; taken || name == p.base {
			continue
		}
		if err := rename(name); !errors.Is(err, fs.ErrExist) {
			if err == nil {
				t.names[k] = slotBroken
			}
			return err
		}
	}
	return fs.ErrExist
}

// moveBroken frees a name that a broken file got and an entry turns out to have.
func (t *Tree) moveBroken(p place) error {
	dir, err := t.open(p.dir)
	if err != nil {
		return err
	}
	defer dir.release()
	if err := t.nameBroken(p, func(name string) error { return dir.Rename(p.base, name, false) }); err != nil {
		return err
	}
	delete(t.names, p.key)
	return nil
}
