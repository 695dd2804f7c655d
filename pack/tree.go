package pack

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/pack/internal/fsys"
)

// TreeOptions say what [Writer.AddPath] takes, and under which name.
type TreeOptions struct {
	// Name is the path's name in the archive, after [CleanName]. The default
	// is its last element. What lies in ".", ".." or "/" goes to the top.
	Name        string
	NoRecursion bool // add a directory without what is in it
	// Exclude lists patterns of what to leave out, with all below it. They
	// have *, ?, [a-z] and {a,b} within an element, and ** for any number of
	// elements. A pattern must match the last elements of the name in the
	// archive or the path on disk; all of either if it starts with / or ./.
	Exclude []string
}

// treeState is what a Writer remembers from one AddPath to the next.
type treeState struct {
	owners    owners
	links     map[fsys.ID]link
	roots     map[string]string // the path that took each default name
	namedSelf bool              // a path given to AddPath was the archive
	scratch   []byte
}

// A link is a file in the archive whose other names may still come.
type link struct {
	name   string
	unseen uint64
}

// AddPath adds a file, or a directory with all below it in the order of their
// names. Symlinks are stored and not followed. It keeps hard links, holes,
// owners and extended attributes on Linux and macOS.
//
// What cannot be read, vanishes or changes meanwhile is a [Warning], and is left
// out. So are sockets and the archive itself, which do not make the archive
// incomplete. It is an error if two paths would get the same default name.
func (w *Writer) AddPath(path string, o TreeOptions) error {
	if err := w.check(); err != nil {
		return err
	}
	exclude, err := parsePatterns(o.Exclude)
	if err != nil {
		w.fail(err)
		return w.err
	}
	name := CleanName(o.Name)
	if o.Name == "" {
		name = lastElement(path)
		if !w.claim(name, path) {
			return w.err
		}
	}
	t := walker{w: w, exclude: exclude, recurse: !o.NoRecursion, root: path, rootName: name, name: []byte(name)}
	if exclude.cover(name) {
		return nil
	}
	dir := fsys.WorkingDir()
	t.visit(&dir, fsys.Child{Name: path})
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
		w.fail(fmt.Errorf("%q and %q would both be stored as %q", first, path, name))
	}
	return false
}

// A walker adds one tree.
type walker struct {
	w              *Writer
	exclude        patterns
	recurse        bool
	root, rootName string
	name           []byte // in the archive, of the file being visited
	depth          int

	// These are reused from file to file.
	stat     fsys.Stat
	file     fsys.File
	contents fsys.Contents
}

// path returns the path on disk of the file being visited.
func (t *walker) path() string {
	if t.depth == 0 {
		return t.root
	}
	below := t.name
	if t.rootName != "." {
		below = below[len(t.rootName)+1:]
	}
	const separator = string(filepath.Separator)
	return strings.TrimRight(t.root, separator) + separator + filepath.FromSlash(string(below))
}

func (t *walker) excluded() bool {
	if len(t.exclude) == 0 {
		return false
	}
	name, path := string(t.name), strings.TrimPrefix(filepath.ToSlash(t.path()), "./")
	return name != "." && slices.ContainsFunc(t.exclude, func(p pattern) bool {
		return p.matches(name) || (p.nested || p.anchored) && p.matches(path)
	})
}

func leftOut(err error) error { return fmt.Errorf("%w; left out", err) }

func (t *walker) skip(err error) { t.w.warn(t.path(), leftOut(err), true) }

