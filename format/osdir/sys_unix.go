//go:build darwin || (linux && portable)

package osdir

import (
	"io/fs"
	"path/filepath"

	"golang.org/x/sys/unix"
)

func link(from, to inode) error {
	return from.at(func(a int, old string) error {
		return to.at(func(b int, name string) error { return unix.Linkat(a, old, b, name, 0) })
	})
}

func (n inode) setXattr(key, value string) error {
	return unix.Lsetxattr(filepath.Join(n.path, n.name), key, []byte(value), 0)
}

// removeACL removes an ACL if the file has it.
func (n inode) removeACL(key string) error {
	path := filepath.Join(n.path, n.name)
	if _, err := unix.Lgetxattr(path, key, nil); err != nil {
		return nil
	}
	return unix.Lremovexattr(path, key)
}

func mknod(path string, mode fs.FileMode, major, minor uint32) error {
	switch dev := int(unix.Mkdev(major, minor)); {
	case mode&fs.ModeCharDevice != 0:
		return unix.Mknod(path, unix.S_IFCHR|0o600, dev)
	case mode&fs.ModeDevice != 0:
		return unix.Mknod(path, unix.S_IFBLK|0o600, dev)
	}
	return unix.Mkfifo(path, 0o600)
}
