package osdir

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/acl"
)

// NoID stands for an owner or a group that is to stay as it is.
const NoID = ^uint32(0)

// ErrOwner says that a file could not be given its owner or its group.
var ErrOwner = errors.New("cannot set the owner")

// Attrs are what a file has beside its name and its contents.
type Attrs struct {
	// Mode has ModeDir for a directory. With ModeSymlink or ModeIrregular, the mode
	// and the ACLs stay as they are.
	Mode     fs.FileMode
	UID, GID uint32
	ModTime  time.Time      // zero leaves it as it is
	Xattrs   []format.Xattr // ACLs among them, as Linux keeps them
}

// ReadAttrs returns the attributes of the file that path leads to. Extended
// attributes are read on Linux and macOS.
func ReadAttrs(path string) (Attrs, error) {
	info, err := os.Stat(path)
	if err != nil {
		return Attrs{}, err
	}
	a := Attrs{Mode: info.Mode(), UID: NoID, GID: NoID, ModTime: modTime(path, info)}
	if uid, gid, ok := ownerOf(info); ok {
		a.UID, a.GID = uid, gid
	}
	if a.Xattrs, err = readXattrs(path); err != nil {
		return Attrs{}, &fs.PathError{Op: "getxattr", Path: path, Err: err}
	}
	return a, nil
}

// ReadAttrs returns the attributes of a regular file in the directory.
func (d *Dir) ReadAttrs(name string) (Attrs, error) { return ReadAttrs(d.pathOf(name)) }

// Access returns the attributes that say who may use a regular file: the owner,
// the group, the permissions and the ACL.
func (a Attrs) Access() Attrs {
	kept := slices.DeleteFunc(slices.Clone(a.Xattrs), func(x format.Xattr) bool { return x.Name != acl.Access })
	return Attrs{Mode: a.Mode.Perm(), UID: a.UID, GID: a.GID, Xattrs: kept}
}

// SetAttrs gives the file the attributes a, and no ACL but theirs. No write may
// follow. It goes on after a failure, and returns them all. Where the group or
// the ACL cannot be set, it narrows the mode so that nobody gains access.
//
// If known is not nil, it describes the file, and saves setting what is right.
func (t *Temp) SetAttrs(a *Attrs, known *Info) []error {
	return t.setAttrs(a, known, t.dir.passesACL())
}

// SetAttrs is [Temp.SetAttrs] for the directory itself.
func (d *Dir) SetAttrs(a *Attrs) []error { return d.setAttrs(a, nil, true) }

// setAttrs keeps an order in which no step undoes or forbids a later one: a new
// owner clears setuid bits and capabilities, and an ACL or a mode may take away
// the right to set other attributes.
func (n inode) setAttrs(a *Attrs, known *Info, mayHaveACL bool) (failures []error) {
	mode := a.Mode &^ fs.ModeType
	grouped, err := n.setOwner(a, known)
	if err != nil {
		mode &^= fs.ModeSetuid | fs.ModeSetgid // they would grant the wrong rights
		failures = append(failures, fmt.Errorf("%w: %w", ErrOwner, err))
	}
	for _, x := range a.Xattrs {
		if x.Name == acl.Access || x.Name == acl.Default {
			continue
		}
		if err := n.setXattr(x.Name, x.Value); err != nil {
			failures = append(failures, fmt.Errorf("cannot set attribute %q: %w", x.Name, err))
		}
	}
	if a.Mode&(fs.ModeSymlink|fs.ModeIrregular) == 0 {
		if mode, err = n.setACLs(a, mode, grouped, mayHaveACL); err != nil {
			failures = append(failures, fmt.Errorf("cannot set the ACL: %w", err))
		}
		if known == nil || known.Mode != mode || len(a.Xattrs) > 0 {
			if err := n.Chmod(mode); err != nil {
				failures = append(failures, fmt.Errorf("cannot set the mode: %w", err))
			}
		}
	}
	if !a.ModTime.IsZero() {
		if err := n.setTime(a.ModTime); err != nil {
			failures = append(failures, fmt.Errorf("cannot set the time: %w", err))
		}
	}
	return failures
}

// setOwner sets the owner and the group, or at least the group, which is all
// that an ordinary user may. It reports whether the group is as asked.
func (n inode) setOwner(a *Attrs, known *Info) (grouped bool, err error) {
	uid, gid := a.UID, a.GID
	if known != nil && known.UID == uid {
		uid = NoID
	}
	if known != nil && known.GID == gid {
		gid = NoID
	}
	if uid == NoID && gid == NoID {
		return true, nil
	}
	if err = n.chown(uid, gid); err == nil || gid == NoID || uid != NoID && n.chown(NoID, gid) == nil {
		return true, err
	}
	now, statErr := n.Stat()
	return statErr == nil && now.GID == gid, err
}
