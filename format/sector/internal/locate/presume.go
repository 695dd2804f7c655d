package locate

import (
	"bytes"
	"iter"
	"slices"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/armor"
	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/surface"
)

// A Presumption spares the usual input a scan: one archive whose sectors have not moved.
type Presumption struct {
	In     surface.Surface
	Size   int64
	Device bool // what follows the archive is unused
	// Home is nil unless the input is numbered volumes. It returns where a sector of theirs belongs.
	Home func(g geometry.Geometry, position int64) int64
}

// Run returns the run that the input would be if it were one such archive, provided that its
// outermost sectors or blocks, and a few samples, bear that out. Otherwise it returns nil.
// The run of volumes has all the archive's slots, even if some volumes are missing.
func (p Presumption) Run() *Run {
	head := surface.Peek(p.In, 0, format.HeaderSize)
	if first, err := format.ParseHeader(head); err == nil {
		last, err := format.ParseHeader(surface.Peek(p.In, p.Size-first.EndSize(), format.HeaderSize))
		if err != nil || first.Offset != 0 || last.Kind != format.KindEnd || last.Archive != first.Archive || last.Offset+last.Size() != p.Size {
			return nil
		} else if isOverwritten(p.In, head, p.Size) {
			return nil
		}
		return &Run{Kind: Blocks, Identity: geometry.Identity{ID: first.Archive}, Length: p.Size, Step: 1, Slots: extent.Set{{End: p.Size}}}
	}
	var start int64
	if !bytes.HasPrefix(head, []byte(geometry.Magic)) {
		start = p.outermostSign(0, readSize)
		head = surface.Peek(p.In, start, format.HeaderSize)
	}
	if len(head) < format.HeaderSize || !geometry.Shape(head[geometry.ShapeAt]).Valid() {
		return nil
	}
	sealer := geometry.NewSealer(geometry.Shape(head[geometry.ShapeAt]))
	first, ok := p.open(&sealer, start)
	if !ok {
		return nil
	}
	last, ok := p.last(&sealer, first, head[:signSize])
	if !ok || last.Identity != first.Identity {
		return nil
	}
	l, slots := geometry.NewLayout(last.Geometry, last.Length), extent.Extent{Start: first.Position, End: last.Position + 1}
	end := min(l.Total, geometry.MaxSectors) * l.Size()
	if !l.Admits(first) || !l.Admits(last) || l.Data > p.Size/l.Size() || !p.Device && p.Size > end || Used(p.In, extent.Extent{Start: end, End: p.Size}) {
		return nil
	}
	if p.In.Refine(l.Size()); isOverwritten(p.In, head, min(end, p.Size)) {
		return nil
	} else if p.Home != nil && l.InVolumes() {
		slots = extent.Extent{End: l.Total}
	}
	if !p.agreeOnLength(&sealer, &l, last) {
		return nil
	}
	return &Run{Identity: last.Identity, Length: last.Length, Step: 1, Slots: extent.Set{slots}, Sign: head[:signSize]}
}

// agreeOnLength holds the last sector, which may be stale and of another version, against the
// first valid one of some others that carry the length. Without any, it must end the archive.
func (p Presumption) agreeOnLength(s *geometry.Sealer, l *geometry.Layout, last geometry.Header) bool {
	const samples = 5
	first := l.FirstWithLength()
	for i := range int64(samples) {
		position := first + (last.Position-first)*i/samples
		at := position * l.Size()
		if p.Home != nil && l.InVolumes() {
			at = p.Home(l.Geometry, position)
		}
		if h, ok := p.open(s, at); ok && h.Identity == last.Identity && position != last.Position {
			return l.Admits(h)
		}
	}
	return last.Position == l.Total-1
}

// open returns the header of the sector at an address, if that is valid and belongs there.
func (p Presumption) open(s *geometry.Sealer, at int64) (h geometry.Header, ok bool) {
	if sector := surface.Peek(p.In, at, s.Size()); int64(len(sector)) == s.Size() {
		h, _, ok = s.Open(sector)
	}
	if ok && p.Home != nil && h.InVolumes() {
		return h, p.Home(h.Geometry, h.Position) == at
	}
	return h, ok && h.Position*s.Size() == at
}

