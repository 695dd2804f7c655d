package volume

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/hamper-archive/hamper/format/osdir"
	"github.com/hamper-archive/hamper/format/quote"
)

// A Set is an archive in the making. Until Commit its files have no names or,
// where the system does not allow that, hidden ones. Its methods are safe for
// concurrent use.
type Set struct {
	names
	overwrite bool
	perm      fs.FileMode
	attrs     *osdir.Attrs        // for files that keep no others; nil for perm alone
	old       map[int]fs.FileInfo // given to Replace

	mu    sync.Mutex
	dirs  map[string]*osdir.Dir
	files []*file
	ended bool
}

// A file is one of a Set's.
type file struct {
	*osdir.Temp
	dir    *osdir.Dir
	open   *os.File
	final  string // the path that it is to have, links followed if need be
	staged string // its hidden path, if the Set must remove that on failure
}

// Create begins the archive name or, if numbered, its volumes. Unless overwrite
// is set, an existing one gives an error that wraps [fs.ErrExist]. Even then, a
// file that only has the name of a volume is not replaced. The Set must be ended
// by Commit or Abort.
func Create(name string, numbered, overwrite bool) (*Set, error) {
	return CreatePerm(name, numbered, overwrite, 0o666)
}

// CreatePerm is [Create] for files with the permissions perm, less the umask.
func CreatePerm(name string, numbered, overwrite bool, perm fs.FileMode) (*Set, error) {
	return begin(&Set{names: names{base: name, numbered: numbered}, overwrite: overwrite, perm: perm.Perm()})
}

// CreateWith is [Create] for files that get the attributes a before their names,
// as far as the user and the file system allow, and are private until then. Only
// Commit reads a.
func CreateWith(name string, numbered, overwrite bool, a *osdir.Attrs) (*Set, error) {
	return begin(&Set{names: names{base: name, numbered: numbered}, overwrite: overwrite, perm: 0o600, attrs: a})
}

func begin(s *Set) (*Set, error) {
	if _, file := filepath.Split(s.base); file == "" {
		return nil, &fs.PathError{Op: "create", Path: s.base, Err: errors.New("not a file name")}
	}
	s.hidden, s.dirs = osdir.TempName(), map[string]*osdir.Dir{}
	if s.numbered && !s.overwrite && s.old == nil {
		if old := list(s.base); len(old) > 0 {
			return nil, &fs.PathError{Op: "create", Path: old[0], Err: fs.ErrExist}
		}
	}
	if _, err := s.File(0); err != nil {
		s.Abort()
		return nil, err
	}
	return s, nil
}

// File returns file i, open for reading and writing. It creates that file and
// all before it if need be. The caller must not close it.
func (s *Set) File(i int) (*os.File, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.ended:
		return nil, &fs.PathError{Op: "create", Path: s.base, Err: fs.ErrClosed}
	case i < 0 || i > 0 && !s.numbered:
		return nil, fmt.Errorf("volume: %s has no file %d", quote.Path(s.base), i)
	}
	for n := len(s.files); n <= i; n++ {
		if err := s.add(n); err != nil {
			return nil, about("create", s.path(n), err)
		}
	}
	return s.files[i].open, nil
}

func (s *Set) add(i int) (err error) {
	if err := s.mayTake(i); err != nil {
		return err
	}
	f := &file{final: s.final(i)}
	parent := dirOf(f.final)
	if f.dir = s.dirs[parent]; f.dir == nil {
		if f.dir, err = osdir.Open(parent); err != nil {
			return err
		}
		s.dirs[parent] = f.dir
	}
	if twin := s.twinOf(i); twin >= 0 {
		return fmt.Errorf("it leads to the same file as %s; remove the link that is wrong", quote.Path(s.path(twin)))
	}
	if i == 0 { // before the work, and not when it is done
		if err := f.dir.CheckName(filepath.Base(f.final)); err != nil {
			return err
		}
	}
	if f.Temp, err = f.dir.CreateAs(filepath.Base(s.staged(i)), s.perm); err != nil {
		return err
	}
	f.open = f.File(s.path(i))
	s.files = append(s.files, f)
	return nil
}

// twinOf returns an earlier file that symbolic links give the same place as file i, or -1.
func (s *Set) twinOf(i int) int {
	if !s.follow {
		return -1
	}
	final := s.final(i)
	return slices.IndexFunc(s.files, func(f *file) bool {
		if filepath.Base(f.final) != filepath.Base(final) {
			return false
		}
		a, errA := os.Stat(dirOf(f.final))
		b, errB := os.Stat(dirOf(final))
		return errA == nil && errB == nil && os.SameFile(a, b)
	})
}

var errNotVolume = errors.New("it has the name of a volume, but is none; move it away, or choose another name")

// mayTake reports whether file i may take its name. A device or a directory is
// never replaced.
func (s *Set) mayTake(i int) error {
	if before := s.old[i]; before != nil {
		return unchanged(s.path(i), before)
	}
	path := s.final(i)
	info, err := os.Lstat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case !info.Mode().IsRegular() && info.Mode()&fs.ModeSymlink == 0:
		return errors.New("it exists and is not a regular file")
	case s.follow:
		return errors.New("it exists and is no part of the archive; move it away")
	case !s.overwrite:
		return fs.ErrExist
	case s.numbered && !isVolume(path) && !isEmpty(path):
		return errNotVolume
	}
	return nil
}

