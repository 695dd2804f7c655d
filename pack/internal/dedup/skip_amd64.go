//go:build !noasm

package dedup

import "github.com/klauspost/cpuid/v2"

//go:generate go run ./internal/gen -out avx2_amd64.s -stubs avx2_amd64.go -pkg dedup

func skip(b []byte) int {
	if cpuid.CPU.Has(cpuid.AVX2) {
		return skipAVX2(b)
	}
	return skipPlain(b)
}
