package joint

import (
	"bytes"
	"slices"
	"sync"

	"github.com/hamper-archive/hamper/format/buffer"
)

// A Stripe is the sectors of one stripe: data first, then parity. It takes two to
// three times their size in memory, and keeps that for the next stripe. The zero
// Stripe is ready for Reset.
type Stripe struct {
	shape   Shape
	data    int
	sectors []sector
	outcome []Outcome
	merged  []byte // holds the bytes of the sectors
	scratch sync.Pool

	// What the Hamming code last made of each sector: its bytes, and for each unit
	// the places that are unknown.
	guesses []byte
	erased  []uint32

	open    []uint32 // for each unit, the places that are not solved
	sure    []byte   // the bits that are right in every sector
	margin  int
	budget  int // how many more places may be tried
	workers []*worker

	failures map[uint64][]Outcome // by fingerprint
}

// An Outcome says what became of a sector.
type Outcome uint8

const (
	// Lost means that the sector has no payload.
	Lost Outcome = iota
	// Valid means that it was given as valid, and is unchanged.
	Valid
	// Checked means that it was mended, and that the checksum as read holds for it.
	Checked
	// Mended means that only the parity vouches for it.
	Mended
	// Replaced means that it was given as valid, but the parity shows it to be wrong.
	Replaced
)

// Reset makes s a stripe whose sectors are all absent.
func (s *Stripe) Reset(shape Shape, data, parity int) {
	n := data + parity
	s.shape, s.data = shape, data
	s.sectors, s.outcome = resize(s.sectors, n), resize(s.outcome, n)
	s.merged = buffer.Resize(s.merged, n*shape.Size)
	clear(s.outcome)
	for i := range s.sectors {
		s.sectors[i].doubt, s.sectors[i].bytes = absent, s.merged[i*shape.Size:][:shape.Size]
	}
}

func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// SetValid gives the payload of a sector whose checksum holds. Different sectors may
// be set at the same time.
func (s *Stripe) SetValid(i int, payload []byte) {
	s.sectors[i].doubt, s.outcome[i] = valid, Valid
	copy(s.shape.payload(s.sectors[i].bytes), payload)
}

// SetDamaged gives the reads of a sector that is valid in none of them, as they came
// from the medium, and the header that it should have.
func (s *Stripe) SetDamaged(i int, header []byte, reads ...Read) {
	s.withScratch(func(scratch []byte) { s.sectors[i].merge(s.shape, header, reads, scratch) })
}

// HasRemains reports whether anything is left of the sectors that have been set.
func (s *Stripe) HasRemains() bool { return s.count(foreign) < len(s.sectors) }

// DropNeedlessRemains lets the damaged sectors count as absent if the valid ones suffice. With
// no parity to spare, remains could only mislead.
func (s *Stripe) DropNeedlessRemains() {
	if s.count(flipped) > s.parity() {
		return
	}
	for i := range s.sectors {
		if s.sectors[i].doubt != valid {
			s.sectors[i].doubt = absent
		}
	}
}

// withScratch lends f the memory for a sector.
func (s *Stripe) withScratch(f func([]byte)) {
	b, _ := s.scratch.Get().(*[]byte)
	if b == nil {
		b = new([]byte)
	}
	*b = resize(*b, s.shape.Size)
	f(*b)
	s.scratch.Put(b)
}

// Sector returns what Decode made of a sector, and its payload unless it is lost.
func (s *Stripe) Sector(i int) ([]byte, Outcome) {
	if s.outcome[i] == Lost {
		return nil, Lost
	}
	return s.shape.payload(s.sectors[i].bytes), s.outcome[i]
}

func (s *Stripe) parity() int { return len(s.sectors) - s.data }

func (s *Stripe) guessOf(i int) []byte { return s.guesses[i*s.shape.Size:][:s.shape.Size] }

func (s *Stripe) erasedOf(i int) []uint32 { return s.erased[i*len(s.open):][:len(s.open)] }

// guess lets the Hamming code work on a sector, which may make it valid.
func (s *Stripe) guess(i int, least piece) {
	t, dst := &s.sectors[i], s.guessOf(i)
	switch t.doubt {
	case absent:
	case valid:
		copy(dst, t.bytes)
		clear(s.erasedOf(i))
	default:
		s.withScratch(func(scratch []byte) { t.guess(s.shape, dst, s.erasedOf(i), s.sure, least, scratch) })
		if s.shape.sumHolds(dst) {
			copy(t.bytes, dst)
			clear(s.erasedOf(i))
			t.doubt, s.outcome[i] = valid, Checked
		}
	}
}

// changesToValid returns the places of a unit in which the guess for a valid sector is not what was read.
func (s *Stripe) changesToValid(u int) (places uint32) {
	at := headerSize + u*unitSize
	for i := range s.sectors {
		if s.sectors[i].doubt == valid {
			places |= differingPlaces(s.guessOf(i)[at:][:unitSize], s.sectors[i].bytes[at:][:unitSize])
		}
	}
	return places
}

// keep copies the symbols of some places of a unit from the guesses to the sectors.
func (s *Stripe) keep(u int, places uint32, wrong []bool) {
	at := headerSize + u*unitSize
	mask := (*[unitSize]byte)(s.sure[at:])
	for t := range unitPlaces {
		if places>>t&1 != 0 {
			mask[t], mask[unitPlaces+t] = 0xFF, 0xFF
		}
	}
	s.open[u] &^= places
	for i := range s.sectors {
		dst, src := (*[unitSize]byte)(s.sectors[i].bytes[at:]), (*[unitSize]byte)(s.guessOf(i)[at:])
		if s.sectors[i].doubt == valid && bytes.Equal(dst[:], src[:]) {
			continue
		}
		for w := 0; w < unitSize; w += 8 {
			change := (word(dst[w:]) ^ word(src[w:])) & word(mask[w:])
			putWord(dst[w:], word(dst[w:])^change)
			wrong[i] = wrong[i] || change != 0
		}
	}
}
