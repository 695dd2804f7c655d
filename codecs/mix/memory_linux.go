package mix

import "golang.org/x/sys/unix"

// allocate returns size zero bytes, and the function that ends their use.
//
// Large tables are mapped outside Go's heap. So they go back to the system as
// soon as a block is done, and can have huge pages, without which every lookup
// would also miss the processor's cache of addresses.
func allocate(size int) (memory []byte, free func()) {
	const hugePage = 2 << 20
	if size >= hugePage {
		if b, err := unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON); err == nil {
			_ = unix.Madvise(b, unix.MADV_HUGEPAGE) // only advice
			return b, func() { _ = unix.Munmap(b) } // fails only for what is no mapping
		}
	}
	return allocatePooled(size)
}
