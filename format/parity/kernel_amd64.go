//go:build !noasm

package parity

import (
	"sync"

	"github.com/klauspost/cpuid/v2"
)

//go:generate go run ./internal/gen -out passes_amd64.s -stubs passes_amd64.go -pkg parity

var avx512Once, gfniOnce, avx2Once = sync.OnceValue(avx512Kernels), sync.OnceValue(gfniKernels), sync.OnceValue(avx2Kernels)

// supported lists the kernels that this processor runs, the fastest first.
func supported() (list []func() *kernels) {
	if cpuid.CPU.Supports(cpuid.GFNI, cpuid.AVX512F, cpuid.AVX512BW, cpuid.AVX512VL) {
		list = append(list, avx512Once)
	}
	if cpuid.CPU.Supports(cpuid.GFNI, cpuid.AVX2) {
		list = append(list, gfniOnce)
	}
	if cpuid.CPU.Supports(cpuid.AVX2) {
		list = append(list, avx2Once)
	}
	return append(list, goOnce)
}

func avx512Kernels() *kernels {
	return &kernels{
		name: "avx512", table: newMultipliers(4, encodeAffine), layers: 3, scale: scaleAVX512, gather: gatherAVX512, combine: combineGFNI,
		forward:    passes{forward0AVX512, forward1AVX512, forward2AVX512, forward3AVX512},
		inverse:    passes{forward0AVX512, inverse1AVX512, inverse2AVX512, inverse3AVX512},
		inverseAdd: passes{inverseAdd0AVX512, inverseAdd1AVX512, inverseAdd2AVX512, inverseAdd3AVX512},
	}
}

func gfniKernels() *kernels {
	return &kernels{
		name: "gfni", table: newMultipliers(4, encodeAffine), layers: 2, scale: scaleGFNI, gather: gatherGFNI, combine: combineGFNI,
		forward:    passes{forward0GFNI, forward1GFNI, forward2GFNI},
		inverse:    passes{forward0GFNI, inverse1GFNI, inverse2GFNI},
		inverseAdd: passes{inverseAdd0GFNI, inverseAdd1GFNI, inverseAdd2GFNI},
	}
}

func avx2Kernels() *kernels {
	return &kernels{
		name: "avx2", table: newMultipliers(16, encodeNibbles), layers: 2, scale: scaleAVX2, gather: gatherAVX2, combine: combineAVX2,
		forward:    passes{forward0AVX2, forward1AVX2, forward2AVX2},
		inverse:    passes{forward0AVX2, inverse1AVX2, inverse2AVX2},
		inverseAdd: passes{inverseAdd0AVX2, inverseAdd1AVX2, inverseAdd2AVX2},
	}
}

// encodeAffine cuts m into four 8x8 operands of GF2P8AFFINEQB: low byte to
// low, high to low, high to high, low to high.
func encodeAffine(entry []uint64, m *matrix) {
	for from, column := range m {
		for to := range 16 {
			entry[to/8*2+(to/8^from/8)] |= uint64(column>>to&1) << ((7-to%8)*8 + from%8)
		}
	}
}
