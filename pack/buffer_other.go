//go:build !linux

package pack

// allocate returns size bytes that are about to be filled.
func allocate(size int) []byte { return make([]byte, size) }
