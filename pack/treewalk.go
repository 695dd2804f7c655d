package pack

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/glob"
	"github.com/hamper-archive/hamper/pack/internal/fsys"
)

// TreeOptions say what [Writer.AddPath] takes, and under which name.
type TreeOptions struct {
	// Name is the path's name in the archive, after [CleanName]. The default
	// is its last element. What lies in ".", ".." or "/" goes to the top.
	Name        string
	NoRecursion bool // add a directory without what is in it
	// Exclude lists patterns of what to leave out, with all below it, as in a
	// [glob.Set]. Each is tried on the name in the archive and the path on disk.
	Exclude []string
	// Dereference takes what a symlink points to in its place. A link to nothing
	// stays a link, and one that makes a loop is left out; each is a [Warning].
	Dereference bool
	// OneFileSystem takes a directory that is on another file system than the
	// path without what is in it. It needs Linux or macOS.
	OneFileSystem bool
	// ExcludeCaches takes only the tag from a directory with a CACHEDIR.TAG.
	ExcludeCaches bool
}

// A visitor does something with the files of a tree.
type visitor interface {
	// visit takes the child of dir that the walker has come to. It calls the
	// walker's descend for a directory.
	visit(dir *fsys.File, child fsys.Child)
	warn(err error, incomplete bool) // about the file being visited
	stopped() bool
}

// A walker leads a visitor through what TreeOptions select of one tree.
type walker struct {
	TreeOptions
	visitor visitor
	exclude *glob.Set
	scratch *[]byte // for listing directories

	root, rootName string
	name           []byte    // in the archive, of the file being visited
	stat           fsys.Stat // of that file
	depth          int
	device         uint64     // of the root
	above          []fsys.Key // with Dereference, the directories being walked
}

func (t *walker) start(path string) error {
	if t.OneFileSystem && !fsys.HasDevices {
		return fmt.Errorf("telling file systems apart: %w", errors.ErrUnsupported)
	}
	if t.root, t.rootName = path, CleanName(t.Name); t.Name == "" {
		t.rootName = lastElement(path)
	}
	if t.name = []byte(t.rootName); !t.exclude.Covers(t.rootName) && !t.excluded() {
		dir := fsys.WorkingDir()
		t.visitor.visit(&dir, fsys.Child{Name: path})
	}
	return nil
}

// path returns the path on disk of the file being visited.
func (t *walker) path() string {
	if t.depth == 0 {
		return t.root
	}
	const separator = string(filepath.Separator)
	return strings.TrimRight(t.root, separator) + separator + filepath.FromSlash(string(t.below()))
}

// below returns the name of the file being visited, which is not the root, below that.
func (t *walker) below() []byte {
	if t.rootName == "." {
		return t.name
	}
	return t.name[len(t.rootName)+1:]
}

func (t *walker) excluded() bool {
	return t.exclude != nil && string(t.name) != "." &&
		(t.exclude.Match(string(t.name)) || t.exclude.MatchPath(filepath.ToSlash(t.path())))
}

func leftOut(err error) error { return fmt.Errorf("%w; left out", err) }

func (t *walker) skip(err error) { t.visitor.warn(leftOut(err), true) }

// look fills in t.stat for name in dir, or warns. It reports whether that
// describes what a symlink points to.
func (t *walker) look(dir *fsys.File, name string) (followed, ok bool) {
	err := dir.StatOf(name, false, &t.stat)
	if err == nil && t.Dereference && t.stat.Type == format.TypeSymlink {
		link := t.stat
		err, followed = dir.StatOf(name, true, &t.stat), true
		if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
			t.visitor.warn(errors.New("it points to nothing, and stays a symbolic link"), false)
			t.stat, err, followed = link, nil, false
		}
	}
	if err != nil {
		t.skip(err)
	}
	return followed, err == nil
}

// loops reports, with a warning, whether the walk is already inside the
// directory that t.stat describes.
func (t *walker) loops() bool {
	loops := slices.ContainsFunc(t.above, t.stat.Key().Equal)
	if loops {
		t.skip(errors.New("symbolic links make a loop here"))
	}
	return loops
}

// enters reports whether the contents of the directory in t.stat are wanted.
func (t *walker) enters() bool {
	if t.depth == 0 {
		t.device = t.stat.ID.Device
	}
	return !t.NoRecursion && (!t.OneFileSystem || t.stat.ID.Device == t.device)
}

// descend visits the children of dir, which t.stat describes.
func (t *walker) descend(dir *fsys.File) {
	if *t.scratch == nil {
		*t.scratch = make([]byte, 32<<10)
	}
	children, err := dir.List(*t.scratch)
	if err != nil {
		t.visitor.warn(fmt.Errorf("%w; some of its contents are left out", err), true)
	}
	slices.SortFunc(children, func(a, b fsys.Child) int { return strings.Compare(a.Name, b.Name) })
	if t.ExcludeCaches {
		if i := slices.IndexFunc(children, func(c fsys.Child) bool { return isCacheTag(dir, c.Name) }); i >= 0 {
			children = children[i : i+1]
		}
	}
	if t.Dereference {
		t.above = append(t.above, t.stat.Key())
		defer func() { t.above = t.above[:len(t.above)-1] }()
	}
	if t.depth == 0 && t.rootName == "." {
		t.name = t.name[:0]
	} else {
		t.name = append(t.name, '/')
	}
	prefix := len(t.name)
	t.depth++
	for _, child := range children {
		if t.visitor.stopped() {
			break
		}
		if t.name = append(t.name[:prefix], child.Name...); !t.excluded() {
			t.visitor.visit(dir, child)
		}
	}
	t.depth--
}

// isCacheTag reports whether name marks dir as a cache, by the Cache Directory
// Tagging Specification.
func isCacheTag(dir *fsys.File, name string) bool {
	const signature = "Signature: 8a477f597d28d172789f06886806bc55"
	if name != "CACHEDIR.TAG" {
		return false
	}
	var st fsys.Stat
	if dir.StatOf(name, false, &st) != nil || st.Type != format.TypeFile || st.Special {
		return false
	}
	f, err := dir.Open(name, false)
	if err != nil {
		return false
	}
	defer f.Close()
	head, contents := make([]byte, len(signature)), f.Contents(&st)
	_, err = io.ReadFull(&contents, head)
	return err == nil && string(head) == signature
}
