package locate

import (
	"bytes"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/armor"
	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/surface"
)

// candidates returns, in order, the indexes below n at which a find may begin in b.
func candidates(b []byte, n int) (found []int) {
	for _, p := range [...]struct {
		text string
		at   int
	}{{"HM", 1}, {"-----", 0}, {"-\x00-\x00-\x00", 0}} { // both magics; markers; markers in UTF-16
		for i := p.at; i < len(b); i++ {
			skip := bytes.Index(b[i:], []byte(p.text))
			if i += skip; skip < 0 || i-p.at >= n {
				break
			}
			found = append(found, i-p.at)
		}
	}
	slices.Sort(found)
	return found
}

// searchBelow looks for a find that starts before limit, and reports whether the scan has moved.
func (s *Scanner) searchBelow(limit int64) bool {
	for s.search < limit {
		from, n := s.search, min(limit-s.search, surface.PageSize)
		for _, i := range candidates(s.view(from, n+signSize), int(n)) {
			if at := from + int64(i); at >= s.search {
				if s.search = at + 1; s.trySector(at) || s.tryBlock(at) || s.tryMarker(at) {
					return true
				}
			}
		}
		s.search = max(s.search, from+n)
	}
	return false
}

func (s *Scanner) trySector(at int64) bool {
	b := s.view(at, signSize)
	if len(b) < signSize || !bytes.HasPrefix(b, []byte(geometry.Magic)) {
		return false
	}
	claimed := geometry.Shape(b[geometry.ShapeAt])
	// The shape that it claims comes first. Under another, the Hamming code may make of its
	// header that of a sector that is stored in it.
	if claimed.Valid() && (!s.known || claimed != s.sealer.Shape) && s.align(at, geometry.NewSealer(claimed)) ||
		s.known && at != s.at && s.align(at, s.sealer) || at == s.between && s.guess(func(int64) int64 { return at }) {
		return true
	}
	s.misses = append(slices.Delete(s.misses, 0, len(s.misses)/rewind), at)
	s.suspect(at, claimed)
	return false
}

func (s *Scanner) tryBlock(at int64) bool {
	var header [format.HeaderSize]byte
	if n := copy(header[:], s.view(at, format.HeaderSize)); format.FindHeader(header[:n]) != 0 {
		return false
	}
	size := int64(format.HeaderSize)
	if h, err := format.ParseHeader(header[:]); err != nil {
		s.addLeftOut(extent.Of(at, size), header[:], err)
	} else {
		if s.bodyHolds(at, h) {
			size = h.Size()
		}
		if s.addBlock(at, size, h, header[:]); h.Kind == format.KindEnd {
			s.between = at + h.Size()
		}
	}
	s.pass(at + size)
	return true
}

func (s *Scanner) bodyHolds(at int64, h format.Header) bool {
	if s.credit < h.Size() {
		return false
	}
	var sum xxhash.Digest
	sum.Reset()
	for from, end := at+format.HeaderSize, at+h.Size(); from < end; from += readSize {
		_, _ = sum.Write(s.view(from, min(end-from, readSize))) // It never fails.
	}
	s.credit -= h.Size()
	return sum.Sum64() == h.BodySum
}

// tryMarker reports whether the scan has moved, to a sector without its magic that follows an end marker.
func (s *Scanner) tryMarker(at int64) bool {
	b := s.view(at, armor.MarkerView)
	size, sign, begin := armor.Marker(b)
	if size == 0 {
		return false
	}
	k := key{kind: EndMarker, origin: at, step: 1}
	if begin {
		k.kind = BeginMarker
	} else {
		for _, lineEnd := range []string{"\r", "\n"} { // The next archive starts after it.
			size = len(b) - len(bytes.TrimPrefix(b[size:], []byte(lineEnd)))
		}
		s.between = at + int64(size)
	}
	s.add(k, extent.Of(0, int64(size)), b[:sign])
	s.last = max(s.last, at+int64(size))
	return !begin && mayLackMagic(s.view(s.between, signSize)) && s.guess(func(int64) int64 { return s.between })
}

// mayLackMagic reports whether b begins neither with a magic nor as text.
func mayLackMagic(b []byte) bool {
	return !bytes.HasPrefix(b, []byte(geometry.Magic)) && !bytes.HasPrefix(b, []byte(format.BlockMagic)) &&
		slices.ContainsFunc(b, func(c byte) bool { return c < '\t' || c > '~' })
}
