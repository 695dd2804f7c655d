// Package buffer allocates the large buffers that archives are packed and
// unpacked in.
package buffer

import "unsafe"

const hugePage = 2 << 20

// Make returns size zero bytes that are about to be filled. Where the system
// has them, many bytes get huge pages, which spares a page fault for every 4 KiB.
func Make(size int) []byte {
	if size < hugePage || !hasHugePages {
		return make([]byte, size)
	}
	b := make([]byte, size+hugePage)
	b = b[-uintptr(unsafe.Pointer(&b[0]))%hugePage:][:size:size]
	adviseHugePages(b)
	return b
}

// Resize returns size bytes of any contents, in the memory of b if that is enough.
func Resize(b []byte, size int) []byte {
	if cap(b) < size {
		return Make(size)
	}
	return b[:size]
}
