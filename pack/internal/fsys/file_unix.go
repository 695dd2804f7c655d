//go:build linux || darwin

package fsys

import (
	"errors"
	"io/fs"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/hamper-archive/hamper/format"
)

// A File is an open file or directory.
type File struct{ fd int }

// WorkingDir returns the directory that the user's paths start from. It must
// not be closed.
func WorkingDir() File { return File{unix.AT_FDCWD} }

// retry repeats a call that a signal interrupted.
func retry(call func() error) error {
	for {
		if err := call(); !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}

// HasDevices says whether an [ID] tells which file system a file is on.
const HasDevices = true

// HasOwners says whether owners and extended attributes are read.
const HasOwners = true

// Open opens name in the directory f. It follows a symlink only if asked to,
// and does not wait if a FIFO has taken the place of a file.
func (f *File) Open(name string, follow bool) (File, error) { return f.open(name, follow, 0) }

// OpenDir is Open for a name that must be a directory.
func (f *File) OpenDir(name string, follow bool) (File, error) {
	return f.open(name, follow, unix.O_DIRECTORY)
}

func (f *File) open(name string, follow bool, flags int) (child File, err error) {
	flags |= unix.O_RDONLY | unix.O_NONBLOCK | unix.O_NOCTTY | unix.O_CLOEXEC
	if !follow {
		flags |= unix.O_NOFOLLOW
	}
	err = retry(func() (err error) {
		child.fd, err = unix.Openat(f.fd, name, flags, 0)
		return err
	})
	return child, err
}

// Close closes f. Nothing was written, so nothing can fail.
func (f *File) Close() { _ = unix.Close(f.fd) }

// Remove removes name, which is an empty directory or no directory, from the
// directory f.
func (f *File) Remove(name string, isDir bool) error {
	flags := 0
	if isDir {
		flags = unix.AT_REMOVEDIR
	}
	return retry(func() error { return unix.Unlinkat(f.fd, name, flags) })
}

// Stat describes f.
func (f *File) Stat(st *Stat) error {
	var sys unix.Stat_t
	err := retry(func() error { return unix.Fstat(f.fd, &sys) })
	st.fill(&sys)
	f.widenTime("", 0, st)
	return err
}

// StatOf describes name in the directory f or, with follow, what it points to.
func (f *File) StatOf(name string, follow bool, st *Stat) error {
	flags := unix.AT_SYMLINK_NOFOLLOW
	if follow {
		flags = 0
	}
	var sys unix.Stat_t
	err := retry(func() error { return unix.Fstatat(f.fd, name, &sys, flags) })
	st.fill(&sys)
	f.widenTime(name, flags, st)
	return err
}

// wide widens a field whose type differs between systems.
func wide[T uint16 | int32 | uint32 | uint64](v T) uint64 { return uint64(v) }

func (st *Stat) fill(sys *unix.Stat_t) {
	*st = Stat{ID: ID{wide(sys.Dev), sys.Ino}, Links: wide(sys.Nlink)}
	st.SetUnixMode(uint32(wide(sys.Mode)))
	st.ModTime = time.Unix(sys.Mtim.Unix())
	st.Owner.UID, st.Owner.GID = sys.Uid, sys.Gid
	switch sys.Mode & unix.S_IFMT {
	case unix.S_IFREG:
		st.Size, st.holes, st.weightless = sys.Size, sys.Blocks < sys.Size/512, sys.Blocks == 0
	case unix.S_IFDIR:
		st.Type = format.TypeDir
	case unix.S_IFLNK:
		st.Type = format.TypeSymlink
	case unix.S_IFIFO:
		st.Type = format.TypeFIFO
	case unix.S_IFCHR:
		st.Type, st.Major, st.Minor = format.TypeCharDevice, unix.Major(wide(sys.Rdev)), unix.Minor(wide(sys.Rdev))
	case unix.S_IFBLK:
		st.Type, st.Major, st.Minor = format.TypeBlockDevice, unix.Major(wide(sys.Rdev)), unix.Minor(wide(sys.Rdev))
	default:
		st.Special = true
	}
}

// Identify returns the ID of the file that info describes.
func Identify(info fs.FileInfo) ID {
	if sys, ok := info.Sys().(*syscall.Stat_t); ok {
		return ID{wide(sys.Dev), sys.Ino}
	}
	return ID{}
}

// Readlink returns the target of the symlink name in the directory f.
func (f *File) Readlink(name string) (string, error) {
	for size := 256; ; size *= 4 {
		buf, n := make([]byte, size), 0
		err := retry(func() (err error) {
			n, err = unix.Readlinkat(f.fd, name, buf)
			return err
		})
		if err != nil {
			return "", err
		}
		if n < size {
			return string(buf[:n]), nil
		}
	}
}

// List returns the children of the directory f in no order, with those read so
// far on error. It uses scratch, of a few KiB or more.
func (f *File) List(scratch []byte) ([]Child, error) {
	var children []Child
	for {
		var n int
		err := retry(func() (err error) {
			n, err = unix.ReadDirent(f.fd, scratch)
			return err
		})
		if err != nil || n <= 0 {
			return children, err
		}
		children = appendChildren(children, scratch[:n])
	}
}

// readAt gives 0 and no error at the end of the file.
func (f *File) readAt(p []byte, offset int64) (n int, err error) {
	err = retry(func() (err error) {
		n, err = unix.Pread(f.fd, p, offset)
		return err
	})
	return max(n, 0), err
}

// extents asks the file system where the data lies below size.
func (f *File) extents(size int64) (extents []format.Extent, ok bool) {
	for at := int64(0); at < size; {
		start, err := unix.Seek(f.fd, at, unix.SEEK_DATA)
		if errors.Is(err, unix.ENXIO) || err == nil && start >= size {
			break
		}
		if err != nil || start < at {
			return nil, false
		}
		end, err := unix.Seek(f.fd, start, unix.SEEK_HOLE)
		if err != nil || end <= start {
			return nil, false
		}
		end = min(end, size)
		if n := len(extents); n > 0 && start == at {
			extents[n-1].Length += end - start
		} else {
			extents = append(extents, format.Extent{Offset: start, Length: end - start})
		}
		at = end
	}
	return extents, true
}
