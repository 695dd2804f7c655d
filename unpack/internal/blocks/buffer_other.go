//go:build !linux

package blocks

func newBuffer(size int) []byte { return make([]byte, size) }
