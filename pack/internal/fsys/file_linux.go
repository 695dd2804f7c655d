package fsys

import (
	"bytes"
	"encoding/binary"
	"strconv"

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
