package sector

import (
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/armor"
	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
	"github.com/hamper-archive/hamper/format/sector/internal/surface"
	"github.com/hamper-archive/hamper/format/spool"
)

// maxArmor bounds the memory that text within text can take.
const maxArmor = 3

// openText returns the Medium of the archives that are armored in some text. The caller closes it.
// Text that is to be read in any order is decoded to the end of a buffer.
func (m *Medium) openText(text io.Reader, seekable bool, decoded *spool.Buffer) (*Medium, error) {
	if m.armored == maxArmor {
		return nil, fmt.Errorf("%w: armor within armor, more than %d times", format.ErrLimit, maxArmor)
	}
	parts := new(partStarts)
	var inner *Medium
	if r := armor.NewPartReader(text, parts.add); !seekable {
		inner = NewPipeMedium(m.ctx, r)
	} else {
		section, err := decodeTo(decoded, r)
		if err != nil {
			return nil, err
		}
		inner = m.ofText(section)
		inner.files.image = m.isImage()
	}
	inner.options = Options{Archive: m.options.Archive, Retries: -1, Seekable: seekable, Mending: m.options.Mending}
	if seekable && len(inner.files.copies) > 1 { // Those are read from their media.
		inner.options.Retries = m.options.Retries
	}
	inner.armored, inner.outer, inner.parts, inner.decoded = m.armored+1, m, parts, decoded
	return inner, nil
}

// decodeTo adds what a reader of armor gives to the end of a buffer, and returns that part of it.
func decodeTo(decoded *spool.Buffer, text io.Reader) (*io.SectionReader, error) {
	start := decoded.Size()
	size, err := io.Copy(decoded, text)
	return io.NewSectionReader(decoded, start, size), err
}

// fullSizeOf returns the size of the text that a writer makes of the only archive in some text, or 0.
func (m *Medium) fullSizeOf(text extent.Extent) int64 {
	if c := m.candidatesIn(text, nil); len(c) == 1 && c[0].State != BeyondRepair {
		return armoredSize(c[0].Size)
	}
	return 0
}

// A line of armor, as a writer makes it, has so many characters for so many bytes.
const lineSize, lineBytes = 65, 48

func armoredSize(archive int64) int64 {
	const markers = 31 + 29
	return markers + geometry.CeilDiv(archive, 3)*4 + geometry.CeilDiv(archive, lineBytes)
}

// gapsIn returns the parts of a text that lie between valid sectors of its only archive, if nothing has moved
// those. Its characters are taken to stand evenly for the bytes.
func (m *Medium) gapsIn(text extent.Extent) (gaps extent.Set) {
	m.lookInto(text, true, nil, func(inner *Medium) {
		order, _ := inner.files.scan()
		if len(order) != 1 {
			return
		}
		size, full := inner.decoded.Size(), armoredSize(order[0].Size()) == text.Size()
		if full { // Text that is lost at its end is not decoded.
			size = order[0].Size()
		}
		inText := func(address int64) int64 {
			return text.Start + int64(float64(address)*float64(text.Size())/float64(size))
		}
		for _, e := range order[0].UnmovedGaps(full) {
			gaps = append(gaps, extent.Extent{Start: inText(e.Start), End: inText(e.End)})
		}
	})
	return gaps
}

// lookInto opens a text for the time of a call, with an id chosen or nil. It leaves errors to the reading that follows.
func (m *Medium) lookInto(text extent.Extent, seekable bool, id *format.ID, look func(inner *Medium)) {
	var decoded spool.Buffer
	defer decoded.Close()
	if inner, err := m.openText(m.textAt(text), seekable, &decoded); err == nil {
		defer inner.Close()
		inner.options.Archive = id
		look(inner)
	}
}

// partStarts are the addresses in decoded text where [armor.NewPartReader] has met a new part.
type partStarts struct {
	mu  sync.Mutex
	all []int64
}

func (s *partStarts) add(address int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if n := len(s.all); n == 0 || s.all[n-1] < address {
		s.all = append(s.all, address)
	}
}

// mark tells runs where their part starts, and forgets those that no later run can need.
func (s *partStarts) mark(runs []*locate.Run) {
	s.mu.Lock()
	defer s.mu.Unlock()
	oldest := len(s.all)
	for _, r := range runs {
		i, _ := slices.BinarySearch(s.all, r.Extent().Start+r.SlotSize()/2+1) // A sector can be valid without its first bytes.
		if oldest = min(oldest, i-1); i > 0 {
			r.TextPart = s.all[i-1]
		}
	}
	if len(runs) > 0 {
		s.all = s.all[max(oldest, 0):]
	}
}

// noteBinary notes that a find is no text. Text may have overwritten as much of the first
// and last of some neighbouring sectors as they can lack and still be valid.
func (m *Medium) noteBinary(r *locate.Run, slots extent.Extent) {
	if r.Damaged || r.Kind.IsMarker() {
		return
	}
	e := r.Addresses(r.Slots.From(slots.Start)[0])
	if r.Kind == locate.Sectors {
		e.Start, e.End = e.Start+r.CheckBytes(), e.End-r.CheckBytes()
	}
	m.binary.Add(e)
}

// A textSection reads as zeros what binary archives have in some text, so that armor
// which they store is not decoded with it.
type textSection struct {
	section
	binary *extent.Set
}

func (m *Medium) textAt(e extent.Extent) *textSection {
	return &textSection{section{m.in, e}, &m.binary}
}

func (t *textSection) Read(p []byte) (int, error) {
	start := t.Start
	n, err := t.section.Read(p)
	for _, e := range t.binary.Within(extent.Of(start, int64(n))) {
		clear(p[e.Start-start : e.End-start])
	}
	return n, err
}

// A section reads some addresses in order. Bytes that are unreadable come as zeros.
type section struct {
	in            surface.Surface
	extent.Extent // what is left
}

func (s *section) Read(p []byte) (int, error) {
	n, _, err := s.in.Read(p[:min(int64(len(p)), s.Size())], s.Start)
	if s.Start += int64(n); n == 0 && err == nil && len(p) > 0 {
		return 0, io.EOF
	}
	return n, err
}