// visit adds the child of dir whose name in the archive is t.name.
func (t *walker) visit(dir *fsys.File, child fsys.Child) {
	if t.excluded() || t.w.out.set != nil && t.w.out.set.Holds(filepath.Base(child.Name)) {
		return
	}
	if !child.Openable {
		if err := dir.Lstat(child.Name, &t.stat); err != nil {
			t.skip(err)
			return
		}
		if t.stat.Special || t.stat.Type != format.TypeFile && t.stat.Type != format.TypeDir {
			t.addUnopened(dir, child.Name)
			return
		}
	}
	f, err := dir.Open(child.Name)
	if err != nil {
		t.addUnreadable(dir, child.Name, err)
		return
	}
	defer f.Close()
	switch err := f.Stat(&t.stat); {
	case err != nil:
		t.skip(err)
	case t.stat.Type == format.TypeDir:
		if t.add(empty{}, f.Xattrs) && t.recurse {
			t.descend(&f)
		}
	case t.stat.Type != format.TypeFile || t.stat.Special: // a device is mounted here, or took the file's place
		t.addUnopened(dir, child.Name)
	case !t.isArchive(child.Name) && !t.addLink():
		t.file = f
		t.contents = t.file.Contents(&t.stat)
		t.add(&t.contents, f.Xattrs)
	}
}

// addUnopened adds what t.stat describes, which has no contents.
func (t *walker) addUnopened(dir *fsys.File, name string) {
	if t.stat.Special {
		t.w.warn(t.path(), leftOut(errors.New("it is a socket")), false)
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
	t.add(empty{}, func() ([]format.Xattr, error) { return dir.XattrsOf(name, t.path()) })
}

// addUnreadable saves what it can of a file that could not be opened.
func (t *walker) addUnreadable(dir *fsys.File, name string, cause error) {
	switch err := dir.Lstat(name, &t.stat); {
	case err != nil:
		t.skip(cause)
	case t.stat.Type == format.TypeDir:
		if t.add(empty{}, func() ([]format.Xattr, error) { return nil, nil }) && t.recurse {
			t.w.warn(t.path(), fmt.Errorf("%w; its contents are left out", cause), true)
		}
	case !t.isArchive(name):
		t.skip(cause)
	}
}

func (t *walker) descend(dir *fsys.File) {
	state := &t.w.tree
	if state.scratch == nil {
		state.scratch = make([]byte, 32<<10)
	}
	children, err := dir.List(state.scratch)
	if err != nil {
		t.w.warn(t.path(), fmt.Errorf("%w; some of its contents are left out", err), true)
	}
	slices.SortFunc(children, func(a, b fsys.Child) int { return strings.Compare(a.Name, b.Name) })
	if t.depth == 0 && t.rootName == "." {
		t.name = t.name[:0]
	} else {
		t.name = append(t.name, '/')
	}
	prefix := len(t.name)
	t.depth++
	for _, child := range children {
		if t.w.check() != nil {
			break
		}
		t.name = append(t.name[:prefix], child.Name...)
		t.visit(dir, child)
	}
	t.depth--
}

// isArchive reports, with a warning, whether t.stat describes a file that the
// archive goes to or will replace.
func (t *walker) isArchive(name string) bool {
	for _, own := range t.w.out.self {
		if own.name != "" && own.name != filepath.Base(name) || fsys.Identify(own.info) != t.stat.ID {
			continue
		}
		if t.stat.ID == (fsys.ID{}) {
			if info, err := os.Lstat(t.path()); err != nil || !os.SameFile(info, own.info) {
				continue
			}
		}
		t.w.tree.namedSelf = t.w.tree.namedSelf || t.depth == 0
		t.w.warn(t.path(), leftOut(errors.New("it is the archive being written")), false)
		return true
	}
	return false
}

// addLink adds a hard link if the file is in the archive already.
func (t *walker) addLink() bool {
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
	t.add(empty{}, func() ([]format.Xattr, error) { return nil, nil })
	return true
}

// add adds what t.stat describes, and reports whether that succeeded.
func (t *walker) add(contents io.Reader, xattrs func() ([]format.Xattr, error)) bool {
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
		t.skip(fault)
		return false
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
	return true
}

// empty is the contents of an entry that has none.
type empty struct{}

func (empty) Read([]byte) (int, error) { return 0, io.EOF }
