//go:build unix && (!linux || portable)

package osdir

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

func (n inode) identify(st fs.FileInfo, info *Info) error {
	if sys, ok := st.Sys().(*syscall.Stat_t); ok {
		info.ID = ID{uint64(sys.Dev), uint64(sys.Ino)} //nolint:unconvert // the types differ between systems
		info.UID, info.GID = sys.Uid, sys.Gid
	}
	return nil
}

// at calls f with a directory's descriptor and the inode's name from there.
func (n inode) at(f func(dir int, name string) error) error {
	dir, err := n.root.OpenFile(".", os.O_RDONLY, 0)
	if errors.Is(err, fs.ErrPermission) {
		return f(unix.AT_FDCWD, filepath.Join(n.path, n.name))
	} else if err != nil {
		return cause(err)
	}
	defer dir.Close()
	return f(int(dir.Fd()), n.name)
}

// setTime does without [os.Chtimes], whose times end in 2262.
func (n inode) setTime(t time.Time) error {
	now, _ := unix.TimeToTimespec(time.Now())
	then, err := unix.TimeToTimespec(t)
	if err != nil {
		return err
	}
	return n.at(func(dir int, name string) error {
		return unix.UtimesNanoAt(dir, name, []unix.Timespec{now, then}, unix.AT_SYMLINK_NOFOLLOW)
	})
}

// Sync makes the names in the directory durable. Files are those that have got
// their names since they were synced.
func (d *Dir) Sync(files ...string) error {
	f, err := d.root.OpenFile(".", os.O_RDONLY, 0)
	if err == nil {
		defer f.Close()
		err = f.Sync()
	}
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, errors.ErrUnsupported) || errors.Is(err, unix.EINVAL) {
		return d.SyncAll() // a drop box, or a file system that syncs no directories
	}
	return cause(err)
}

// SyncAll makes durable all that was written to the directory's file system.
// Unless that is [Dir.Native], each file and directory must have been synced too.
func (d *Dir) SyncAll() error {
	syscall.Sync()
	return nil
}

func (n inode) remove() error { return cause(n.root.Remove(n.name)) }
