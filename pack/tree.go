package pack

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/glob"
	"github.com/hamper-archive/hamper/format/quote"
	"github.com/hamper-archive/hamper/pack/internal/fsys"
)

// treeState is what a Writer remembers from one AddPath to the next.
type treeState struct {
	owners    owners
	links     map[fsys.ID]link
	roots     map[string]string // the path that took each default name
	namedSelf bool              // a path given to AddPath was the archive
	scratch   []byte
	patterns  []string  // the latest TreeOptions.Exclude, and
	exclude   *glob.Set // their Set
}

// A link is a file in the archive whose other names may still come.
type link struct {
	name   string
	unseen uint64
}

// AddPath adds a file, or a directory with all below it in the order of their
// names, but see [Options.Ultra]. It keeps hard links, holes, owners and extended attributes on Linux and
// macOS.
//
// What cannot be read or vanishes is a [Warning], and is left out. So are
// sockets and the archive itself, which do not make the archive incomplete. A
// file that changes meanwhile is a Warning too: see [ErrChanged]. It is an error
// if two paths would get the same default name.
func (w *Writer) AddPath(path string, o TreeOptions) error {
	if err := w.check(); err != nil {
		return err
	}
	state := &w.tree
	if !slices.Equal(state.patterns, o.Exclude) {
		var err error
		if state.exclude, err = glob.NewSet(o.Exclude...); err != nil {
			w.fail(err)
			return w.err
		}
		state.patterns = slices.Clone(o.Exclude)
	}
	if o.Name == "" && !w.claim(lastElement(path), path) {
		return w.err
	}
	t := &adder{w: w}
	t.walker = walker{TreeOptions: o, exclude: state.exclude, scratch: &state.scratch, visitor: t}
	if err := t.start(path); err != nil {
		w.fail(err)
	}
	return w.check()
}

// claim reports whether path is the first to ask for a default name.
func (w *Writer) claim(name, path string) bool {
	first, taken := w.tree.roots[name]
	if !taken {
		if w.tree.roots == nil {
			w.tree.roots = map[string]string{}
		}
		w.tree.roots[name] = path
		return true
	}
	a, errA := os.Lstat(first)
	b, errB := os.Lstat(path)
	switch {
	case errA != nil || errB != nil:
		if errB == nil {
			w.tree.roots[name] = path
		}
		return true // one of them is only a warning
	case os.SameFile(a, b):
		w.warn(path, errors.New("named twice; packed once"), false)
	default:
		w.fail(fmt.Errorf("%s and %s would both be stored as %s", quote.Path(first), quote.Path(path), quote.Path(name)))
	}
	return false
}

// An adder adds the files that a walker comes to.
type adder struct {
	walker
	w        *Writer
	grouping grouping

	// These are reused from file to file.
	file     fsys.File
	contents fsys.Contents
}

func (t *adder) warn(err error, incomplete bool) { t.w.warn(t.path(), err, incomplete) }
func (t *adder) stopped() bool                   { return t.w.check() != nil }

func (t *adder) visit(dir *fsys.File, child fsys.Child) {
	if t.w.out.set != nil && t.w.out.set.Holds(filepath.Base(child.Name)) {
		return
	}
	follow := false
	if !child.Openable {
		var ok bool
		if follow, ok = t.look(dir, child.Name); !ok {
			return
		}
		if t.stat.Special || t.stat.Type != format.TypeFile && t.stat.Type != format.TypeDir {
			t.addUnopened(dir, child.Name, follow)
			return
		}
	}
	f, err := dir.Open(child.Name, follow)
	if err != nil {
		t.addUnreadable(dir, child.Name, follow, err)
		return
	}
	defer f.Close()
	switch err := f.Stat(&t.stat); {
	case err != nil:
		t.skip(err)
	case t.stat.Type == format.TypeDir:
		if !t.loops() && t.add(empty{}, f.Xattrs) == nil && t.enters() {
			t.enter(&f)
		}
	case t.stat.Type != format.TypeFile || t.stat.Special: // a device is mounted here, or took the file's place
		t.addUnopened(dir, child.Name, follow)
	case !t.isArchive(child.Name) && !t.addLink():
		if t.file = f; !t.postpone() {
			t.addFile()
		}
	}
}

