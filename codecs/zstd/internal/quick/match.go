package quick

import "math/bits"

const (
	minMatch   = 4
	longBits   = 17
	shortBits  = 15
	longPrime  = 0xcf1bbcdcb7a56463
	shortPrime = 0xcf1bbcdcbb000000 // its low zeros leave five bytes in the hash
	skipShift  = 7                  // the search takes longer steps the longer it finds nothing

	// Whole words are read on both sides of a position, so the search begins
	// lead bytes into the input and stops margin bytes before a block's end.
	// Positions count from lead.
	lead   = 8
	margin = 40
	stride = 32 // bytes compared at once
)

// A sequence is some literals and a match.
type sequence struct {
	literals, length uint32
	offset           uint32 // the distance, until gather codes it
}

// A matcher finds matches through two hash tables, of eight bytes and of five.
// A slot holds a position above eight more bits of the hash, so the candidate
// is chosen before any of its text is read.
type matcher struct {
	slots  [1<<longBits + 1<<shortBits]uint32
	recent [2]int // the last two distances
}

func (m *matcher) reset() {
	clear(m.slots[:])
	m.recent = [2]int{1, 4}
}

// parse returns the sequences of src[start:end].
func (m *matcher) parse(out *[blockSize / minMatch]sequence, src []byte, start, end int) []sequence {
	count, covered := m.find(out, src[:end], max(start-lead, 1), start-lead)
	if count > 0 { // find compares whole strides only
		s := &out[count-1]
		for at := covered + lead; at < end && src[at] == src[at-int(s.offset)]; at++ {
			s.length++
		}
	}
	return out[:count]
}

// longSlot and shortSlot return the slot for the text at a position, and the
// value that records the position there.
func (m *matcher) longSlot(src []byte, at int) (*uint32, uint32) {
	hash := uint32(le.Uint64(src[lead+at:]) * longPrime >> (56 - longBits))
	return &m.slots[hash>>8], uint32(at)<<8 | hash&0xff
}

func (m *matcher) shortSlot(src []byte, at int) (*uint32, uint32) {
	hash := uint32(le.Uint64(src[lead+at:]) * shortPrime >> (56 - shortBits))
	return &m.slots[1<<longBits+hash>>8], uint32(at)<<8 | hash&0xff
}

// swap stores value, and returns the old position if the hashes agree, or -1.
func swap(slot *uint32, value uint32) int {
	old := *slot
	*slot = value
	if byte(old) != byte(value) {
		return -1
	}
	return int(old >> 8)
}

// repeats reports whether minMatch bytes at a position occur distance earlier.
func repeats(src []byte, at, distance int) bool {
	return le.Uint32(src[lead+at:]) == le.Uint32(src[lead+at-distance:])
}

// findPlain searches from at to the end of src; literals begin at anchor. It
// returns the number of sequences and where the last one ends.
func (m *matcher) findPlain(out *[blockSize / minMatch]sequence, src []byte, at, anchor int) (count, covered int) {
	end := len(src) - lead
	last, before := m.recent[0], m.recent[1]
	for at < end-margin {
		long, short := swap(m.longSlot(src, at)), swap(m.shortSlot(src, at))
		again := repeats(src, at+1, last)
		if !again && long < 0 && short < 0 {
			at += 1 + (at-anchor)>>skipShift
			continue
		}
		slot, value := m.longSlot(src, at+1)
		first, distance := at, at-short
		switch {
		case again:
			first, distance = at+1, last
		case long >= 0:
			distance = at - long
		case byte(*slot) == byte(value):
			first, distance = at+1, at+1-int(*slot>>8)
		}
		if !repeats(src, first, distance) {
			at += 1 + (at-anchor)>>skipShift
			continue
		}
		for {
			stop := first
			for limit := end - (end-first)%stride; stop < limit; stop += 8 {
				if x := le.Uint64(src[lead+stop:]) ^ le.Uint64(src[lead+stop-distance:]); x != 0 {
					stop += bits.TrailingZeros64(x) / 8
					break
				}
			}
			back := bits.LeadingZeros64(le.Uint64(src[lead+first-8:])^le.Uint64(src[lead+first-8-distance:])) / 8
			first = max(first-back, anchor)
			out[count] = sequence{uint32(first - anchor), uint32(stop - first), uint32(distance)}
			count++
			if distance != last {
				last, before = distance, last
			}
			anchor = stop
			if stop >= end-margin {
				break
			}
			*slot = value
			swap(m.longSlot(src, at+2))
			swap(m.shortSlot(src, at+2))
			swap(m.longSlot(src, stop-2))
			swap(m.shortSlot(src, stop-1))
			if !repeats(src, stop, before) { // that distance may take over at once
				break
			}
			at, first, distance = stop, stop, before
			slot, value = m.longSlot(src, at)
		}
		at = anchor
	}
	m.recent = [2]int{last, before}
	return count, anchor
}
