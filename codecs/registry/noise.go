package registry

import (
	"bytes"
	"encoding/binary"
	"sync"
)

// segment is the stretch over which byte frequencies are judged. Blocks
// smaller than that are cheap to compress, and too small for statistics.
const segment = 64 << 10

// isNoise reports whether no codec can be expected to save more than about a
// hundredth of src: its bytes are evenly spread everywhere, and it does not
// repeat itself.
func isNoise(src []byte) bool {
	if len(src) < segment {
		return false
	}
	for at := 0; at < len(src); at += segment {
		from := min(at, len(src)-segment)
		if !isEven((*[segment]byte)(src[from:])) {
			return false
		}
	}
	return !repeats(src)
}

// isEven samples a segment and counts the pairs of equal bytes in the sample.
func isEven(s *[segment]byte) bool {
	const (
		stride  = 509 // a prime, so that records of a round size are seen at all phases
		run     = 16
		samples = segment / stride * run
		// The limit is six standard deviations above the mean for random bytes.
		limit = samples * (samples - 1) / 2 / 256 * 107 / 100
	)
	var counts [256]uint32
	for i := range segment / stride {
		for _, b := range s[i*stride:][:run] {
			counts[b]++
		}
	}
	var pairs uint32
	for _, n := range counts {
		pairs += n * (n - 1) / 2
	}
	return pairs < limit
}

const seenBits = 15

var seenTables = sync.Pool{New: func() any { return new([1 << seenBits]uint32) }}

// repeats looks for copies at any distance. It fingerprints what follows each
// occurrence of one byte value, since a copy has those in the same places.
func repeats(src []byte) bool {
	const (
		anchor  = 0xA7
		longGap = 8 << 10 // random bytes never go that far without the anchor
	)
	seen := seenTables.Get().(*[1 << seenBits]uint32)
	defer seenTables.Put(seen)
	clear(seen[:])
	allowed := len(src) / 256 / 512 // one anchor in 512
	for len(src) > 8 {
		i := bytes.IndexByte(src[:len(src)-8], anchor)
		if i < 0 {
			break
		}
		if i > longGap {
			return true
		}
		src = src[i+1:]
		hash := binary.LittleEndian.Uint64(src) * 0x9E3779B97F4A7C15
		slot, mark := &seen[hash>>(64-seenBits)], uint32(hash>>(32-seenBits))
		if *slot == mark {
			if allowed--; allowed < 0 {
				return true
			}
		}
		*slot = mark
	}
	return len(src) > longGap
}