// addFile adds the regular file t.file. The archive may hold its size before
// its contents, so a file that ends early is read again without one.
func (t *adder) addFile() {
	t.contents = t.file.Contents(&t.stat)
	fault := t.add(&t.contents, t.file.Xattrs)
	if errors.Is(fault, fsys.ErrShort) {
		if fault = t.contents.Restart(); fault == nil {
			fault = t.add(&t.contents, t.file.Xattrs)
		} else {
			t.skip(fault)
		}
	}
	if errors.Is(fault, fsys.ErrShort) {
		t.skip(ErrChanged)
	} else if fault == nil && t.contents.Changed {
		t.warn(fmt.Errorf("%w; kept as it was read", ErrChanged), true)
	}
}

// addUnopened adds what t.stat describes, which has no contents.
func (t *adder) addUnopened(dir *fsys.File, name string, follow bool) {
	if t.stat.Special {
		t.warn(leftOut(errIsSocket), false)
		return
	}
	if t.addLink() {
		return
	}
	if t.stat.Type == format.TypeSymlink {
		var err error
		if t.stat.Link, err = dir.Readlink(name); err != nil {
			t.skip(err)
			return
		}
	}
	_ = t.add(empty{}, func() ([]format.Xattr, error) { return dir.XattrsOf(name, t.path(), follow) })
}

// addUnreadable saves what it can of a file that could not be opened.
func (t *adder) addUnreadable(dir *fsys.File, name string, follow bool, cause error) {
	switch err := dir.StatOf(name, follow, &t.stat); {
	case err != nil:
		t.skip(cause)
	case t.stat.Type == format.TypeDir:
		if t.add(empty{}, noXattrs) == nil && t.enters() {
			t.warn(fmt.Errorf("%w; its contents are left out", cause), true)
		}
	case !t.isArchive(name):
		t.skip(cause)
	}
}

// Why a file is left out of an archive that is complete without it.
var (
	errIsSocket  = errors.New("it is a socket")
	errIsArchive = errors.New("it is the archive being written")
)

func (f ownFile) isCalled(base string) bool { return f.name == "" || f.name == base }

// isArchive reports, with a warning, whether t.stat describes a file that the
// archive goes to or will replace.
func (t *adder) isArchive(name string) bool {
	for _, own := range t.w.out.self {
		if !own.isCalled(filepath.Base(name)) || fsys.Identify(own.info) != t.stat.ID {
			continue
		}
		if t.stat.ID == (fsys.ID{}) {
			if info, err := os.Lstat(t.path()); err != nil || !os.SameFile(info, own.info) {
				continue
			}
		}
		t.w.tree.namedSelf = t.w.tree.namedSelf || t.depth == 0
		t.warn(leftOut(errIsArchive), false)
		return true
	}
	return false
}

// addLink adds a hard link if the file is in the archive already.
func (t *adder) addLink() bool {
	if t.stat.Links < 2 {
		return false
	}
	links, id := t.w.tree.links, t.stat.ID
	first, ok := links[id]
	if !ok || first.name == string(t.name) {
		return ok
	}
	if first.unseen--; first.unseen == 0 {
		delete(links, id)
	} else {
		links[id] = first
	}
	e := &t.stat.Entry
	*e = format.Entry{Type: format.TypeHardLink, Link: first.name, Mode: e.Mode, ModTime: e.ModTime, Owner: e.Owner}
	_ = t.add(empty{}, noXattrs)
	return true
}

func noXattrs() ([]format.Xattr, error) { return nil, nil }

// add adds what t.stat describes. If it cannot, it returns why, and has warned
// of any cause but [fsys.ErrShort].
func (t *adder) add(contents io.Reader, xattrs func() ([]format.Xattr, error)) error {
	w, e := t.w, &t.stat.Entry
	e.Name = string(t.name)
	w.tree.owners.name(&e.Owner)
	var xattrErr error
	e.Xattrs, xattrErr = xattrs()
	fault := e.Check()
	if fault == nil {
		fault = w.add(e, contents)
	}
	if fault != nil {
		if !errors.Is(fault, fsys.ErrShort) {
			t.skip(fault)
		}
		return fault
	}
	if xattrErr != nil {
		w.warn(t.path(), fmt.Errorf("extended attributes are left out: %w", xattrErr), true)
	}
	if t.stat.Links > 1 && e.Type != format.TypeDir && e.Type != format.TypeHardLink {
		if w.tree.links == nil {
			w.tree.links = map[fsys.ID]link{}
		}
		w.tree.links[t.stat.ID] = link{e.Name, t.stat.Links - 1}
	}
	return nil
}

// empty is the contents of an entry that has none.
type empty struct{}

func (empty) Read([]byte) (int, error) { return 0, io.EOF }
