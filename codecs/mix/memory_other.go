//go:build !linux

package mix

// allocate returns size zero bytes, and the function that ends their use.
func allocate(size int) (memory []byte, free func()) { return allocatePooled(size) }
