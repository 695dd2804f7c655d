package volume

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"slices"
	"time"

	"github.com/hamper-archive/hamper/format/osdir"
)

// ErrChanged says that a file is no longer the one that was to be replaced.
var ErrChanged = errors.New("it was replaced or changed meanwhile")

// Replace begins files that are to take the place of the archive name or, if
// numbered, of its volumes. Old holds, by number from 0, what [os.File.Stat] said
// of each file of the archive before that was read.
//
// The Set writes through symbolic links. Each file keeps the owner, group, mode,
// ACL and extended attributes of the one that it replaces, or Commit fails. A
// volume that was missing gets the access of the first that was not. Commit fails
// with [ErrChanged] if a name no longer leads to the file in old, as it was, and
// it replaces or removes no file that is not in old.
func Replace(name string, numbered bool, old map[int]fs.FileInfo) (*Set, error) {
	if len(old) == 0 {
		return nil, &fs.PathError{Op: "replace", Path: name, Err: fs.ErrNotExist}
	}
	s := &Set{names: names{base: name, numbered: numbered, follow: true}, perm: 0o600, old: maps.Clone(old)}
	if numbered {
		if err := Settle(name); err != nil {
			return nil, err
		}
	}
	if err := s.takeAccess(s.path(slices.Min(s.replaced()))); err != nil {
		return nil, err
	}
	return begin(s)
}

// Restore begins volume i of base, which is missing, as file 0 of a Set. It gets
// the access of the first volume that is there. If its name is a symbolic link
// that leads nowhere, it is made where that leads. No file is replaced.
func Restore(base string, i int) (*Set, error) {
	if err := Settle(base); err != nil {
		return nil, err
	}
	others := list(base)
	if len(others) == 0 {
		return nil, &fs.PathError{Op: "restore", Path: base, Err: fs.ErrNotExist}
	}
	s := &Set{names: names{base: Name(base, i), follow: true}, perm: 0o600}
	if err := s.takeAccess(others[0]); err != nil {
		return nil, err
	}
	return begin(s)
}

func (s *Set) takeAccess(path string) error {
	a, err := osdir.ReadAttrs(path)
	a = a.Access()
	s.attrs = &a
	return err
}

// setAttrs gives file i the attributes that are meant for it, if any are.
func (s *Set) setAttrs(i int) error {
	if s.attrs == nil {
		return nil
	}
	f := s.files[i]
	now, err := f.Stat()
	if err != nil {
		return err
	}
	if s.old[i] == nil {
		_ = f.SetAttrs(s.attrs, &now) // Whatever fails, nobody gains access.
		return nil
	}
	if err := s.mayTake(i); err != nil {
		return err
	}
	a, err := osdir.ReadAttrs(s.path(i))
	if err != nil {
		return err
	}
	a.ModTime = time.Time{}
	if failures := f.SetAttrs(&a, &now); len(failures) > 0 {
		return fmt.Errorf("a new file cannot be made like it: %w", failures[0])
	}
	return nil
}

// unchanged reports whether path leads to the regular file that before describes.
func unchanged(path string, before fs.FileInfo) error {
	now, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return ErrChanged
	case err != nil:
		return err
	case !now.Mode().IsRegular():
		return errors.New("it is not a regular file")
	case !os.SameFile(before, now) || before.Size() != now.Size() || !before.ModTime().Equal(now.ModTime()):
		return ErrChanged
	}
	return nil
}
