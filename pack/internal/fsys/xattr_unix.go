//go:build linux || darwin

package fsys

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/hamper-archive/hamper/format"
)

// Xattrs returns the extended attributes of f in order. On error it returns
// those that it could read. A file without any costs one system call.
func (f *File) Xattrs() ([]format.Xattr, error) {
	return xattrs(
		func(buf []byte) (int, error) { return unix.Flistxattr(f.fd, buf) },
		func(name string, buf []byte) (int, error) { return unix.Fgetxattr(f.fd, name, buf) })
}

// XattrsOf is Xattrs for name in the directory f, without opening it. Its path
// from the working directory is path.
func (f *File) XattrsOf(name, path string, follow bool) ([]format.Xattr, error) {
	list, get := unix.Llistxattr, unix.Lgetxattr
	if follow {
		list, get = unix.Listxattr, unix.Getxattr
	}
	at := func(path string) ([]format.Xattr, error) {
		return xattrs(
			func(buf []byte) (int, error) { return list(path, buf) },
			func(name string, buf []byte) (int, error) { return get(path, name, buf) })
	}
	const long = 128 // the system's cost grows with a path, and it refuses the longest
	if len(path) > long && f.fd != unix.AT_FDCWD {
		if attrs, err := at(f.shortPath(name, path)); !errors.Is(err, unix.ENOENT) {
			return attrs, err
		}
	}
	return at(path)
}

func xattrs(list func([]byte) (int, error), get func(string, []byte) (int, error)) (attrs []format.Xattr, failed error) {
	names, err := fetch(list)
	if errors.Is(err, errors.ErrUnsupported) {
		return nil, nil
	}
	if names == "" {
		return nil, err
	}
	room := format.MaxAttributeSum
	for _, name := range slices.Compact(slices.Sorted(strings.SplitSeq(strings.TrimSuffix(names, "\x00"), "\x00"))) {
		value, err := fetch(func(buf []byte) (int, error) { return get(name, buf) })
		if err == nil && (len(name)+len(value) > room || len(attrs) == format.MaxAttributes) {
			err = format.ErrLimit
		}
		if err != nil {
			failed = fmt.Errorf("%q: %w", name, err)
			continue
		}
		attrs = append(attrs, format.Xattr{Name: name, Value: value})
		room -= len(name) + len(value)
	}
	return attrs, failed
}

// fetch asks for a size and then for the bytes, again if they have grown.
func fetch(call func([]byte) (int, error)) (string, error) {
	for range 8 {
		n, err := call(nil)
		if err == nil && n > format.MaxAttributeSum {
			return "", format.ErrLimit
		}
		var buf []byte
		if err == nil && n > 0 {
			buf = make([]byte, n)
			n, err = call(buf)
		}
		if err == nil {
			return string(buf[:n]), nil
		}
		if !errors.Is(err, unix.ERANGE) && !errors.Is(err, unix.EINTR) {
			return "", err
		}
	}
	return "", ErrChanged
}
