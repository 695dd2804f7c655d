package osdir

import (
	"cmp"
	"encoding/binary"
	"errors"
	"io/fs"
	"runtime"
	"slices"

	"github.com/hamper-archive/hamper/format"
)

// Linux keeps a POSIX ACL in an extended attribute: a version of 4 bytes, then
// entries of a tag (2 bytes), rights (2) and an id (4). While a file has one, the
// group's bits of its mode are a mask on the rights of all groups and named users.
const (
	accessACL  = "system.posix_acl_access"
	defaultACL = "system.posix_acl_default"

	aclHeader, aclEntry = 4, 8

	tagNamedUser  = 0x02
	tagGroup      = 0x04
	tagNamedGroup = 0x08
)

// setACLs makes the file's ACLs those of a, and returns the mode that is to go
// with them. An ACL is for a file of the right group only.
func (n inode) setACLs(a *Attrs, mode fs.FileMode, grouped, mayHaveOne bool) (fs.FileMode, error) {
	var failure error
	find := func(name string) (string, bool) {
		if i := slices.IndexFunc(a.Xattrs, func(x format.Xattr) bool { return x.Name == name }); i >= 0 {
			return a.Xattrs[i].Value, true
		}
		return "", false
	}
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
		value, wanted := find(defaultACL)
		replace(defaultACL, value, wanted)
	}
	value, wanted := find(accessACL)
	if wanted && !grouped {
		failure = cmp.Or(failure, errors.New("it is meant for a file of another group"))
	}
	has, hasAny := replace(accessACL, value, wanted && grouped)
	if wanted && !has {
		mode = withoutACL(mode, []byte(value))
	}
	if !grouped {
		mode = withoutGroup(mode)
	}
	if hasAny && !has {
		mode &^= 0o070 // the mask of an ACL that should not be there
	}
	return mode, failure
}

// withoutACL returns the widest mode that gives nobody more than mode and acl do
// together. Named users may be in the file's group, and anyone named may not be.
func withoutACL(mode fs.FileMode, acl []byte) fs.FileMode {
	if len(acl) < aclHeader || (len(acl)-aclHeader)%aclEntry != 0 {
		return mode &^ 0o077
	}
	mask := mode >> 3 & 7
	var own fs.FileMode
	group, other := mask, mode&7
	for entry := range slices.Chunk(acl[aclHeader:], aclEntry) {
		rights := fs.FileMode(binary.LittleEndian.Uint16(entry[2:])) & mask
		switch binary.LittleEndian.Uint16(entry) {
		case tagGroup:
			own = rights
		case tagNamedUser:
			group, other = group&rights, other&rights
		case tagNamedGroup:
			other &= rights
		}
	}
	return mode&^0o077 | (group&own)<<3 | other
}

// withoutGroup returns the mode for a file that is not in the group that mode was
// meant for: its group, and all others, get only what both had.
func withoutGroup(mode fs.FileMode) fs.FileMode {
	both := mode >> 3 & mode & 7
	return mode&^0o077 | both<<3 | both
}
