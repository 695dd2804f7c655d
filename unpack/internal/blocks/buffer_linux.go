package blocks

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

const hugePage = 2 << 20

// newBuffer puts large buffers on huge pages, where the system has them. That
// saves a page fault for every 4 KiB, and many TLB misses in the decoders.
func newBuffer(size int) []byte {
	if size < hugePage {
		return make([]byte, size)
	}
	buf := make([]byte, size+hugePage)
	skip := int(-uintptr(unsafe.Pointer(&buf[0])) & (hugePage - 1))
	buf = buf[skip : skip+size : skip+size]
	_ = unix.Madvise(buf, unix.MADV_HUGEPAGE) // it is only advice
	return buf
}
