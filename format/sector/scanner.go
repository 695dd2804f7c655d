package sector

import (
	"bytes"
	"slices"
)

const (
	// rewind is how many sectors before a newly found one are tried, since
	// their magic may be damaged.
	rewind = 16

	// Trying a candidate off the grid is paid for from a credit, counted in
	// bytes hashed, that grows with the bytes passed. That keeps the work linear
	// on input that is full of the magic.
	creditLimit   = 128 << 20
	creditPerByte = 64
)

// A find is a sector that the scanner has mended.
type find struct {
	address int64
	sector  []byte // valid until the next step
	bits    int    // corrected
}

// A scanner finds the sectors in a stretch of input. It expects each right
// after the last, and hunts for the magic where that fails.
type scanner struct {
	in   surface
	end  int64 // of the stretch; it shrinks when a pipe ends
	at   int64 // where the next sector is expected
	hunt int64 // where the search for the magic goes on
	last int64 // the end of the last sector found, or the start of the stretch

	sealer sealer // of the last sector found
	known  bool   // sealer is set
	credit int64

	window []byte // the input from base on
	base   int64
	work   []byte
	err    error
}

func newScanner(in surface, stretch extent) *scanner {
	s := &scanner{in: in, end: stretch.end, credit: creditLimit}
	s.skipTo(stretch.start)
	return s
}

// skipTo passes over the input before an address.
func (s *scanner) skipTo(address int64) {
	s.at, s.hunt, s.last = max(s.at, address), max(s.hunt, address), max(s.last, address)
}

func (s *scanner) done() bool { return s.at >= s.end || s.err != nil }

// step advances by about one sector, and reports whether it found one.
func (s *scanner) step() (find, bool) {
	stride := int64(pageSize)
	if s.known {
		stride = s.sealer.size()
	}
	s.credit = min(s.credit+creditPerByte*stride, creditLimit)
	if s.known {
		if bits, ok := s.try(s.at, s.sealer, searchTrials); ok {
			f := find{s.at, s.work, bits}
			// Bytes may be missing from the check rows, which are at most half.
			s.hunt = max(s.hunt, s.at+stride/2)
			s.at += stride
			s.last = s.at
			return f, true
		}
	}
	if !s.huntBelow(s.at+stride) && !s.guess() && !s.alignWithEnd() {
		s.at += stride
	}
	return find{}, false
}

// huntBelow looks for a sector that starts before limit, and aligns with it.
func (s *scanner) huntBelow(limit int64) bool {
	for s.hunt < limit {
		b := s.view(s.hunt, limit-s.hunt+shapeAt)
		i := bytes.Index(b, []byte(magic))
		if i < 0 || s.hunt+int64(i) >= limit || i+shapeAt >= len(b) {
			s.hunt = limit
			break
		}
		at, claimed := s.hunt+int64(i), shape(b[i+shapeAt])
		s.hunt = at + 1
		if s.known && at != s.at && s.align(at, s.sealer) {
			return true
		}
		if claimed.valid() && (!s.known || claimed != s.sealer.shape) && s.align(at, newSealer(claimed)) {
			return true
		}
	}
	return false
}

// guess tries every shape at the very start and the very end, where a lone
// sector may have lost its magic and has no neighbour to tell its shape.
func (s *scanner) guess() bool {
	atStart, atEnd := s.at == s.last, s.at+pageSize >= s.end
	if s.known || !atStart && !atEnd {
		return false
	}
	for size := minSize; size <= maxSize; size *= 2 {
		for rows := minRows; rows <= maxRows; rows *= 2 {
			sealer := newSealer(shapeOf(size, rows))
			if atStart && s.holds(s.at, sealer) {
				s.adopt(sealer)
				return true
			}
			if at := s.end - int64(size); atEnd && at > s.last && s.holds(at, sealer) {
				return s.align(at, sealer)
			}
		}
	}
	return false
}

// alignWithEnd tries the grid of the input's end, on the last step. The sectors
// after a shift may be few, and all have lost their magic.
func (s *scanner) alignWithEnd() bool {
	if !s.known {
		return false
	}
	at := s.end - s.sealer.size()
	return at < s.at && at >= s.last && s.align(at, s.sealer)
}

func (s *scanner) holds(at int64, sealer sealer) bool {
	_, ok := s.try(at, sealer, searchTrials)
	return ok
}

// align tries a candidate, and on success moves the grid to it.
func (s *scanner) align(at int64, sealer sealer) bool {
	size := sealer.size()
	if s.credit < size {
		return false
	}
	trials := int64(1)
	if s.credit-size*searchTrials >= creditLimit/4 {
		trials = searchTrials
	}
	if _, ok := s.try(at, sealer, int(trials)); !ok {
		s.credit -= size * trials
		return false
	}
	back, changed := int64(rewind), !s.known || s.sealer.shape != sealer.shape
	if s.adopt(sealer) {
		back = max(back, maxSize/size)
	}
	if gap := at - s.last; changed && gap > 0 && gap%size != 0 && gap <= 2*maxSize && s.holds(s.last, sealer) {
		s.at, s.hunt = s.last, min(s.hunt, at) // the first sector has lost its magic, and a shift follows
		return true
	}
	s.at = at - size*min(max(at-s.last, 0)/size, back)
	return true
}

// adopt sets the shape to expect, and reports whether that has made unreadable
// input worth another look.
func (s *scanner) adopt(sealer sealer) bool {
	s.sealer, s.known = sealer, true
	again := s.in.refine(sealer.size())
	if again {
		s.window = s.window[:0]
	}
	return again
}

// try mends a copy of the sector at an address, in s.work.
func (s *scanner) try(at int64, sealer sealer, trials int) (int, bool) {
	b := s.view(at, sealer.size())
	if int64(len(b)) < sealer.size() {
		return 0, false
	}
	s.work = append(s.work[:0], b...)
	return sealer.mend(s.work, trials)
}

// view returns n bytes of input, or fewer at its end.
func (s *scanner) view(at, n int64) []byte {
	if n = min(n, s.end-at); n <= 0 || s.err != nil {
		return nil
	}
	if at < s.base || at+n > s.base+int64(len(s.window)) {
		// The window reaches back to where a hunt may begin.
		s.base = min(at, max(s.hunt, at-maxSize))
		want := int(min(at-s.base+batchBytes, s.end-s.base))
		s.window = slices.Grow(s.window[:0], want)[:want]
		var got int
		got, _, s.err = s.in.read(s.window, s.base)
		if s.window = s.window[:got]; got < want {
			s.end = s.base + int64(got)
			return s.view(at, n)
		}
	}
	return s.window[at-s.base:][:n]
}
