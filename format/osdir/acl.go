package osdir

import (
	"cmp"
	"errors"
	"io/fs"
	"runtime"
	"slices"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/acl"
)

// setACLs makes the file's ACLs those of a, and returns the mode that is to go
// with them. An ACL is for a file of the right group only.
func (n inode) setACLs(a *Attrs, mode fs.FileMode, grouped, mayHaveOne bool) (fs.FileMode, error) {
	var failure error
	// replace reports whether the file has the ACL value, and whether it has any.
	replace := func(name, value string, wanted bool) (has, hasAny bool) {
		if wanted {
			err := errors.ErrUnsupported
			if runtime.GOOS == "linux" {
				err = n.setXattr(name, value)
			}
			if err == nil {
				return true, true
			}
			failure = cmp.Or(failure, err)
		}
		if !mayHaveOne {
			return false, false
		}
		err := n.removeACL(name)
		failure = cmp.Or(failure, err)
		return false, err != nil
	}
	if a.Mode.IsDir() {
		value, wanted := xattr(a.Xattrs, acl.Default)
		replace(acl.Default, value, wanted)
	}
	value, wanted := xattr(a.Xattrs, acl.Access)
	if wanted && !grouped {
		failure = cmp.Or(failure, errors.New("it is meant for a file of another group"))
	}
	has, hasAny := replace(acl.Access, value, wanted && grouped)
	if wanted && !has {
		mode = withoutACL(mode, value)
	}
	if !grouped {
		mode = withoutGroup(mode)
	}
	if hasAny && !has {
		mode &^= 0o070 // the mask of an ACL that should not be there
	}
	return mode, failure
}

// withoutACL returns the widest mode that gives nobody more than mode and the
// access ACL value do together.
func withoutACL(mode fs.FileMode, value string) fs.FileMode {
	list, err := acl.Decode(value)
	if err != nil || list.Empty() {
		return mode &^ 0o077
	}
	return list.Without(mode)
}

// withoutGroup returns the mode for a file that is not in the group that mode was
// meant for: its group, and all others, get only what both had.
func withoutGroup(mode fs.FileMode) fs.FileMode {
	both := mode >> 3 & mode & 7
	return mode&^0o077 | both<<3 | both
}

// Narrow takes all access from the group of a, and from others, unless all of
// them can read the file or directory e. A file with a can then hold what e holds.
func (a *Attrs) Narrow(e *format.Entry) {
	need := fs.FileMode(4)
	if e.Type == format.TypeDir {
		need = 5
	} else if e.Type != format.TypeFile {
		return
	}
	mode := e.Mode
	if value, ok := xattr(e.Xattrs, acl.Access); ok {
		mode = withoutACL(mode, value)
	}
	if _, named := xattr(a.Xattrs, acl.Access); named || a.GID != e.Owner.GID {
		mode = withoutGroup(mode)
	}
	if mode>>3&need != need {
		a.Mode &^= 0o070
	}
	if mode&need != need {
		a.Mode &^= 0o007
	}
}

func xattr(all []format.Xattr, name string) (value string, ok bool) {
	if i := slices.IndexFunc(all, func(x format.Xattr) bool { return x.Name == name }); i >= 0 {
		return all[i].Value, true
	}
	return "", false
}
