//go:build !noasm

package prefix

import "github.com/klauspost/cpuid/v2"

func hasBMI2() bool { return cpuid.CPU.Has(cpuid.BMI2) && cpuid.CPU.Has(cpuid.LZCNT) }

func hasAVX512() bool {
	return cpuid.CPU.Supports(cpuid.AVX512F, cpuid.AVX512BW, cpuid.AVX512VBMI, cpuid.AVX512VBMI2, cpuid.POPCNT)
}

func encodeFast(e *encoder, w *bitWriter, dst, src []byte) int {
	switch {
	case len(src) >= 64 && e.width <= fastWidth && hasAVX512():
		encodeAVX512(e, w, &dst[0], &src[0], len(src)&^63)
		return len(src) &^ 63
	case len(src) >= 8 && e.width <= 14 && hasBMI2():
		encodeBMI2(e, w, &dst[0], &src[0], len(src)&^7)
		return len(src) &^ 7
	case len(src) >= 8 && hasBMI2():
		encodeWideBMI2(e, w, &dst[0], &src[0], len(src)&^7)
		return len(src) &^ 7
	}
	return encodeGo(e, w, dst, src)
}

func decodeFast(table *[tableSize]uint32, lanes *[laneCount]lane, rounds int) bool {
	if hasBMI2() {
		return decodeBMI2(table, lanes, rounds)
	}
	return decodeGo(table, lanes, rounds)
}

func mirror(dst, src []byte) {
	if n := len(src) &^ 31; n > 0 && cpuid.CPU.Has(cpuid.AVX2) {
		mirrorAVX2(&dst[:n][0], &src[0], n)
		dst, src = dst[n:], src[n:]
	}
	mirrorGo(dst, src)
}
