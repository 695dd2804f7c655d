//go:build !linux

package target

// withDescriptors makes the call. Only on Linux does it limit the open files.
func withDescriptors(_ int, call func()) { call() }
