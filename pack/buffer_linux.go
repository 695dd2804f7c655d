package pack

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

const hugePage = 2 << 20

// allocate returns size bytes that are about to be filled. Many bytes get huge
// pages, which spares a page fault for every 4 KiB.
func allocate(size int) []byte {
	if size < hugePage {
		return make([]byte, size)
	}
	buf := make([]byte, size+hugePage)
	buf = buf[-uintptr(unsafe.Pointer(&buf[0]))%hugePage:][:size:size]
	_ = unix.Madvise(buf, unix.MADV_HUGEPAGE) // only advice
	return buf
}