// last returns the last valid sector of the archive whose sectors begin with sign.
func (p Presumption) last(s *geometry.Sealer, first geometry.Header, sign []byte) (geometry.Header, bool) {
	size := s.Size()
	// On a device, bisect for a sector that tells the length.
	for low, high, h, ok := int64(0), p.Size/size, first, true; p.Device; {
		if ok && h.Length != 0 {
			return p.open(s, (geometry.NewLayout(h.Geometry, h.Length).Total-1)*size)
		} else if high-low <= 1 {
			return h, false
		}
		middle := (low + high) / 2
		if h, ok = p.open(s, middle*size); ok && h.Identity == first.Identity {
			low = middle
		} else {
			high, ok = middle, false
		}
	}
	if h, ok := p.open(s, p.Size-size); ok {
		return h, true
	}
	at := p.outermostSign(p.Size-readSize, -readSize)
	if h, ok := p.open(s, at-at%size); ok || !bytes.Equal(surface.Peek(p.In, at, signSize), sign) {
		return h, ok
	}
	return p.open(s, at-size) // The last sign is of a sector that is cut.
}

// outermostSign goes inward from an end that is lost, a piece at a time, and returns the
// address of the first sign that it meets. Without one in a third of a single file, it returns -1.
func (p Presumption) outermostSign(from, step int64) int64 {
	for at := from; max(at-from, from-at) < p.Size/3 && !p.Device && p.Home == nil; at += step {
		if found := signs(surface.Peek(p.In, at, readSize+armor.MarkerView), nil); len(found) > 0 && step > 0 {
			return at + int64(found[0])
		} else if len(found) > 0 {
			return at + int64(found[len(found)-1])
		}
	}
	return -1
}

// isOverwritten reports whether samples of an archive, which begins with head, meet a
// sector of another. Each is twice as far as the one before, so as to meet an archive
// that was written over this one, if its own start did not reach the medium.
func isOverwritten(in surface.Surface, head []byte, size int64) bool {
	for at := int64(surface.PageSize); at < size; at *= 2 {
		if sign := surface.Peek(in, at, signSize); bytes.HasPrefix(sign, []byte(geometry.Magic)) && !bytes.HasPrefix(head, sign) {
			return true
		}
	}
	return false
}

// Used reports whether the rest of a device shows any sign of an archive in its [Samples].
func Used(in surface.Surface, rest extent.Extent) bool {
	_, used := FirstUsed(in, rest)
	return used
}

// FirstUsed returns the first sample of [Used] that has a sign.
func FirstUsed(in surface.Surface, rest extent.Extent) (sample extent.Extent, used bool) {
	for sample = range Samples(rest) {
		if HasSign(surface.Peek(in, sample.Start, sample.Size()), nil) {
			return sample, true
		}
	}
	return sample, false
}

// Samples yields parts of e, each a fifth further from its start than the one before. An archive
// that starts there and is recoverable has a fifth of its sectors at least, and so is met.
func Samples(e extent.Extent) iter.Seq[extent.Extent] {
	const size = 2 * geometry.MaxSize
	return func(yield func(extent.Extent) bool) {
		for distance := int64(0); distance < e.Size() && yield(extent.Of(e.Start+distance, size).Clip(e)); {
			distance += max(distance/5, size/2)
		}
	}
}

// HasSign reports whether b holds what may be the start of a find, other than a
// block with the id own, if that is not nil.
func HasSign(b []byte, own *format.ID) bool { return len(signs(b, own)) > 0 }

// signs returns the indexes of those, in order.
func signs(b []byte, own *format.ID) []int {
	return slices.DeleteFunc(candidates(b, len(b)), func(i int) bool {
		marker, _, _ := armor.Marker(b[i:])
		return marker == 0 && !bytes.HasPrefix(b[i:], []byte(geometry.Magic+"\x01")) &&
			(!bytes.HasPrefix(b[i:], []byte(format.BlockMagic+"\x01")) || own != nil && bytes.HasPrefix(b[min(i+geometry.IDAt, len(b)):], own[:]))
	})
}
