package volume

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
)

// A Set is an archive in the making. Its files have hidden temporary names
// until Commit. Its methods are safe for concurrent use.
type Set struct {
	name, temporary     string
	numbered, overwrite bool
	perm                fs.FileMode

	mu    sync.Mutex
	files []*os.File
	ended bool
}

// Create begins the archive name or, if numbered, its volumes. Unless overwrite
// is set, an existing one gives an error that wraps [fs.ErrExist]. The Set must
// be ended by Commit or Abort.
func Create(name string, numbered, overwrite bool) (*Set, error) {
	return CreatePerm(name, numbered, overwrite, 0o666)
}

// CreatePerm is [Create] for files with the permissions perm, less the umask.
func CreatePerm(name string, numbered, overwrite bool, perm fs.FileMode) (*Set, error) {
	dir, file := filepath.Split(name)
	if file == "" {
		return nil, &fs.PathError{Op: "create", Path: name, Err: errors.New("not a file name")}
	}
	s := &Set{name: name, temporary: dir + ".hamper-" + rand.Text()[:12] + ".tmp", numbered: numbered, overwrite: overwrite, perm: perm.Perm()}
	if numbered && !overwrite {
		if old := list(name); len(old) > 0 {
			return nil, &fs.PathError{Op: "create", Path: old[0], Err: fs.ErrExist}
		}
	}
	if _, err := s.File(0); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *Set) path(base string, i int) string {
	if s.numbered {
		return Name(base, i)
	}
	return base
}

// File returns file i, open for reading and writing. It creates that file and
// all before it if need be. The caller must not close it.
func (s *Set) File(i int) (*os.File, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.ended:
		return nil, &fs.PathError{Op: "create", Path: s.name, Err: fs.ErrClosed}
	case i < 0 || i > 0 && !s.numbered:
		return nil, fmt.Errorf("volume: %q has no file %d", s.name, i)
	}
	for n := len(s.files); n <= i; n++ {
		if err := s.vacant(s.path(s.name, n)); err != nil {
			return nil, err
		}
		f, err := os.OpenFile(s.path(s.temporary, n), os.O_RDWR|os.O_CREATE|os.O_EXCL, s.perm)
		if err != nil {
			return nil, about("create", s.path(s.name, n), err)
		}
		s.files = append(s.files, f)
	}
	return s.files[i], nil
}

// vacant reports whether the Set may take the name path. A device or a
// directory is never replaced.
func (s *Set) vacant(path string) error {
	info, err := os.Lstat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return about("create", path, err)
	case !info.Mode().IsRegular() && info.Mode()&fs.ModeSymlink == 0:
		return about("create", path, errors.New("it exists and is not a regular file"))
	case !s.overwrite:
		return about("create", path, fs.ErrExist)
	}
	return nil
}

// about puts the user's name for a file in the place of the temporary one.
func about(op, path string, err error) error {
	return &fs.PathError{Op: op, Path: path, Err: cmp.Or(errors.Unwrap(err), err)}
}

// Paths returns the names that the files have after Commit.
func (s *Set) Paths() []string { return s.paths(s.name) }

func (s *Set) paths(base string) []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	paths := make([]string, len(s.files))
	for i := range paths {
		paths[i] = s.path(base, i)
	}
	return paths
}

// Holds reports whether the last path element file is one of the Set's
// temporary names.
func (s *Set) Holds(file string) bool {
	return strings.HasPrefix(file, ".hamper-") && strings.HasPrefix(file, filepath.Base(s.temporary))
}

// Replaces returns the files of the archive that Commit is to replace.
func (s *Set) Replaces() []string {
	switch {
	case !s.overwrite:
		return nil
	case s.numbered:
		return slices.DeleteFunc(withNumber(s.name), func(path string) bool { return !isVolume(path) })
	}
	if _, err := os.Lstat(s.name); err != nil {
		return nil
	}
	return []string{s.name}
}

// Flush syncs the files and, on Linux, drops them from the page cache, so that
// the next read comes from the medium. It returns their temporary names, any of
// which leads [Find] to the others.
func (s *Set) Flush() ([]string, error) {
	paths := s.paths(s.temporary)
	s.mu.Lock()
	defer s.mu.Unlock()
	for i, f := range s.files {
		if err := f.Sync(); err != nil {
			return nil, about("sync", s.path(s.name, i), err)
		}
		if err := evict(f); err != nil {
			return nil, about("uncache", s.path(s.name, i), err)
		}
	}
	return paths, nil
}

// Commit syncs the files, gives them their names and syncs the directory. If a
// file cannot be synced or named, the new files are removed and the old ones
// stay. Surplus volumes of an overwritten archive are removed.
func (s *Set) Commit() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ended {
		return &fs.PathError{Op: "commit", Path: s.name, Err: fs.ErrClosed}
	}
	defer s.abort()
	for i, f := range s.files {
		if err := cmp.Or(f.Sync(), f.Close()); err != nil {
			return about("sync", s.path(s.name, i), err)
		}
	}
	if err := s.publish(); err != nil {
		return err
	}
	s.ended = true
	dir, _ := filepath.Split(s.name)
	return syncDir(cmp.Or(dir, "."))
}

// publish names all the files or none. Several renames are not atomic, so old
// volumes step aside first, and return on failure.
func (s *Set) publish() (err error) {
	if s.overwrite && !s.numbered {
		if err := s.vacant(s.name); err != nil {
			return err
		}
		if err := os.Rename(s.temporary, s.name); err != nil {
			return about("create", s.name, err)
		}
		return nil
	}
	var old, named []string
	aside := func(k int) string { return Name(s.temporary+".old", k) }
	defer func() { // a failure in here cannot be mended, and must not hide err
		if err == nil {
			for k := range old {
				_ = os.Remove(aside(k))
			}
			return
		}
		for _, path := range named {
			_ = os.Remove(path)
		}
		for k, path := range old {
			_ = os.Rename(aside(k), path)
		}
	}()
	var existing []string
	if s.overwrite {
		existing = withNumber(s.name)
	}
	for _, path := range existing {
		if _, i, _ := split(path); i >= len(s.files) && !isVolume(path) {
			continue
		}
		if err := os.Rename(path, aside(len(old))); err != nil {
			return about("replace", path, err)
		}
		old = append(old, path)
	}
	for i := range s.files {
		path := s.path(s.name, i)
		if err := renameNew(s.path(s.temporary, i), path); err != nil {
			return about("create", path, err)
		}
		named = append(named, path)
	}
	return nil
}

// linkNew renames without replacing, where the system has no call for that.
func linkNew(from, to string) error {
	err := os.Link(from, to)
	if err == nil {
		return os.Remove(from)
	}
	if _, err := os.Lstat(to); err == nil {
		return fs.ErrExist
	}
	return os.Rename(from, to) // the file system has no hard links
}

func syncDir(dir string) error {
	if runtime.GOOS == "windows" {
		return nil
	}
	f, err := os.Open(dir)
	if err == nil {
		defer f.Close()
		err = f.Sync()
	}
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.EINVAL) {
		return nil // a drop box, or a file system that syncs no directories
	}
	return err
}

// Abort removes the files. After Commit it does nothing.
func (s *Set) Abort() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.abort()
}

func (s *Set) abort() {
	if s.ended {
		return
	}
	s.ended = true
	for _, f := range s.files {
		_ = f.Close() // it may be closed or renamed already
		_ = os.Remove(f.Name())
	}
}
