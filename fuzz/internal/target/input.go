package target

import (
	"errors"
	"math/rand/v2"
	"strings"
	"unicode"

	"github.com/klauspost/cpuid/v2"
)

// An input deals out a fuzzer's bytes as choices. When they run out it gives
// zeros, so that every string of bytes means something.
type input []byte

func (in *input) take(n int) []byte {
	n = min(n, len(*in))
	taken := (*in)[:n:n]
	*in = (*in)[n:]
	return taken
}

func (in *input) byte() byte {
	if b := in.take(1); len(b) > 0 {
		return b[0]
	}
	return 0
}

func (in *input) uint16() int { return int(in.byte()) | int(in.byte())<<8 }

// below returns a number from 0 to n-1, for n up to 256.
func (in *input) below(n int) int { return int(in.byte()) % n }

func pick[T any](in *input, choices ...T) T { return choices[in.below(len(choices))] }

func le16(n int) []byte { return []byte{byte(n), byte(n >> 8)} }

func noise(seed byte, n int) []byte {
	b := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(b) // never fails
	return b
}

// prose returns n compressible bytes.
func prose(n int) []byte {
	words := []string{"the ", "sector ", "heals ", "a ", "block, ", "and ", "parity ", "holds.\n"}
	var b []byte
	for _, r := range noise(0, n) {
		if b = append(b, words[r%8]...); len(b) >= n {
			break
		}
	}
	return b[:n]
}

// plainly runs f as on a processor without vector instructions.
func plainly(f func()) {
	defer func(real cpuid.CPUInfo) { cpuid.CPU = real }(cpuid.CPU)
	cpuid.CPU = cpuid.CPUInfo{}
	f()
}

// lacking runs f as on a processor without some features.
func lacking(f func(), features ...cpuid.FeatureID) {
	defer func(real cpuid.CPUInfo) { cpuid.CPU = real }(cpuid.CPU)
	cpuid.CPU.Disable(features...)
	f()
}

// requirePrintable checks that an error cannot pass an archive's control
// characters on to a terminal.
func requirePrintable(err error) {
	if err != nil {
		text := err.Error()
		require(!strings.ContainsFunc(text, func(r rune) bool { return unicode.IsControl(r) && r != '\n' }), "an error with control characters: %q", text)
	}
}

// requireClass checks that err is nil or wraps one of the classes.
func requireClass(err error, classes ...error) {
	requirePrintable(err)
	for _, class := range classes {
		if errors.Is(err, class) {
			return
		}
	}
	require(err == nil, "an error of no documented class: %v", err)
}
