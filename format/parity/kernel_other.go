//go:build (!amd64 && !arm64) || noasm

package parity

// supported lists the kernels that this processor runs, the fastest first.
func supported() []func() *kernels { return []func() *kernels{goOnce} }
