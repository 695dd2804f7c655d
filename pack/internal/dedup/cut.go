// Package dedup cuts contents into fragments where the contents say, and finds the
// fragments that were stored before.
//
// A position is a mark if the window of bytes before it has one of a few hashes, and
// a cut if no other mark lies in the minFragment bytes before it. The usual chunkers
// count from the previous cut instead, and so must read a file in order. Here a cut
// depends on its surroundings alone, so every block can be cut on a core of its own.
package dedup

import (
	"encoding/binary"
	"iter"

	"github.com/cespare/xxhash/v2"
)

const (
	window      = 32
	minFragment = 8 << 10
	// MaxFragment is where a fragment ends if no cut comes.
	MaxFragment = 512 << 10

	// A mark must pass a quick test of the window's last eight bytes, and then one
	// of all of it. One position in 48 Ki does, and fragments average 57 KiB.
	multiplier = 0x2C9277B5
	quickLimit = 1<<31 - 1<<32/1024 - 1
	fullOdds   = 48
	group      = 32 // positions that get the quick test together
)

// nextMark returns the first mark in b from a position on, or len(b).
func nextMark(b []byte, from int) int {
	for at := max(from, window); at < len(b); {
		at += skip(b[at-8:])
		for end := min(at+group, len(b)); at < end; at++ {
			if quickHash(b[at-8:]) > quickLimit && xxhash.Sum64(b[at-window:at])%fullOdds == 0 {
				return at
			}
		}
	}
	return len(b)
}

func quickHash(b []byte) int32 {
	return int32((binary.LittleEndian.Uint32(b[4:8])<<3 + binary.LittleEndian.Uint32(b)) * multiplier)
}

// skipPlain returns where the first group of b starts in which eight bytes pass the
// quick test, or which b does not have whole.
func skipPlain(b []byte) (at int) {
	for ; len(b)-at >= group+7; at += group {
		g := (*[group + 7]byte)(b[at:])
		for i := 0; i <= group-4; i += 4 {
			if q := (*[11]byte)(g[i:]); quickHash(q[:]) > quickLimit || quickHash(q[1:]) > quickLimit ||
				quickHash(q[2:]) > quickLimit || quickHash(q[3:]) > quickLimit {
				return at
			}
		}
	}
	return at
}

// cuts yields the cuts of b, whose start counts as a mark, and then len(b).
func cuts(b []byte) iter.Seq[int] {
	return func(yield func(int) bool) {
		for mark := 0; len(b) > minFragment; {
			next := nextMark(b, mark+1)
			if next == len(b) {
				break
			} else if next-mark >= minFragment && !yield(next) {
				return
			}
			mark = next
		}
		yield(len(b))
	}
}

// LastCut returns the last cut in b, or 0 if there is none. It reads little more
// than what follows that.
func LastCut(b []byte) int {
	for reach := 8 * minFragment; ; reach *= 2 {
		from, last := max(len(b)-reach, 0), 0
		for cut := range cuts(b[from:]) {
			if from+cut < len(b) {
				last = from + cut
			}
		}
		if last > 0 || from == 0 {
			return last
		}
	}
}
