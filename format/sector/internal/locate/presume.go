package locate

import (
	"bytes"
	"slices"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/armor"
	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/surface"
)

// Presume returns the run that the input would be if it were one undamaged
// archive, provided that the archive's first and last sector or block, and a few
// samples, bear that out. It spares the usual input a scan. Otherwise it returns nil.
func Presume(in surface.Surface, size int64, device bool) *Run {
	head := surface.Peek(in, 0, format.HeaderSize)
	if first, err := format.ParseHeader(head); err == nil {
		last, err := format.ParseHeader(surface.Peek(in, size-first.EndSize(), format.HeaderSize))
		if err != nil || first.Offset != 0 || last.Kind != format.KindEnd || last.Archive != first.Archive || last.Offset+last.Size() != size {
			return nil
		} else if isOverwritten(in, head, size) {
			return nil
		}
		return &Run{Kind: Blocks, Identity: geometry.Identity{ID: first.Archive}, Length: size, Step: 1, Slots: extent.Set{{End: size}}}
	}
	if len(head) < format.HeaderSize || !geometry.Shape(head[geometry.ShapeAt]).Valid() {
		return nil
	}
	sealer := geometry.NewSealer(geometry.Shape(head[geometry.ShapeAt]))
	open := func(slot int64) (h geometry.Header, ok bool) {
		if sector := surface.Peek(in, slot*sealer.Size(), sealer.Size()); int64(len(sector)) == sealer.Size() {
			h, _, ok = sealer.Open(sector)
		}
		return h, ok
	}
	first, ok := open(0)
	if !ok || first.Position != 0 {
		return nil
	}
	slots := size / sealer.Size()
	// On a device, bisect for a sector that tells the length.
	for low, high, h := int64(0), slots, first; device; {
		if ok && h.Length != 0 {
			slots = geometry.NewLayout(h.Geometry, h.Length).Total
			break
		} else if high-low <= 1 {
			return nil
		}
		middle := (low + high) / 2
		if h, ok = open(middle); ok && h.Identity == first.Identity && h.Position == middle {
			low = middle
		} else {
			high, ok = middle, false
		}
	}
	last, ok := open(slots - 1)
	if !ok || last.Identity != first.Identity || last.Position != slots-1 {
		return nil
	}
	l, rest := geometry.NewLayout(last.Geometry, last.Length), extent.Extent{Start: slots * sealer.Size(), End: size}
	if l.Total != slots || !l.Admits(first) || !l.Admits(last) || !device && rest.Size() > 0 || Used(in, rest) {
		return nil
	}
	if in.Refine(sealer.Size()); isOverwritten(in, head, rest.Start) {
		return nil
	}
	return &Run{Identity: last.Identity, Length: last.Length, Step: 1, Slots: extent.Set{{End: slots}}}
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

// Used reports whether the rest of a device shows any sign of an archive. It takes
// samples, each a fifth further from the start than the one before. An archive that
// starts there and is recoverable has a fifth of its sectors at least, and so is met.
func Used(in surface.Surface, rest extent.Extent) bool {
	_, used := FirstUsed(in, rest)
	return used
}

// FirstUsed returns the first sample of [Used] that has a sign.
func FirstUsed(in surface.Surface, rest extent.Extent) (sample extent.Extent, used bool) {
	const size = 2 * geometry.MaxSize
	for distance := int64(0); distance < rest.Size() && !used; distance += max(distance/5, size/2) {
		sample = extent.Of(rest.Start+distance, size).Clip(rest)
		used = HasSign(surface.Peek(in, sample.Start, sample.Size()), nil)
	}
	return sample, used
}

// HasSign reports whether b holds what may be the start of a find, other than a
// block with the id own, if that is not nil.
func HasSign(b []byte, own *format.ID) bool {
	return slices.ContainsFunc(candidates(b, len(b)), func(i int) bool {
		marker, _, _ := armor.Marker(b[i:])
		return marker > 0 || bytes.HasPrefix(b[i:], []byte(geometry.Magic+"\x01")) ||
			bytes.HasPrefix(b[i:], []byte(format.BlockMagic+"\x01")) && (own == nil || !bytes.HasPrefix(b[min(i+geometry.IDAt, len(b)):], own[:]))
	})
}
