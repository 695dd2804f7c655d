package locate

import (
	"bytes"
	"cmp"
	"math"
	"slices"

	"github.com/hamper-archive/hamper/format/armor"
	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/surface"
)

const (
	// rewind is how many sectors before a newly found one are tried, since
	// their magic may be damaged.
	rewind = 16

	// LookBack is how far before [Scanner.At] a scan may yet read.
	LookBack = (rewind + 2) * geometry.MaxSize

	// Trying a candidate that is not where the last find ends is paid for from a
	// credit, counted in bytes hashed, that grows with the bytes passed. That keeps
	// the work linear on input that is full of the magics.
	creditLimit   = 128 << 20
	creditPerByte = 64

	readSize = 256 << 10
)

// A Scanner finds the runs in a stretch of a surface. It expects each sector
// right after the last, and searches byte by byte where that fails.
type Scanner struct {
	record
	// Device makes the scan stop after an archive, if [Used] finds nothing further.
	Device bool
	// LookAhead is how much of a pipe may be read at once to learn whether it is shorter.
	LookAhead int64
	// Corrected says that a sector has been found that the Hamming code had to correct.
	Corrected bool

	in      surface.Surface
	start   int64
	end     int64 // of the stretch; it shrinks when a pipe ends
	at      int64 // where the next find is expected
	search  int64 // where the search goes on
	last    int64 // the end of the last find, or the start of the stretch
	sealed  int64 // the end of the last sector's checksum, or the start of the stretch
	shaped  int64 // what sealed was before the first sector of the last one's shape
	between int64 // where an archive has ended and another may start; -1 once that was tried

	sealer geometry.Sealer // of the last sector found
	line   int64           // its address
	known  bool            // those are set
	misses []int64         // the latest magics that started no sector of the shapes tried
	credit int64

	window []byte // the input from base on
	base   int64
	work   []byte
	hashed int64 // how often work was gone through
	bits   int   // that were corrected in it
}

// NewScanner returns a Scanner at the start of a stretch.
func NewScanner(in surface.Surface, stretch extent.Extent) *Scanner {
	s := &Scanner{in: in, start: stretch.Start, end: stretch.End, between: stretch.Start, credit: creditLimit, record: record{open: map[key]*Run{}, late: map[int64]*extent.Set{}}}
	s.at, s.search, s.last, s.sealed, s.shaped = s.start, s.start, s.start, s.start, s.start
	if head := s.view(s.start, armor.HeadSize); armor.Detect(head) { // even if its marker is damaged
		s.add(key{kind: BeginMarker, origin: s.start, step: 1}, extent.Of(0, 1), head[:min(len(head), 3*signSize)])
	}
	return s
}

// At returns how far the scan has come.
func (s *Scanner) At() int64 { return min(s.at, s.end) }

// Done reports whether the stretch has been scanned.
func (s *Scanner) Done() bool { return s.at >= s.end }

// ScanTo scans until it has come to an address, or is done. Errors are sticky.
func (s *Scanner) ScanTo(address int64) error {
	for s.at < address && !s.Done() && s.err == nil {
		from := s.at
		if s.step(); s.Done() {
			if s.settle(s.end); s.LookAhead == 0 || s.end <= s.LookAhead { // All of it can still be read.
				s.tryOtherLines()
			}
		} else {
			s.settle(min(s.at, s.search))
		}
		s.credit = min(s.credit+creditPerByte*min(max(s.at-from, 0), creditLimit), creditLimit)
	}
	s.dropContents()
	return s.err
}

// step advances by about one find.
func (s *Scanner) step() {
	stride := int64(surface.PageSize)
	if s.known {
		if stride = s.sealer.Size(); s.holds(s.at, s.sealer, geometry.SearchTrials) {
			s.line = s.at
			s.between, s.Corrected = cmp.Or(s.addSector(s.at, s.work), -1), s.Corrected || s.bits > 0
			s.pass(s.at + stride)
			s.search -= s.sealer.CheckBytes() // Bytes may be missing there.
			if s.sealed = s.search; s.bits > 0 {
				s.tryCheckRows()
			}
			return
		}
		stride -= (s.at - s.line%stride + stride) % stride // Another find may have put the scan out of line.
	}
	if s.between >= 0 && s.at >= s.between {
		at, first := s.between, s.between == s.start
		if s.between = -1; s.searchBelow(at+1) || at == s.at && s.guess(func(int64) int64 { return at }) {
			return
		}
		if b := s.header(at); b != nil && isNearMagic(b) && !bytes.HasPrefix(b, []byte(geometry.Magic)) {
			s.suspect(at, geometry.Shape(b[geometry.ShapeAt]))
		}
		if s.Device && !first && !Used(s.in, extent.Extent{Start: s.at, End: s.end}) {
			s.end = s.at
			return
		}
	}
	// The sectors after a shift may be few, and all have lost their magic.
	atEnd := s.at+stride >= s.end
	if !s.searchBelow(s.at+stride) && !(atEnd && s.guess(func(size int64) int64 { return s.end - size })) {
		s.at += stride
	}
}

// tryCheckRows has the scan go on with a sector that stands in the place of the last one's check rows,
// or with any find there if they end the stretch.
func (s *Scanner) tryCheckRows() {
	i := bytes.Index(s.view(s.search, s.at-s.search), []byte(geometry.Magic))
	if at := s.search + int64(i); i >= 0 && s.holds(at, s.sealer, 1) {
		s.pass(at)
	} else if s.Done() {
		s.last = s.search
		if !s.searchBelow(s.end) {
			s.last = s.end
		}
	}
}

