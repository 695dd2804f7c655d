package volume

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"

	"github.com/hamper-archive/hamper/format/osdir"
	"github.com/hamper-archive/hamper/format/quote"
)

// A journal makes the renames of several volumes count as one. It is a hidden
// file beside them, which is there only while they are renamed:
//
//  1. The new volumes are complete under hidden names. The journal is written,
//     and all is synced.
//  2. One by one, an old volume steps aside and a new one takes its name.
//  3. The names are synced. The old volumes are removed, and then the journal.
//
// Until the first rename, the old volumes are the archive. From then on the new
// ones are, under whichever name each has. A journal notes what each name held
// and is to hold, so it is void once other files have been put there.
type journal struct {
	names
	// Free names are filled first and surplus volumes go last, so that some volume
	// always has its name: a user who removes all of them has removed the archive.
	changes []change
}

// A change is what becomes of the name of one volume.
type change struct {
	i        int
	old, new mark
}

// A mark tells a volume from others by its size and its first header. Unlike an
// inode's number, these last on every file system. It is 0 for no file.
type mark uint64

func markOf(path string) mark {
	if !exists(path) {
		return 0
	}
	var size int64
	if info, err := os.Stat(path); err == nil {
		size = info.Size()
	}
	return mark(xxhash.Sum64(fmt.Append(nil, size, headerAt(path, 0))) | 1)
}

const (
	journalHead = "hamper volumes %s %t\n"
	journalLine = "%d %x %x\n"
)

// journalPath holds the name of the base itself where it can, so that the file
// system finds it by the same rules of case as the volumes.
func journalPath(base string) string {
	dir, file := filepath.Split(base)
	if len(file) > 200 {
		file = fmt.Sprintf("%x", xxhash.Sum64String(file))
	}
	return dir + ".hamper-" + file + ".journal"
}

// newJournal plans the naming of count staged volumes.
func newJournal(n names, count int, surplus []int, mayReplace func(int) bool) *journal {
	var free, taken []change
	for i := range count {
		c := change{i, markOf(n.final(i)), markOf(n.staged(i))}
		if c.old != 0 && mayReplace(i) {
			taken = append(taken, c)
		} else {
			free = append(free, change{i, 0, c.new})
		}
	}
	for _, i := range surplus {
		taken = append(taken, change{i, markOf(n.path(i)), 0})
	}
	return &journal{n, append(free, taken...)}
}

// at returns the path that c changes. Of a surplus link, that is the link itself.
func (j *journal) at(c change) string {
	if c.new == 0 {
		return j.path(c.i)
	}
	return j.final(c.i)
}

func (j *journal) aside(c change) string { return j.beside(j.at(c), j.hidden+".old", c.i) }

// waits reports whether c has a new volume that is under its hidden name.
func (j *journal) waits(c change) bool { return c.new != 0 && exists(j.staged(c.i)) }

var errBusy = errors.New("another process is replacing these volumes")

// write does step 1, and holds the journal until unlock is called.
func (j *journal) write() (unlock func(), err error) {
	path := journalPath(j.base)
	text := fmt.Appendf(nil, journalHead, j.hidden, j.follow)
	synced := []string{path}
	for _, c := range j.changes {
		if text = fmt.Appendf(text, journalLine, c.i, c.old, c.new); c.new != 0 {
			synced = append(synced, j.staged(c.i))
		}
	}
	err = inDir(path, func(dir *osdir.Dir) error {
		f, err := dir.Create(0o644)
		if err != nil {
			return err
		}
		defer f.Close()
		_ = f.Chmod(0o644) // Whoever may read the volumes needs it; not every file system has modes.
		if err := cmp.Or(f.WriteAt(text, 0), f.Sync()); err != nil {
			return err
		}
		return f.Commit(filepath.Base(path))
	})
	if errors.Is(err, fs.ErrExist) {
		return nil, errBusy
	} else if err != nil {
		return nil, err
	}
	if unlock, err = lock(path); err != nil {
		return nil, err
	}
	if err := syncNames(synced); err != nil {
		_ = os.Remove(path) // It is void without the staged volumes.
		unlock()
		return nil, err
	}
	return unlock, nil
}

// readJournal returns nil if base has no journal that can be read.
func readJournal(base string) *journal {
	const mostBytes = 64 << 20
	path := journalPath(base)
	if info, err := os.Lstat(path); err != nil || !info.Mode().IsRegular() || info.Size() > mostBytes {
		return nil
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return nil
	}
	r := bytes.NewReader(text)
	j := &journal{names: names{base: base, numbered: true}}
	if _, err := fmt.Fscanf(r, journalHead, &j.hidden, &j.follow); err != nil ||
		!strings.HasPrefix(j.hidden, ".hamper-") || strings.ContainsAny(j.hidden, `/\:`) {
		return nil
	}
	for r.Len() > 0 {
		var c change
		if _, err := fmt.Fscanf(r, journalLine, &c.i, &c.old, &c.new); err != nil || c.i < 0 {
			return nil
		}
		j.changes = append(j.changes, c)
	}
	return j
}

