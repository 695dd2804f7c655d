package pack

import (
	"fmt"
	"io/fs"
	"iter"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/glob"
	"github.com/hamper-archive/hamper/pack/internal/fsys"
)

// A File is what [Files] finds.
type File struct {
	Path   string      // on disk
	Type   fs.FileMode // only the bits of [fs.ModeType]
	Size   int64
	Device uint64 // of its file system; 0 where that is not known
	Linked bool   // it was reached through a symlink
}

// Files yields what [Writer.AddPath] would take, in the same order, without
// reading any contents. Trouble with one file is yielded as a [*Warning], after
// which the walk goes on; any other error is the last.
func Files(path string, o TreeOptions) iter.Seq2[File, error] {
	return func(yield func(File, error) bool) {
		exclude, err := glob.NewSet(o.Exclude...)
		if err == nil {
			l := &lister{yield: yield}
			l.walker = walker{TreeOptions: o, exclude: exclude, scratch: new([]byte), visitor: l}
			err = l.start(path)
		}
		if err != nil {
			yield(File{}, err)
		}
	}
}

// A lister yields the files that a walker comes to.
type lister struct {
	walker
	yield  func(File, error) bool
	done   bool
	linked bool // a directory above was reached through a symlink
}

func (l *lister) stopped() bool { return l.done }

func (l *lister) warn(err error, incomplete bool) {
	l.done = l.done || !l.yield(File{}, &Warning{l.path(), err, incomplete})
}

func (l *lister) visit(dir *fsys.File, child fsys.Child) {
	followed, ok := l.look(dir, child.Name)
	isDir := l.stat.Type == format.TypeDir
	if !ok || isDir && l.loops() {
		return
	}
	file := File{l.path(), l.stat.FileMode().Type(), l.stat.Size, l.stat.ID.Device, l.linked || followed}
	if l.stat.Special {
		file.Type = fs.ModeSocket
	}
	if l.done = l.done || !l.yield(file, nil); l.done || !isDir || !l.enters() {
		return
	}
	f, err := dir.Open(child.Name, followed)
	if err != nil {
		l.warn(fmt.Errorf("%w; its contents are left out", err), true)
		return
	}
	defer f.Close()
	outer := l.linked
	l.linked = file.Linked
	l.descend(&f)
	l.linked = outer
}