// pass moves on to the end of a find.
func (s *Scanner) pass(end int64) { s.at, s.search, s.last = end, end, end }

// guess tries every shape, each at its own place, for a sector that has lost its
// magic and has no neighbour to tell its shape.
func (s *Scanner) guess(place func(size int64) int64) bool {
	for shape := range everyShape {
		if at := place(shape.Size()); at >= s.last && s.align(at, geometry.NewSealer(shape)) {
			return true
		}
	}
	return false
}

func everyShape(yield func(geometry.Shape) bool) {
	for s := range 256 {
		if shape := geometry.Shape(s); shape.Valid() && !yield(shape) {
			return
		}
	}
}

// align tries a sector, and on success has the scan go on with the sectors that
// may stand before it.
func (s *Scanner) align(at int64, sealer geometry.Sealer) bool {
	if !s.tries(at, sealer) {
		return false
	}
	size := sealer.Size()
	back, changed := int64(rewind), !s.known || s.sealer.Shape != sealer.Shape
	holdsSectors := s.known && s.sealer.Size() < size // The last ones found may be stored in one of these.
	if changed && !holdsSectors {
		s.shaped = s.sealed
	}
	if s.sealer, s.line, s.known = sealer, at, true; s.in.Refine(size) {
		s.window, back = s.window[:0], max(back, geometry.MaxSize/size)
	}
	if gap := at - s.last; changed && gap > 0 && gap%size != 0 && gap <= 2*geometry.MaxSize && s.holds(s.last, sealer, geometry.SearchTrials) {
		s.at = s.last // The first sector has lost its magic, and a shift follows.
		return true
	}
	s.at = at - size*min(max(at-s.last, 0)/size, back)
	if changed || s.sealed == s.start {
		s.takeEarlier(sealer, at)
	}
	// Sectors with a damaged magic may hold what was found last, or begin in its check rows.
	for before := s.at - size*max(rewind-(at-s.at)/size, 1); before < min(s.last, s.at); before += size {
		free := before >= s.sealed || holdsSectors && before >= s.shaped && !s.isInLatestSectors(before)
		if free && !s.isInLatest(before) && s.tries(before, sealer) {
			s.addSector(before, s.work)
			s.sealed = max(s.sealed, before+size)
		}
	}
	if holdsSectors {
		s.shaped = s.sealed
	}
	return true
}

// takeEarlier files the sectors that the scan has passed before it knew their shape, and
// that are not in line with the one found. They stand in line with a magic that started
// no sector, or with the start of the stretch. The scan goes on after them.
func (s *Scanner) takeEarlier(sealer geometry.Sealer, found int64) {
	size := sealer.Size()
	from, lines := max(s.sealed, s.at-rewind*size, found-LookBack), s.misses
	if from == s.start {
		lines = append(lines, s.start)
	}
	var places []int64
	for _, line := range lines {
		if line < from || line > found || (found-line)%size == 0 || line != s.start && !s.tries(line, sealer) {
			continue
		}
		for at := from + (line-from)%size; at+size-sealer.CheckBytes() <= found; at += size {
			places = append(places, at)
		}
	}
	slices.Sort(places)
	for _, at := range places {
		if at >= s.sealed && !s.isInLatest(at) && s.tries(at, sealer) {
			s.addSector(at, s.work)
			s.sealed = at + size - sealer.CheckBytes()
		}
	}
	for s.at < s.sealed {
		s.at += size
	}
}

// tries is holds, for a place that is paid for from the credit.
func (s *Scanner) tries(at int64, sealer geometry.Sealer) bool {
	size, trials := sealer.Size(), 1
	if s.credit-size*geometry.SearchTrials >= creditLimit/4 {
		trials = geometry.SearchTrials
	}
	if s.credit < size {
		return false
	}
	ok := s.holds(at, sealer, trials)
	if !ok {
		s.credit -= size * s.hashed
	}
	return ok
}

// holds reports whether a valid sector stands at an address, and leaves it in s.work.
func (s *Scanner) holds(at int64, sealer geometry.Sealer, trials int) bool {
	sector := s.view(at, sealer.Size())
	if s.hashed = 0; int64(len(sector)) < sealer.Size() {
		return false
	}
	if s.hashed = 1; !bytes.HasPrefix(sector, []byte(geometry.Magic)) && !sealer.MayMend(sector) {
		return false
	}
	s.work = append(s.work[:0], sector...)
	var ok bool
	s.bits, ok = sealer.Code.Mend(s.work, func() bool {
		s.hashed++
		return sealer.Sealed(s.work)
	}, trials)
	return ok
}

// view returns n bytes of input, or fewer at its end, until it is called again.
func (s *Scanner) view(at, n int64) []byte {
	if n = min(n, s.end-at); n <= 0 || s.err != nil {
		return nil
	}
	if at < s.base || at+n > s.base+int64(len(s.window)) {
		// The window reaches back to where a search may begin.
		s.base = min(at, max(s.search, at-geometry.MaxSize))
		ahead := int64(readSize)
		if s.end == math.MaxInt64 { // A pipe may be short.
			ahead = max(min(ahead, at-s.start+readSize/8), n)
		}
		want := int(min(at-s.base+ahead, s.end-s.base))
		s.window = slices.Grow(s.window[:0], want)[:want]
		var got int
		got, _, s.err = s.in.Read(s.window, s.base)
		if s.window = s.window[:got]; got < want {
			s.end = s.base + int64(got)
			return s.view(at, n)
		}
	}
	return s.window[at-s.base:][:n]
}
