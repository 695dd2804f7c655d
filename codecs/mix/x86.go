package mix

import "bytes"

// An x86 program gives the target of a call, or the address of a variable, as
// a distance from the instruction. As a place in the block it is the same in
// every use, and so compresses better.

// hasDistance reports whether b[i+1:i+5] looks like such a distance. Converting
// the distance does not change the answer.
func hasDistance(b []byte, i int) bool {
	return (b[i] == 0xE8 || b[i]&0xC7 == 5 && (b[i-1] == 0x8B || b[i-1] == 0x8D) && b[i-2]&0xF0 == 0x40) &&
		(b[i+4] == 0 || b[i+4] == 0xFF)
}

// isProgram reports whether b has many more calls than chance would give it.
func isProgram(b []byte) bool {
	calls := 0
	for rest := b; ; {
		i := bytes.IndexByte(rest, 0xE8)
		if i < 0 || i+4 >= len(rest) {
			return calls > len(b)/4096
		}
		if rest = rest[i+1:]; rest[3] == 0 || rest[3] == 0xFF {
			calls++
		}
	}
}

// toPlaces converts the distances in b. It goes backwards, so that toDistances
// sees at each step the bytes that this step left.
func toPlaces(b []byte) {
	for i := len(b) - 5; i >= 2; i-- {
		if hasDistance(b, i) {
			b[i+3], b[i+2], b[i+1], b[i+4] = add25(b[i+1], b[i+2], b[i+3], b[i+4], i)
		}
	}
}

func toDistances(b []byte) {
	for i := 2; i <= len(b)-5; i++ {
		if hasDistance(b, i) {
			b[i+1], b[i+2], b[i+3], b[i+4] = add25(b[i+3], b[i+2], b[i+1], b[i+4], -i)
		}
	}
}

// add25 adds n to a signed number of 25 bits, whose bytes go from low to high.
func add25(b0, b1, b2, b3 byte, n int) (_, _, _, _ byte) {
	v := (int32(b0) | int32(b1)<<8 | int32(b2)<<16 | int32(b3)<<24 + int32(n)) << 7 >> 7
	return byte(v), byte(v >> 8), byte(v >> 16), byte(v >> 24)
}