// about puts the user's name for a file in the place of any other.
func about(op, path string, err error) error {
	if pe, ok := errors.AsType[*fs.PathError](err); ok && pe.Error() == err.Error() {
		err = pe.Err
	}
	return &fs.PathError{Op: op, Path: path, Err: err}
}

// Paths returns the names that the files have after Commit.
func (s *Set) Paths() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	paths := make([]string, len(s.files))
	for i := range paths {
		paths[i] = s.path(i)
	}
	return paths
}

// Holds reports whether the last path element file is one of the Set's
// temporary names.
func (s *Set) Holds(file string) bool { return strings.HasPrefix(file, s.hidden) }

// Replaces returns the files of the archive that Commit is to replace.
func (s *Set) Replaces() []string {
	var paths []string
	for _, i := range s.replaced() {
		paths = append(paths, s.path(i))
	}
	return paths
}

// replaced returns the numbers of the files that Replaces names.
func (s *Set) replaced() (all []int) {
	switch {
	case s.old != nil:
		return slices.Sorted(maps.Keys(s.old))
	case !s.overwrite:
	case s.numbered:
		return slices.DeleteFunc(numbers(s.base), func(i int) bool { return !isVolume(s.path(i)) })
	case exists(s.base):
		return []int{0}
	}
	return nil
}

// Flush syncs the files and, on Linux, drops them from the page cache, so that
// the next read comes from the medium. It gives them temporary names and returns
// those. Any one leads [Find] to the others in its directory.
func (s *Set) Flush() ([]string, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ended {
		return nil, &fs.PathError{Op: "sync", Path: s.base, Err: fs.ErrClosed}
	}
	var paths []string
	for i, f := range s.files {
		if err := cmp.Or(f.Sync(), evict(f.open), s.stage(i)); err != nil {
			return nil, about("sync", s.path(i), err)
		}
		paths = append(paths, f.staged)
	}
	return paths, nil
}

// stage gives file i its hidden name.
func (s *Set) stage(i int) error {
	f := s.files[i]
	if f.staged != "" {
		return nil
	}
	path := s.beside(f.final, s.hidden, i)
	err := f.Commit(filepath.Base(path))
	if err == nil {
		f.staged = path
	}
	return err
}

// Commit syncs the files, gives them their names and syncs those. If a file
// cannot be synced or named, the new files are removed and the old ones stay.
// Surplus volumes of an overwritten archive are removed.
//
// If the process is killed or the power fails meanwhile, [Find] finds either
// all of the old files or all of the new.
func (s *Set) Commit() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ended {
		return &fs.PathError{Op: "commit", Path: s.base, Err: fs.ErrClosed}
	}
	defer s.release()
	if s.numbered {
		if err := settle(s.base, true); err != nil {
			return about("replace", s.base, err)
		}
	}
	for i, f := range s.files {
		if err := s.setAttrs(i); err != nil {
			return about("replace", s.path(i), err)
		}
		if err := f.Sync(); err != nil {
			return about("sync", s.path(i), err)
		}
	}
	// This comes last, so that little can happen between it and the renames.
	surplus := slices.DeleteFunc(s.replaced(), func(i int) bool { return i < len(s.files) })
	for i := range s.files {
		if err := s.mayTake(i); err != nil {
			return about("create", s.path(i), err)
		}
	}
	for _, i := range surplus {
		if err := s.mayTake(i); err != nil {
			return about("remove", s.path(i), err)
		}
	}
	if len(s.files) > 1 || len(surplus) > 0 {
		return s.nameAll(surplus)
	}
	if err := s.nameOne(); err != nil {
		return about("create", s.path(0), err)
	}
	return nil
}

// nameOne names the only file, which takes one step.
func (s *Set) nameOne() error {
	f := s.files[0]
	name, replace := filepath.Base(f.final), s.overwrite || s.old[0] != nil
	var err error
	if f.staged != "" {
		if err = f.Close(); err == nil {
			err = f.dir.Rename(filepath.Base(f.staged), name, replace)
		}
	} else if err = f.Commit(name); replace && errors.Is(err, fs.ErrExist) {
		err = f.Replace(name)
	}
	if err != nil {
		return err
	}
	f.staged = ""
	return cmp.Or(f.Close(), f.dir.Sync(name))
}

// nameAll names the files and removes the surplus ones, under a journal.
func (s *Set) nameAll(surplus []int) error {
	for i, f := range s.files {
		if err := cmp.Or(s.stage(i), f.Close()); err != nil {
			return about("create", s.path(i), err)
		}
	}
	j := newJournal(s.names, len(s.files), surplus, func(i int) bool { return s.overwrite || s.old[i] != nil })
	unlock, err := j.write()
	if err != nil {
		return about("create", s.base, err)
	}
	defer unlock()
	for _, f := range s.files {
		f.staged = "" // they are the journal's now
	}
	if err := j.forward(); err != nil {
		if j.backward() == nil { // otherwise the journal stays, and the new files are found
			j.remove()
		}
		return err
	}
	return j.finish()
}

// Abort removes the files. After Commit it does nothing.
func (s *Set) Abort() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.release()
}

// release closes all, and removes the files that have not got their names.
func (s *Set) release() {
	if s.ended {
		return
	}
	s.ended = true
	for _, f := range s.files {
		if _ = f.Close(); f.staged != "" { // It is given up, or was closed before.
			_ = f.dir.Remove(filepath.Base(f.staged))
		}
	}
	for _, dir := range s.dirs {
		_ = dir.Close()
	}
}
