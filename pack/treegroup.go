package pack

import (
	"bytes"
	"cmp"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/hamper-archive/hamper/pack/internal/fsys"
)

// A codec learns from what it has seen in a block. So with Options.Ultra, an adder
// lets regular files wait, and then adds like ones together.

// maxWaiting bounds the memory of the waiting files: about 200,000 of them.
var maxWaiting = 32 << 20

// A likeness is what the start of a file looks like.
type likeness uint8

const (
	likeText likeness = iota
	likeData
	likeProgram
)

func likenessOf(head []byte) likeness {
	for _, magic := range [...]string{"\x7fELF", "MZ", "\xcf\xfa\xed\xfe", "\xca\xfe\xba\xbe", "!<arch>\n"} {
		if bytes.HasPrefix(head, []byte(magic)) {
			return likeProgram
		}
	}
	if slices.ContainsFunc(head, func(b byte) bool { return b < '\t' }) {
		return likeData
	}
	return likeText
}

type waitingFile struct {
	likeness
	extension string // empty for a program, whose name may end in a version
	below     string // its path below the root
}

// A grouping is the files of one tree that wait.
type grouping struct {
	root     *fsys.File // while it is open
	waiting  []waitingFile
	size     int
	draining bool
}

// postpone reports whether t.file is left for later.
func (t *adder) postpone() bool {
	g := &t.grouping
	if !t.w.options.Ultra || t.depth == 0 || g.draining {
		return false
	}
	var head [256]byte
	n, _ := io.ReadFull(t.file.Bytes(), head[:]) // an error comes again when the file is added
	file := waitingFile{likeness: likenessOf(head[:n]), below: string(t.below())}
	if file.likeness != likeProgram {
		file.extension = strings.ToLower(path.Ext(file.below))
	}
	const overhead = 96
	g.waiting, g.size = append(g.waiting, file), g.size+len(file.below)+overhead
	if g.size > maxWaiting {
		t.addWaiting()
	}
	return true
}

// addWaiting adds the waiting files. It reaches them as the walk did, one directory
// at a time, and leaves the walker where it was.
func (t *adder) addWaiting() {
	g := &t.grouping
	slices.SortStableFunc(g.waiting, func(a, b waitingFile) int {
		return cmp.Or(cmp.Compare(a.likeness, b.likeness), strings.Compare(a.extension, b.extension))
	})
	name, depth, prefix := t.name, t.depth, t.rootName+"/"
	if t.rootName == "." {
		prefix = ""
	}
	g.draining, t.name, t.depth = true, nil, 1
	dirs := openDirs{root: g.root}
	defer dirs.leave(0)
	for _, file := range g.waiting {
		if t.stopped() {
			break
		}
		t.name = append(append(t.name[:0], prefix...), file.below...)
		elements := strings.Split(file.below, "/")
		if dir, err := dirs.enter(elements[:len(elements)-1], t.Dereference); err != nil {
			t.skip(err)
		} else {
			t.visit(dir, fsys.Child{Name: elements[len(elements)-1]})
		}
	}
	t.name, t.depth, *g = name, depth, grouping{root: g.root}
}

// enter adds what is in dir, which t.stat describes.
func (t *adder) enter(dir *fsys.File) {
	switch g := &t.grouping; {
	case g.draining:
		t.warn(ErrChanged, true) // it was a file when the walk came to it
	case t.depth == 0:
		g.root = dir
		t.descend(dir)
		t.addWaiting()
	default:
		t.descend(dir)
	}
}

// openDirs are the directories from a root down to the one that was entered last.
type openDirs struct {
	root  *fsys.File
	names []string
	files []fsys.File
}

func (d *openDirs) leave(depth int) {
	for i := depth; i < len(d.files); i++ {
		d.files[i].Close()
	}
	d.names, d.files = d.names[:depth], d.files[:depth]
}

func (d *openDirs) enter(names []string, follow bool) (*fsys.File, error) {
	dir := d.root
	for i, name := range names {
		if i == len(d.names) || d.names[i] != name {
			d.leave(i)
			next, err := dir.OpenDir(name, follow)
			if err != nil {
				return nil, err
			}
			d.names, d.files = append(d.names, name), append(d.files, next)
		}
		dir = &d.files[i]
	}
	return dir, nil
}
