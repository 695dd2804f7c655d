package blocks

import (
	"cmp"
	"encoding/binary"

	"github.com/hamper-archive/hamper/format"
)

// A block with a hole cannot be held against its checksum. This file finds the
// parts of it for which something else vouches: the checksums of the sectors that
// they lie in, or in an encrypted block the seals of its segments.

// A Range is the bytes from Start up to End.
type Range struct{ Start, End int }

// extend adds a range that lies after all the others.
func extend(ranges []Range, start, end int) []Range {
	if last := len(ranges) - 1; last >= 0 && ranges[last].End == start {
		ranges[last].End = end
	} else if start < end {
		return append(ranges, Range{start, end})
	}
	return ranges
}

// Salvageable reports whether anything but its checksum can vouch for a block.
func (s *Stream) Salvageable() bool {
	_, _, key := s.Lock.State()
	return s.Checked != nil || key != nil
}

// checked returns the stream as far as the checksums of sectors vouch for it.
func (s *Stream) checked() *Stream {
	view := *s
	view.ReaderAt = s.Checked
	return &view
}

// worthSalvage reports whether a part of the block is of use without the rest.
func (b *Block) worthSalvage() bool {
	return !b.Locked() && (b.Kind == format.KindData || b.Kind == format.KindSeek && b.Stored())
}

// readSurviving reads the body around its holes, and notes in Saved what it got. Of
// a compressed block it takes only the start.
func (b *Block) readSurviving(s *Stream) error {
	const minStep, maxStep = 1 << 10, 256 << 10 // what is asked for beyond a hole is read in vain
	view := s
	if b.key == nil && s.Checked == nil {
		return nil
	} else if b.key == nil {
		view = s.checked()
	}
	start := b.At + format.HeaderSize
	for at, step := 0, minStep; at < len(b.body); {
		part := b.body[at:min(at+step, len(b.body))]
		n, stop, err := view.read(part, start+int64(at))
		if b.Saved = extend(b.Saved, at, at+n); err == nil && n < len(part) && b.Cause == nil {
			err = b.findCause(s, start+int64(at+n))
		}
		if err != nil || stop.resume == nowhere || n < len(part) && !b.literalsStored() {
			return err
		}
		at, step = int(min(stop.resume-start, int64(len(b.body)))), min(max(4*n, minStep), maxStep)
	}
	return nil
}

// findCause notes the read error, if any, that keeps a byte from being healed.
func (b *Block) findCause(s *Stream, off int64) error {
	_, stop, err := s.read(make([]byte, 1), off)
	b.Cause = cmp.Or(b.Cause, stop.cause)
	return err
}

// salvage turns the parts of the body that are in Saved into parts of Raw.
func (b *Block) salvage() {
	if b.key != nil {
		b.openSegments()
	}
	switch {
	case len(b.Saved) == 0:
	case b.Kind == format.KindSeek:
		b.salvageRows()
	case b.Stored():
		b.Raw = b.body
	case b.Saved[0].Start > 0 || b.Saved[0].End < b.TableLength:
		b.Saved = nil
	default:
		b.salvageLiterals()
	}
}

// openSegments replaces the sealed bytes in the body, and in Saved, by the plain
// bytes of the segments that are authentic.
func (b *Block) openSegments() {
	read := b.Saved
	b.Saved = nil
	for i := range b.Segments() {
		at, length := b.Segment(i)
		for len(read) > 0 && read[0].End < at+length {
			read = read[1:]
		}
		if len(read) == 0 || read[0].Start > at {
			continue
		}
		if plain, err := b.key.OpenSegment(b.Header, i, b.body[at:at+length]); err == nil {
			start := i * format.SegmentSize
			b.Saved = extend(b.Saved, start, start+copy(b.body[start:], plain))
		}
	}
}

// salvageRows takes the rows of a seek block that are whole.
func (b *Block) salvageRows() {
	const rowSize = 28
	for _, r := range b.Saved {
		start, end := (r.Start+rowSize-1)/rowSize*rowSize, r.End/rowSize*rowSize
		if start >= end {
			continue
		}
		part := b.Header
		part.Position = int64(binary.LittleEndian.Uint64(b.body[start:]) & (1<<62 - 1))
		rows, _ := format.ParseSeek(part, b.body[start:end]) // none if they break a rule
		b.Rows = append(b.Rows, rows...)
	}
}
