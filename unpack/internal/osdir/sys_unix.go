//go:build darwin || (linux && portable)

package osdir

import (
	"io/fs"
	"path/filepath"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

func (n inode) identify(st fs.FileInfo, info *Info) error {
	if sys, ok := st.Sys().(*syscall.Stat_t); ok {
		info.ID = ID{uint64(sys.Dev), sys.Ino}
		info.UID, info.GID = sys.Uid, sys.Gid
	}
	return nil
}

// at calls f with a descriptor of the inode's directory.
func (n inode) at(f func(dir int) error) error {
	dir, err := n.root.Open(".")
	if err != nil {
		return cause(err)
	}
	defer dir.Close()
	return f(int(dir.Fd()))
}

func link(from, to inode) error {
	return from.at(func(a int) error {
		return to.at(func(b int) error { return unix.Linkat(a, from.name, b, to.name, 0) })
	})
}

func (n inode) setLinkTime(t time.Time) error {
	ts, err := unix.TimeToTimespec(t)
	if err != nil {
		return err
	}
	return n.at(func(dir int) error {
		return unix.UtimesNanoAt(dir, n.name, []unix.Timespec{ts, ts}, unix.AT_SYMLINK_NOFOLLOW)
	})
}

// SetXattr sets an extended attribute.
func (n inode) SetXattr(key string, value []byte) error {
	return unix.Lsetxattr(filepath.Join(n.path, n.name), key, value, 0)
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

func syncAll() error {
	unix.Sync()
	return nil
}
