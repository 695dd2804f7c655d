//go:build !portable

package osdir

import (
	"errors"

	"golang.org/x/sys/unix"
)

// Native reports whether the file system is one that is known to hold all names
// and attributes, to give each file a lasting [ID], and to obey syncfs. FUSE, for
// one, does nothing at a syncfs and reports success.
func (d *Dir) Native() bool {
	switch d.fileSystem() {
	case unix.EXT4_SUPER_MAGIC, unix.XFS_SUPER_MAGIC, unix.BTRFS_SUPER_MAGIC, unix.F2FS_SUPER_MAGIC, unix.TMPFS_MAGIC:
		return true
	}
	return false
}

// fileSystem returns the magic number of the directory's file system, or 0.
func (d *Dir) fileSystem() uint32 {
	var st unix.Statfs_t
	if retry(func() error { return unix.Fstatfs(d.fd, &st) }) != nil {
		return 0
	}
	return uint32(st.Type)
}

// Sync makes the names in the directory durable. Files are those that have got
// their names since they were synced.
func (d *Dir) Sync(files ...string) error {
	err := retry(func() error { return unix.Fsync(d.fd) })
	if errors.Is(err, unix.EBADF) || errors.Is(err, unix.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		return d.SyncAll() // a drop box, or a file system that syncs no directories
	}
	if err != nil || len(files) == 0 || d.fileSystem() != unix.FUSE_SUPER_MAGIC {
		return err
	}
	// Many FUSE file systems only pretend to sync a directory. Syncing a file
	// takes its name along.
	for _, name := range files {
		f, err := d.OpenFile(name)
		if err != nil {
			return d.SyncAll()
		}
		if err := errors.Join(f.Sync(), f.Close()); err != nil {
			return err
		}
	}
	return nil
}

// SyncAll makes durable all that was written to the directory's file system.
// Unless that is [Dir.Native], each file and directory must have been synced too.
func (d *Dir) SyncAll() error {
	err := retry(func() error { return unix.Syncfs(d.fd) })
	// A drop box has no descriptor that syncfs takes, and FUSE may keep its files
	// on any other file system.
	if errors.Is(err, unix.EBADF) || err == nil && d.fileSystem() == unix.FUSE_SUPER_MAGIC {
		unix.Sync()
		return nil
	}
	return err
}
