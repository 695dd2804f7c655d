//go:build !unix

package dedup

// allocate returns size zero bytes, and the function that ends their use.
func allocate(size int) (memory []byte, free func()) { return make([]byte, size), func() {} }
