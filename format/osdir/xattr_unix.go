//go:build linux || darwin

package osdir

import (
	"errors"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/acl"
)

// readXattrs returns the extended attributes of what path leads to, in order.
func readXattrs(path string) (all []format.Xattr, err error) {
	size, err := unix.Listxattr(path, nil)
	if errors.Is(err, errors.ErrUnsupported) || err == nil && size == 0 {
		return nil, nil
	}
	buf := make([]byte, format.MaxAttributeSum)
	if size, err = unix.Listxattr(path, buf); err != nil {
		return nil, err
	}
	for name := range strings.FieldsFuncSeq(string(buf[:size]), func(r rune) bool { return r == 0 }) {
		if size, err := unix.Getxattr(path, name, buf); err == nil {
			all = append(all, format.Xattr{Name: name, Value: string(buf[:size])})
		} else if name == acl.Access { // without it, the mode would mislead
			return nil, err
		}
	}
	slices.SortFunc(all, func(a, b format.Xattr) int { return strings.Compare(a.Name, b.Name) })
	return all, nil
}
