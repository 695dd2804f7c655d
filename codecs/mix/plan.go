package mix

import (
	"bytes"
	"encoding/binary"
)

// A run is a stretch of a block that is either stored or modelled.
type run struct {
	length int
	stored bool
}

// segment is the stretch of which the encoder decides whether to store it.
const segment = 8 << 10

// plan cuts a block into runs. Noise is stored, which is hundreds of times
// faster, unless it repeats earlier bytes.
func plan(block []byte) []run {
	var runs []run
	var seen fingerprints
	for len(block) > 0 {
		s := block[:min(segment, len(block))]
		block = block[len(s):]
		stored := len(s) == segment && isFlat((*[segment]byte)(s)) && !seen.repeat(s)
		if n := len(runs) - 1; n >= 0 && runs[n].stored == stored {
			runs[n].length += len(s)
		} else {
			runs = append(runs, run{len(s), stored})
		}
	}
	return runs
}

// isFlat reports whether the bytes of s are evenly spread, and so are their
// differences from the byte before and from the one a small record earlier.
func isFlat(s *[segment]byte) bool {
	const (
		record  = 12 // a multiple of the common sizes of numbers and pixels
		step    = 5
		samples = (segment - record + step - 1) / step
		// The limit is seven standard deviations above the mean for random bytes.
		limit = samples * (samples - 1) / 2 / 256 * 110 / 100
	)
	var counts [3][256]uint16
	for i := record; i < segment; i += step {
		counts[0][s[i]]++
		counts[1][s[i]-s[i-1]]++
		counts[2][s[i]-s[i-record]]++
	}
	for i := range counts {
		pairs := 0
		for _, n := range &counts[i] {
			pairs += int(n) * (int(n) - 1) / 2
		}
		if pairs > limit {
			return false
		}
	}
	return true
}

// fingerprints is the set of the eight bytes after each occurrence of one byte
// value. A copy has those in the same places, wherever it lies.
type fingerprints map[uint64]struct{}

// repeat adds the fingerprints of s, and reports whether over an eighth were known.
func (f *fingerprints) repeat(s []byte) bool {
	const anchor = 0xA7
	if *f == nil {
		*f = fingerprints{}
	}
	before, all := len(*f), 0
	for {
		i := bytes.IndexByte(s, anchor)
		if i < 0 || i+9 > len(s) {
			return all == 0 || all-(len(*f)-before) > all/8
		}
		s = s[i+1:]
		(*f)[binary.LittleEndian.Uint64(s)] = struct{}{}
		all++
	}
}