// inForce reports whether the renames have begun, and the names hold nothing but
// what the journal knows of.
func (j *journal) inForce() bool {
	var begun bool
	for _, c := range j.changes {
		now, waits := markOf(j.at(c)), j.waits(c)
		if renamed := c.new != 0 && !waits; now != 0 && now != c.new && (now != c.old || renamed) {
			return false
		} else if renamed || now != c.old {
			begun = true
		}
	}
	return begun && j.trusted()
}

// trusted reports whether the hidden files may speak for the volumes. Where all
// may make files but not replace those of others, as in /tmp, they must belong
// to root or to the owner of the first volume.
func (j *journal) trusted() bool {
	named := numbers(j.base)
	if len(named) == 0 {
		return false
	}
	first, err := osdir.ReadAttrs(j.path(named[0]))
	if err != nil {
		return false
	}
	paths := []string{journalPath(j.base)}
	for _, c := range j.changes {
		if j.waits(c) {
			paths = append(paths, j.staged(c.i))
		}
	}
	for _, path := range paths {
		err := inDir(path, func(dir *osdir.Dir) error {
			parent, parentErr := dir.Stat()
			file, fileErr := dir.Lstat(filepath.Base(path))
			if parent.Mode&fs.ModeSticky != 0 && file.UID != 0 && file.UID != first.UID {
				return fs.ErrPermission
			}
			return cmp.Or(parentErr, fileErr)
		})
		if err != nil {
			return false
		}
	}
	return true
}

// volumes returns the new volumes in order, each under the name that it has now.
func (j *journal) volumes() (paths []string) {
	for _, c := range slices.SortedFunc(slices.Values(j.changes), func(a, b change) int { return cmp.Compare(a.i, b.i) }) {
		if j.waits(c) {
			paths = append(paths, j.staged(c.i))
		} else if c.new != 0 && exists(j.at(c)) {
			paths = append(paths, j.path(c.i))
		}
	}
	return paths
}

// forward does what is left of step 2.
func (j *journal) forward() error {
	for _, c := range j.changes {
		at, waits := j.at(c), j.waits(c)
		if c.new != 0 && !waits {
			continue
		}
		// A rename that takes a link and an unlink may have left the new volume
		// under both names.
		if now := markOf(at); now != 0 && (now == c.old || now == c.new) {
			if err := rename(at, j.aside(c), true); err != nil {
				return about("replace", j.path(c.i), err)
			}
		}
		if waits {
			if err := rename(j.staged(c.i), at, false); err != nil {
				return about("create", j.path(c.i), err)
			}
		}
	}
	return nil
}

// backward undoes step 2.
func (j *journal) backward() error {
	for _, c := range slices.Backward(j.changes) {
		at := j.at(c)
		if c.new != 0 && !j.waits(c) {
			if err := rename(at, j.staged(c.i), false); err != nil {
				return err
			}
		}
		if exists(j.aside(c)) {
			if err := rename(j.aside(c), at, false); err != nil {
				return err
			}
		}
	}
	return nil
}

// finish does step 3.
func (j *journal) finish() error {
	var paths []string
	for _, c := range j.changes {
		if c.new != 0 {
			paths = append(paths, j.at(c))
		}
	}
	if err := syncNames(paths); err != nil {
		return err
	}
	j.remove()
	return nil
}

// remove removes the hidden files, none of which is needed any more. What cannot
// be removed does no harm.
func (j *journal) remove() {
	for _, c := range j.changes {
		_ = os.Remove(j.aside(c))
	}
	// With the journal still there, a missing staged volume would pass for renamed.
	_ = os.Remove(journalPath(j.base))
	for _, c := range j.changes {
		_ = os.Remove(j.staged(c.i))
	}
}

// Settle gives the volumes of base their names, if a kill or a power cut has
// interrupted that. [Find] finds them in any case, but other programs do not.
func Settle(base string) error {
	if err := settle(base, false); err != nil {
		return about("replace", base, err)
	}
	return nil
}

// settle completes the journal of base if it is in force. One that is not is
// removed, with its files, if clear is set.
func settle(base string, clear bool) error {
	path := journalPath(base)
	if info, err := os.Lstat(path); err != nil {
		return nil
	} else if !info.Mode().IsRegular() {
		return fmt.Errorf("%s is in the way", quote.Path(path))
	}
	unlock, err := lock(path)
	if err != nil {
		return err
	}
	defer unlock()
	switch j := readJournal(base); {
	case j != nil && j.inForce():
		if err := j.forward(); err != nil {
			return err
		}
		return j.finish()
	case !clear:
	case j != nil:
		j.remove()
	default:
		_ = os.Remove(path)
	}
	if clear && exists(path) {
		return fmt.Errorf("%s is in the way", quote.Path(path))
	}
	return nil
}
