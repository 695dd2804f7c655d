package armor

import (
	"bytes"
	"math/bits"

	"github.com/hamper-archive/hamper/format"
)

// Detect reports whether head, the first [HeadSize] bytes of an input or all of a shorter
// one, is text that holds an armored archive. It is false for a binary archive
// or compressed file, even one that stores armored text.
func Detect(head []byte) bool {
	if startsNearMarker(head) {
		return true
	}
	if bytes.Contains(head, []byte(sectorMagic)) || bytes.Contains(head, []byte(format.BlockMagic)) {
		return false
	}
	for _, magic := range []string{"\x1f\x8b", "\x1f\x9d", "\x28\xb5\x2f\xfd"} { // gzip, compress, zstd
		if bytes.HasPrefix(head, []byte(magic)) {
			return false
		}
	}
	text, _ := new(narrower).narrow(nil, head, true)
	for at := 0; at < len(text); {
		n := lineLength(text[at:])
		if m, ok := findMarker(text[at:], n); ok && m.begin {
			// After binary data, the text is more likely a file inside an
			// archive whose start is damaged. UTF-16 is no such sign: beyond
			// ASCII, it looks binary itself.
			wide := bytes.Contains(head, []byte("H\x00A\x00M\x00P\x00E\x00R"))
			return wide || !isBinary(text[:at+m.start])
		}
		if findUnmarked(text[at:], n) >= 0 {
			return true
		}
		at += n
	}
	return false
}

// startsNearMarker reports whether head starts with a begin marker in which a few bits have flipped.
// No search finds that one, and what follows may be a binary archive that its text was written over.
func startsNearMarker(head []byte) bool {
	const mostFlipped = 8
	marker, flipped := beginLine[:len(beginLine)-1], 0
	if len(head) < len(marker) {
		return false
	}
	for i := range len(marker) {
		flipped += bits.OnesCount8(head[i] ^ marker[i])
	}
	return flipped > 0 && flipped <= mostFlipped
}

func isBinary(text []byte) bool {
	const escape = 0x1B
	controls := 0
	for _, c := range text {
		if c < '\a' || c > '\r' && c < ' ' && c != escape {
			controls++
		}
	}
	return controls > 4
}

// HeadSize is how much of an input [Detect] needs.
const HeadSize = 64 << 10

// MarkerView is how much text [Marker] needs.
const MarkerView = 64

// Marker returns the size of the undamaged marker that text begins with, in ASCII
// or UTF-16, or 0. Up to sign go the digits after it that hold the archive's id.
func Marker(text []byte) (size, sign int, begin bool) {
	const idDigits, doubtful = 24, 4
	for _, line := range [...]string{beginLine, endLine} {
		for step := 1; step <= 2; step++ {
			label := line[:len(line)-1]
			size = step*(len(label)-1) + 1
			matches := len(text) >= size
			for i := 0; matches && i < len(label); i++ {
				matches = text[i*step] == label[i]
			}
			if !matches {
				continue
			}
			sign = size
			for sign < min(len(text), size+idDigits) && (isDigit(text[sign]) || isSpacing(text[sign])) && line == beginLine {
				sign++
			}
			if sign < size+idDigits { // Damage has cut them short, and may have begun with digits.
				sign = max(sign-doubtful, size)
			}
			return size, sign, line == beginLine
		}
	}
	return 0, 0, false
}
