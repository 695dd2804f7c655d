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
	case unix.S_IFREG:
	default:
		mode |= fs.ModeIrregular
	}
	for _, b := range specialBits {
		if st.Mode&b.unix != 0 {
			mode |= b.mode
		}
	}
	id := ID{uint64(st.Dev), st.Ino} //nolint:unconvert // Dev has 32 bits on some processors
	when := wholeTime(n.fd, n.name, unix.AT_EMPTY_PATH|unix.AT_SYMLINK_NOFOLLOW, time.Unix(st.Mtim.Unix()))
	return Info{ID: id, Mode: mode, UID: st.Uid, GID: st.Gid, ModTime: when}, err
}

func modTime(path string, info fs.FileInfo) time.Time {
	return wholeTime(unix.AT_FDCWD, path, 0, info.ModTime())
}

// wholeTime returns the modification time of a file, which stat has given as
// short. On a 32-bit processor, that has wrapped around if it is after 2038.
func wholeTime(at int, name string, flags int, short time.Time) time.Time {
	var st unix.Statx_t
	if strconv.IntSize == 64 || retry(func() error { return unix.Statx(at, name, flags, unix.STATX_MTIME, &st) }) != nil {
		return short
	}
	return time.Unix(st.Mtime.Sec, int64(st.Mtime.Nsec))
}

var specialBits = [...]struct {
	mode fs.FileMode
	unix uint32
}{{fs.ModeSetuid, unix.S_ISUID}, {fs.ModeSetgid, unix.S_ISGID}, {fs.ModeSticky, unix.S_ISVTX}}

func (n inode) chown(uid, gid uint32) error {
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

func (n inode) setTime(t time.Time) error {
	// Package unix can neither pass the null name that means the descriptor
	// itself nor, on 32-bit processors, a time after 2038.
	const utimensatTime64, mipsCalls = 412, 4000
	trap := uintptr(unix.SYS_UTIMENSAT)
	if runtime.GOARCH == "mips" || runtime.GOARCH == "mipsle" {
		trap = mipsCalls + utimensatTime64
	} else if strconv.IntSize == 32 {
		trap = utimensatTime64
	}
	// The access time is set too, or many FUSE file systems would set neither.
	times := [4]int64{0, unix.UTIME_NOW, t.Unix(), int64(t.Nanosecond())}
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

func (n inode) setXattr(key, value string) error {
	return retry(func() error {
		if n.name == "" {
			return unix.Fsetxattr(n.fd, key, []byte(value), 0)
		}
		return unix.Lsetxattr(n.procPath(), key, []byte(value), 0)
	})
}

// removeACL removes an ACL if the file has it.
func (n inode) removeACL(key string) error {
	// Asking is cheaper than removing what is not there, and needs no rights.
	err := retry(func() (err error) {
		if n.name == "" {
			if _, err = unix.Fgetxattr(n.fd, key, nil); err == nil {
				err = unix.Fremovexattr(n.fd, key)
			}
		} else if _, err = unix.Lgetxattr(n.procPath(), key, nil); err == nil {
			err = unix.Lremovexattr(n.procPath(), key)
		}
		return err
	})
	if absent(err) {
		return nil
	}
	return err
}

// absent reports whether err says that a file lacks an extended attribute.
func absent(err error) bool {
	return errors.Is(err, unix.ENODATA) || errors.Is(err, errors.ErrUnsupported)
}

func (n inode) procPath() string { return procFD + strconv.Itoa(n.fd) + "/" + n.name }
