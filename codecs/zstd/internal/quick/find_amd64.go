//go:build !noasm

package quick

import "github.com/klauspost/cpuid/v2"

//go:generate go run ./internal/gen -out avx2_amd64.s -stubs avx2_amd64.go -pkg quick

// find is findPlain, as fast as the processor allows.
func (m *matcher) find(out *[blockSize / minMatch]sequence, src []byte, at, anchor int) (count, covered int) {
	if !cpuid.CPU.Supports(cpuid.AVX2, cpuid.BMI1, cpuid.LZCNT) {
		return m.findPlain(out, src, at, anchor)
	}
	words, covered := findAVX2(&m.slots[0], &m.recent, &out[0].literals, &src[lead], at, anchor, len(src)-lead)
	return words / 3, covered
}
