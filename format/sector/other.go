package sector

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"slices"

	"github.com/hamper-archive/hamper/format/armor"
	"github.com/hamper-archive/hamper/format/sector/internal/decide"
	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/heal"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
)

// ErrOtherData is the class of the findings of [Medium.CheckAlone].
var ErrOtherData = errors.New("the file holds other data as well")

// compared is how many bytes tell whether a piece of the input is an archive's.
const compared = 16

// CheckAlone returns nil if nothing is lost when the input is replaced by its
// archives: all else in it is padding, or has taken the place of their bytes, or
// lies between them as damage does. It is for files, once Next has returned io.EOF.
func (m *Medium) CheckAlone() error {
	f := m.files
	if f == nil || m.options.Archive != nil {
		return ErrOtherData
	}
	if len(f.order) == 1 && f.areVolumesOf(f.order[0]) {
		return f.checkVolumes(f.order[0])
	}
	if f.hasOtherEnd() {
		return ErrOtherData
	}
	var before *decide.Archive
	at := int64(0)
	for i := 0; i <= len(f.order); i++ {
		var after *decide.Archive
		isText := i < len(f.order) && f.order[i].Kind == locate.BeginMarker
		for i < len(f.order) && f.order[i].Kind == locate.BeginMarker {
			i++
		}
		gap := extent.Extent{Start: at, End: f.copies[0].End}
		if i < len(f.order) {
			after, gap.End = f.order[i], f.order[i].Range.Start
			at = max(at, after.Range.End)
		} else if m.options.Device {
			break
		}
		if isText {
			if other, err := armor.HasOtherText(&section{m.in, gap}); other || err != nil {
				return errors.Join(ErrOtherData, err)
			}
		} else if !f.isBlank(gap) && (after == nil || !f.beginsAsSector(gap)) && !f.endsAs(gap, before, -1) &&
			!f.isCutSector(gap, before) && !f.isCutSector(gap, after) {
			return ErrOtherData
		}
		before = after
	}
	for _, c := range m.closers {
		if inner, ok := c.(*Medium); ok && inner.files != nil && inner.CheckAlone() != nil {
			return ErrOtherData
		}
	}
	return nil
}

// StaleVolumes returns the numbers of the files that stand in the place of one of the
// archive's volumes, and are a volume of another. [Medium.CheckAlone] passes them over.
func (m *Medium) StaleVolumes() (numbers []int) {
	f := m.files
	if f == nil || f.presumed || len(f.order) != 1 || !f.areVolumesOf(f.order[0]) {
		return nil
	}
	a := f.order[0]
	l, found := a.Layout(), a.Addresses()
	for number := range f.numbered {
		v := f.volume(number)
		if head := f.peek(v, len(a.Runs[0].Sign)); number <= l.Volumes() && found.Shared(v) == 0 &&
			bytes.HasPrefix(head, []byte(geometry.Magic)) && !bytes.Equal(head, a.Runs[0].Sign) {
			numbers = append(numbers, number)
		}
	}
	slices.Sort(numbers)
	return numbers
}

func (f *files) checkVolumes(a *decide.Archive) error {
	l, found, stale := a.Layout(), a.Addresses(), f.m.StaleVolumes()
	for number := range f.numbered {
		v := f.volume(number)
		if f.presumed || number > l.Volumes() || slices.Contains(stale, number) {
			continue
		}
		own, size := found.Within(v), l.VolumeBytes(number-1)
		if len(own) == 0 {
			if !f.isBlank(v) && !bytes.HasPrefix(f.peek(v, len(a.Runs[0].Sign)), a.Runs[0].Sign) {
				return fmt.Errorf("%w: volume %d has nothing of the archive, and should be moved away", ErrOtherData, number)
			}
			continue
		}
		last := min(int64(number)*l.Volume, l.Total) - 1
		if l.Spread != 0 {
			last = l.Total - l.Spread + int64(number-1)
		}
		head := extent.Extent{Start: v.Start, End: min(own[0].Start, own.Hull().End-size)}
		tail := extent.Extent{Start: max(own.Hull().End, v.Start+size), End: v.End}
		if !f.isBlank(head) && !f.beginsAsSector(head) || !f.isBlank(tail) && !f.endsAs(tail, a, last) ||
			v.Size() < size && (!f.isOwnHead(a, extent.Extent{Start: v.Start, End: own[0].Start}) ||
				!f.isOwnTail(a, extent.Extent{Start: own.Hull().End, End: v.End}, last)) {
			return fmt.Errorf("%w, in volume %d", ErrOtherData, number)
		}
	}
	return nil
}

// peek returns up to n bytes from the start of e.
func (f *files) peek(e extent.Extent, n int) []byte {
	b, _ := io.ReadAll(io.LimitReader(&section{f.surface, e}, int64(n))) // What cannot be read matches nothing.
	return b
}

