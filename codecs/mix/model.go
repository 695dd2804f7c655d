package mix

import (
	"math/bits"
	"sync"
	"unsafe"

	"github.com/hamper-archive/hamper/codecs/mix/internal/mixer"
)

// The table of histories has 2^minTableBits to 2^maxTableBits bytes, and each
// table of places an eighth as many.
const (
	minTableBits = 16
	maxTableBits = 26
)

// The shortcut codes a whole byte as one decision: whether it is the one that
// the leading match expects. It is taken where that has nearly always been so.
const (
	shortcutLength = 8     // that the match must have
	shortcutChance = 65200 // in 2^16, that must be exceeded
	shortcutMost   = 65528
	shortcutLimit  = 32 // of the count of its estimates
)

// storedStep is the distance between the places of a stored run that a match
// can begin at.
const storedStep = 32

// A model predicts the bytes of one block from those before them.
type model struct {
	*mixer.Mixer
	block     []byte // a decoder fills it
	matches   [mixer.Matches]match
	places    [mixer.Matches]places
	unmap     func() // ends the use of the tables
	past      past
	shortcuts [1 << 16]mixer.Estimate
}

// idle keeps models, which would take longer to allocate than a small block to code.
var idle = sync.Pool{New: func() any { return &model{Mixer: new(mixer.Mixer)} }}

// newModel returns a model, which must be freed.
func newModel(block []byte, c mixer.Coder) *model {
	tableBits := min(max(bits.Len(uint(max(len(block), 1)-1))+5, minTableBits), maxTableBits)
	size, slots := 1<<tableBits, 1<<(tableBits-5)
	memory, free := allocate(size + 4*slots*mixer.Matches)
	m := idle.Get().(*model)
	*m = model{Mixer: m.Mixer, block: block, unmap: free}
	m.Reset(memory[:size], c)
	for i := range m.places {
		m.places[i] = places{unsafe.Slice((*uint32)(unsafe.Pointer(&memory[size+4*slots*i])), slots), uint(64 - (tableBits - 5))}
	}
	for i := range m.shortcuts {
		m.shortcuts[i] = mixer.NewEstimate(60000<<6, 2)
	}
	m.past.stride = 2
	return m
}

func (m *model) free() {
	m.unmap()
	m.block, m.Data = nil, nil
	idle.Put(m)
}

// code codes block[from:to], and returns where it stopped: before to only if
// the data ran out.
func (m *model) code(from, to int) int {
	for at := from; at < to; at++ {
		b := m.codeByte(at)
		if m.Decoding {
			if m.RanOut() {
				return at
			}
			m.block[at] = b
		}
		m.past.push(b, at)
		m.matches[0].advance(m.block, b)
		m.matches[1].advance(m.block, b)
	}
	return to
}

func (m *model) codeByte(at int) byte {
	// Without a long match the byte will hardly take the shortcut, so its
	// histories can come from memory while the matches are looked for.
	early := m.matches[1].length < longMatch
	if early {
		m.past.hint(&m.Hints, m.block, at)
		m.Prefetch()
	}
	m.findMatches(at)
	lead, other := &m.matches[1], &m.matches[0]
	if lead.at == 0 || lead.length < other.length {
		lead, other = other, lead
	}
	expected := [...]uint32{lead.expected(m.block), other.expected(m.block)}
	b := byte(expected[0])
	if !m.Decoding {
		b = m.block[at]
	}

	var shortcut *mixer.Estimate
	refuted := false
	if lead.length >= shortcutLength {
		shortcut = m.shortcut(lead.length, expected)
		if chance := shortcut.Chance(); chance > shortcutChance {
			if m.Decide(min(chance, shortcutMost), bit(b == byte(expected[0]))) == 1 {
				*shortcut = shortcut.Learn(1, shortcutLimit)
				return b
			}
			refuted = true
		}
	}

	if !early {
		m.past.hint(&m.Hints, m.block, at)
	}
	if m.Mode == modeText {
		m.Keys[matchInput] = key(modeText, matchInput, uint64(expected[0]|expected[1]<<9))
	}
	m.Expected, m.Class = expected, [...]uint32{lead.class(), other.class()}
	m.Strength = bit(lead.length > 0) + uint32(min(bits.Len(uint(lead.length/8)), 3))
	if refuted {
		m.Strength, m.Class[0] = mixer.Strengths-1, refutedClass
	}
	b = m.Code(b)
	if shortcut != nil {
		*shortcut = shortcut.Learn(bit(b == byte(expected[0])), shortcutLimit)
	}
	return b
}

func bit(set bool) uint32 {
	if set {
		return 1
	}
	return 0
}

func (m *model) shortcut(length int, expected [mixer.Matches]uint32) *mixer.Estimate {
	situation := expected[0]%256 | (bit(length >= 32)+bit(length >= 64)+bit(length >= 256))<<8 | bit(expected[0] == expected[1])<<10
	return &m.shortcuts[(m.past.last&0xFFFF|uint64(situation)<<16)*multiplier>>48]
}

// findMatches replaces the matches that are too short, and notes the place.
func (m *model) findMatches(at int) {
	hashes := m.past.hashes()
	slots := [...]*uint32{m.places[0].slot(hashes[0]), m.places[1].slot(hashes[1])}
	if m.matches[0].length < shortMatch || m.matches[1].length < longMatch {
		found := [...]uint32{*slots[0], *slots[1]}
		for i, need := range [...]int{shortMatch, longMatch} {
			if m.matches[i].length < need && uint8(found[i]) == uint8(slotOf(0, hashes[i])) {
				m.matches[i].consider(m.block, int(found[i]>>8), at, need)
			}
		}
	}
	*slots[0], *slots[1] = slotOf(at, hashes[0]), slotOf(at, hashes[1])
}

// skip passes over block[from:to], which is stored. Later matches can lead into it.
func (m *model) skip(from, to int) {
	seek := func(at int) {
		for _, b := range m.block[max(at-longMatch, 0):at] {
			m.past.shift(b)
		}
	}
	for at := from + storedStep; at < to; at += storedStep {
		seek(at)
		hash := m.past.hashes()[1]
		*m.places[1].slot(hash) = slotOf(at, hash)
	}
	m.past.last, m.past.older, m.matches = 0, 0, [mixer.Matches]match{}
	seek(to)
}
