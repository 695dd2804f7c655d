package joint

import (
	"encoding/binary"
	"slices"

	"github.com/cespare/xxhash/v2"
)

// A stripe that is beyond repair takes the longest to decode, and a reader meets it several
// times: to judge its archive, and to read it. This file remembers such stripes by their contents.

// maxFailures bounds the memory for that.
const maxFailures = 64

// fingerprint sums up all that decoding depends on.
func (s *Stripe) fingerprint() uint64 {
	var sum xxhash.Digest
	sum.Reset()
	var marks []byte
	for _, n := range [...]int{s.shape.Size, s.shape.Rows, s.shape.Payload, s.data} {
		marks = binary.AppendUvarint(marks, uint64(n))
	}
	for i := range s.sectors {
		t := &s.sectors[i]
		switch marks = append(marks, byte(t.doubt)); t.doubt {
		case absent:
		case valid:
			_, _ = sum.Write(s.shape.payload(t.bytes)) // It never fails.
		default:
			for _, p := range t.pieces {
				marks = append(marks, byte(p))
			}
			marks = binary.AppendUvarint(marks, uint64(len(t.ties)))
			_, _ = sum.Write(t.bytes)
			_, _ = sum.Write(t.ties)
		}
		_, _ = sum.Write(marks)
		marks = marks[:0]
	}
	return sum.Sum64()
}

// noteFailure remembers the outcomes of a stripe that is not solved, unless it has gained a sector.
func (s *Stripe) noteFailure(fingerprint uint64) {
	if slices.Contains(s.outcome, Checked) {
		return
	}
	if s.failures == nil || len(s.failures) == maxFailures {
		s.failures = map[uint64][]Outcome{}
	}
	s.failures[fingerprint] = slices.Clone(s.outcome)
}
