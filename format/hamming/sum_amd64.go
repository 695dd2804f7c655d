//go:build !noasm

package hamming

import "github.com/klauspost/cpuid/v2"

//go:generate go run ./internal/gen -out avx2_amd64.s -stubs avx2_amd64.go -pkg hamming

func sumRows(dst, src []byte, order []uint16, width int) {
	if cpuid.CPU.Has(cpuid.AVX2) {
		sumRowsAVX2(dst, src, order, width)
	} else {
		sumRowsGo(dst, src, order, width)
	}
}