// isBlank reports whether a byte is what erased media hold: zeros or ones.
func isBlank(c byte) bool { return c == 0 || c == 0xff }

// isBlank reports whether some addresses can be read, and hold only blank bytes.
func (f *files) isBlank(e extent.Extent) bool {
	for ; e.Size() > 0; e.Start += 64 << 10 {
		if b := f.peek(e, 64<<10); len(b) == 0 || slices.ContainsFunc(b, func(c byte) bool { return !isBlank(c) }) {
			return false
		}
	}
	return true
}

// beginsAsSector reports whether the bytes before an archive are its displaced start.
func (f *files) beginsAsSector(gap extent.Extent) bool {
	return bytes.HasPrefix([]byte(geometry.Magic), f.peek(gap, len(geometry.Magic)))
}

// endsAs reports whether the bytes after an archive, which may be nil, end as its
// sector at a position does, counting from the end if that is negative.
func (f *files) endsAs(gap extent.Extent, a *decide.Archive, position int64) bool {
	if !canHeal(a) {
		return false
	}
	if position < 0 {
		position += a.Layout().Total
	}
	end := f.peek(gap.Clip(extent.Of(gap.End-compared, compared)), compared)
	return len(end) > 0 && bytes.HasSuffix(f.sector(a, position), end)
}

// isCutSector reports whether a gap beside an archive, which may be nil, is a part of
// the sector with which a run of it goes on there.
func (f *files) isCutSector(gap extent.Extent, a *decide.Archive) bool {
	return canHeal(a) && gap.Size() < a.Shape.Size() && f.goesOn(a, a.Extent, a.Extent.Join(gap))
}

// hasOtherEnd reports whether the input ends, on either side, short of the range of its
// outermost archive and with bytes that are not the archive's. Damage keeps the size,
// so those were put there after the cut.
func (f *files) hasOtherEnd() bool {
	if len(f.order) == 0 || f.m.armored > 0 || f.m.options.Device {
		return false
	}
	first, last, end := f.order[0], f.order[len(f.order)-1], f.copies[0].End
	return canHeal(first) && first.Range.Start < 0 && !f.isOwnHead(first, extent.Extent{End: first.Extent.Start}) ||
		canHeal(last) && last.Range.End > end && !f.isOwnTail(last, extent.Extent{Start: last.Extent.End, End: end}, -1)
}

// isOwnHead reports whether the bytes before a find of an archive are in line with it, or its displaced start.
func (f *files) isOwnHead(a *decide.Archive, head extent.Extent) bool {
	sign := a.Runs[0].Sign
	return bytes.HasPrefix(sign, f.peek(head, len(sign))) || f.resembles(a, head.End, head.Clip(extent.Of(head.Start, compared)))
}

// isOwnTail reports whether the bytes after a find of an archive are in line with it, or end as
// its sector at a position does.
func (f *files) isOwnTail(a *decide.Archive, tail extent.Extent, position int64) bool {
	return f.endsAs(tail, a, position) || f.resembles(a, tail.Start-1, tail.Clip(extent.Of(tail.End-compared, compared)))
}

// goesOn reports whether an archive, whose finds reach to both ends of found, goes on
// to both ends of some more addresses.
func (f *files) goesOn(a *decide.Archive, found, more extent.Extent) bool {
	return f.resembles(a, found.Start, extent.Extent{Start: more.Start, End: min(more.Start+compared, found.Start)}) &&
		f.resembles(a, found.End-1, extent.Extent{Start: max(more.End-compared, found.End), End: more.End})
}

// resembles reports whether e holds what the run with a find at an address would have
// there, but for blank bytes and a quarter of the bits.
func (f *files) resembles(a *decide.Archive, address int64, e extent.Extent) bool {
	r := a.Runs[slices.IndexFunc(a.Runs, func(r *locate.Run) bool { return r.Extent().Shared(extent.Of(address, 1)) > 0 })]
	var sector []byte
	flipped := 0
	for i, c := range f.peek(e, compared) {
		offset := e.Start + int64(i) - r.Origin
		if offset >= 0 && (sector == nil || offset%r.Size() == 0) {
			sector = f.sector(a, offset/r.Size()*r.Step+r.Lane)
		}
		if isBlank(c) {
			continue
		} else if sector == nil {
			return false
		}
		flipped += bits.OnesCount8(c ^ sector[offset%r.Size()])
	}
	return int64(flipped) <= e.Size()*8/4
}

func canHeal(a *decide.Archive) bool { return a != nil && a.Kind == locate.Sectors && a.Recoverable }

// sector returns an archive's sector as it was written, or nil.
func (f *files) sector(a *decide.Archive, position int64) []byte {
	sector := make([]byte, a.Shape.Size())
	if position >= a.Layout().Total || heal.New(f.m.ctx, f.m.config(a, a.Range.Start), slices.Concat(a.Runs, a.Copies)).Sector(sector, position) != nil {
		return nil
	}
	return sector
}
