package mix

import (
	"math/bits"

	"github.com/hamper-archive/hamper/codecs/mix/internal/mixer"
)

const (
	shortMatch = 5  // bytes that must agree for the first match
	longMatch  = 12 // and for the second
	maxMisses  = 8
	maxChecked = 32 // bytes of a candidate that are compared
)

// A match is an earlier place in the block whose sequel is expected again. It
// outlives a few wrong bytes, since data often goes on alike after a change.
type match struct {
	at     int // of the expected byte; 0 if there is none
	length int // bytes that were right since the last wrong one
	misses int
}

// advance moves past the byte b of the block.
func (m *match) advance(block []byte, b byte) {
	switch {
	case m.at == 0:
	case block[m.at] == b:
		m.at++
		m.length++
	case m.misses == maxMisses:
		*m = match{}
	default:
		*m = match{m.at + 1, 0, m.misses + 1}
	}
}

// consider takes the candidate if at least need bytes before it equal those before at.
func (m *match) consider(block []byte, candidate, at, need int) {
	if candidate == m.at {
		return
	}
	n := 0
	for limit := min(candidate, maxChecked); n < limit && block[candidate-1-n] == block[at-1-n]; {
		n++
	}
	if n >= need {
		*m = match{at: candidate, length: n}
	}
}

// expected returns 256 + the byte that the match expects, or 0.
func (m *match) expected(block []byte) uint32 {
	if m.at == 0 {
		return 0
	}
	return 256 + uint32(block[m.at])
}

// refutedClass is the class of a match whose byte the shortcut has ruled out.
const refutedClass = 88

func (m *match) class() uint32 {
	length := m.length
	if length >= 16 {
		length = 11 + bits.Len(uint(min(length, 512)))
	}
	return uint32(22*min(m.misses, 3) + length)
}

// places remembers where each hash of a few bytes was last seen. A slot is the
// place after the bytes, above 8 more bits of the hash. These only spare
// comparisons that would fail.
type places struct {
	slots []uint32
	shift uint
}

func (p *places) slot(hash uint64) *uint32 { return &p.slots[hash>>(p.shift&63)] }

func slotOf(at int, hash uint64) uint32 { return uint32(at)<<8 | uint32(uint8(hash>>32)) }

// hashes returns the hashes of the last shortMatch and longMatch bytes.
func (c *past) hashes() [mixer.Matches]uint64 {
	return [...]uint64{c.last % (1 << (8 * shortMatch)) * multiplier, (c.last*multiplier + uint64(c.older)) * multiplier}
}
