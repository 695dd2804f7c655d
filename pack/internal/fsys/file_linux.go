package fsys

import (
	"bytes"
	"encoding/binary"
	"strconv"
	"time"

	"golang.org/x/sys/unix"
)

// appendChildren parses linux_dirent64 records.
func appendChildren(children []Child, records []byte) []Child {
	const lengthAt, typeAt, nameAt = 16, 18, 19
	for len(records) > 0 {
		length := binary.NativeEndian.Uint16(records[lengthAt:])
		name, _, _ := bytes.Cut(records[nameAt:length], []byte{0})
		if string(name) != "." && string(name) != ".." {
			children = append(children, Child{string(name), records[typeAt] == unix.DT_REG || records[typeAt] == unix.DT_DIR})
		}
		records = records[length:]
	}
	return children
}

func (f *File) shortPath(name, _ string) string {
	return "/proc/self/fd/" + strconv.Itoa(f.fd) + "/" + name
}

// widenTime gets the time of name, or of f itself if that is empty, on the
// systems whose stat call cuts it to 32 bits. An old kernel has no more to tell.
func (f *File) widenTime(name string, flags int, st *Stat) {
	if strconv.IntSize == 64 {
		return
	}
	var sys unix.Statx_t
	err := retry(func() error { return unix.Statx(f.fd, name, flags|unix.AT_EMPTY_PATH, unix.STATX_MTIME, &sys) })
	if err == nil && sys.Mask&unix.STATX_MTIME != 0 {
		st.ModTime = time.Unix(sys.Mtime.Sec, int64(sys.Mtime.Nsec))
	}
}
