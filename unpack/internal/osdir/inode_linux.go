//go:build !portable

package osdir

import (
	"errors"
	"io/fs"
	"runtime"
	"strconv"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const procFD = "/proc/self/fd/"

// An inode is the open file fd or, if name is not empty, that entry of the
// open directory fd.
type inode struct {
	fd   int
	name string
}

// Stat describes the file.
func (n inode) Stat() (Info, error) {
	var st unix.Stat_t
	err := retry(func() error {
		if n.name == "" {
			return unix.Fstat(n.fd, &st)
		}
		return unix.Fstatat(n.fd, n.name, &st, unix.AT_SYMLINK_NOFOLLOW)
	})
	mode := fs.FileMode(st.Mode & 0o777)
	switch st.Mode & unix.S_IFMT {
	case unix.S_IFDIR:
		mode |= fs.ModeDir
	case unix.S_IFLNK:
		mode |= fs.ModeSymlink
	}
	for _, b := range specialBits {
		if st.Mode&b.unix != 0 {
			mode |= b.mode
		}
	}
	id := ID{uint64(st.Dev), st.Ino} //nolint:unconvert // Dev has 32 bits on some processors
	return Info{ID: id, Mode: mode, UID: st.Uid, GID: st.Gid}, err
}

var specialBits = [...]struct {
	mode fs.FileMode
	unix uint32
}{{fs.ModeSetuid, unix.S_ISUID}, {fs.ModeSetgid, unix.S_ISGID}, {fs.ModeSticky, unix.S_ISVTX}}

// Chown sets the owner.
func (n inode) Chown(uid, gid uint32) error {
	return retry(func() error {
		return unix.Fchownat(n.fd, n.name, int(uid), int(gid), unix.AT_EMPTY_PATH|unix.AT_SYMLINK_NOFOLLOW)
	})
}

// Chmod sets the mode. It must not be called for a symbolic link.
func (n inode) Chmod(mode fs.FileMode) error {
	bits := uint32(mode.Perm())
	for _, b := range specialBits {
		if mode&b.mode != 0 {
			bits |= b.unix
		}
	}
	return retry(func() error {
		if n.name == "" {
			return unix.Fchmod(n.fd, bits)
		}
		err := unix.Fchmodat(n.fd, n.name, bits, unix.AT_SYMLINK_NOFOLLOW)
		if errors.Is(err, unix.EOPNOTSUPP) { // before Linux 6.6
			if info, statErr := n.Stat(); statErr == nil && info.Mode.Type() == 0 {
				err = unix.Fchmodat(n.fd, n.name, bits, 0)
			}
		}
		return err
	})
}

// SetTime sets the modification time.
func (n inode) SetTime(t time.Time) error {
	// Package unix can neither pass the null name that means the descriptor
	// itself nor, on 32-bit processors, a time after 2038.
	const utimensatTime64 = 412
	trap := uintptr(unix.SYS_UTIMENSAT)
	if runtime.GOARCH == "386" || runtime.GOARCH == "arm" {
		trap = utimensatTime64
	} else if strconv.IntSize == 32 {
		return errors.ErrUnsupported
	}
	times := [4]int64{0, unix.UTIME_OMIT, t.Unix(), int64(t.Nanosecond())}
	var name *byte
	var flags uintptr
	if n.name != "" {
		name, flags = &append([]byte(n.name), 0)[0], unix.AT_SYMLINK_NOFOLLOW
	}
	return retry(func() error {
		_, _, errno := unix.Syscall6(trap, uintptr(n.fd), uintptr(unsafe.Pointer(name)), uintptr(unsafe.Pointer(&times)), flags, 0, 0)
		if errno != 0 {
			return errno
		}
		return nil
	})
}

// SetXattr sets an extended attribute.
func (n inode) SetXattr(key string, value []byte) error {
	return retry(func() error {
		if n.name == "" {
			return unix.Fsetxattr(n.fd, key, value, 0)
		}
		return unix.Lsetxattr(procFD+strconv.Itoa(n.fd)+"/"+n.name, key, value, 0)
	})
}
