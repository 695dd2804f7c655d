//go:build unix

package dedup

import "golang.org/x/sys/unix"

// allocate returns size zero bytes, and the function that ends their use. They lie
// outside Go's heap, where the collector would allow as much garbage again.
func allocate(size int) (memory []byte, free func()) {
	memory, err := unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		return make([]byte, size), func() {}
	}
	return memory, func() { _ = unix.Munmap(memory) } // fails only for what is no mapping
}
