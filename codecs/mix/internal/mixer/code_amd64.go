//go:build !noasm

package mixer

import (
	"unsafe"

	"github.com/klauspost/cpuid/v2"
)

//go:generate go run -tags noasm ./internal/gen -out avx2_amd64.s -stubs avx2_amd64.go -pkg mixer

func hasKernels() bool { return cpuid.CPU.Has(cpuid.AVX2) && cpuid.CPU.Has(cpuid.BMI2) }

func (m *Mixer) address() *byte { return (*byte)(unsafe.Pointer(m)) }

// code is codePlain, as fast as the processor allows.
func (m *Mixer) code(b byte) byte {
	switch {
	case !hasKernels() || len(m.Data)-m.At < maxCoded:
		return m.codePlain(b)
	case m.Decoding:
		return decodeAVX2(m.address(), b)
	}
	return encodeAVX2(m.address(), b)
}

// Prefetch asks the processor for the lines that the hints' keys lead to.
func (m *Mixer) Prefetch() {
	if hasKernels() {
		prefetchLines(m.address())
	}
}
