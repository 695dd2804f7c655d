package decide

import (
	"bytes"
	"fmt"
	"math/bits"
	"slices"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
)

// mostFlippedBits is in how many bits a damaged header may differ from the right one.
const mostFlippedBits = 8

// startSize takes in the headers of an archive's first sector and of its first block.
const startSize = geometry.HeaderSize + format.HeaderSize

// withRefusals adds a refusal wherever the bytes in no archive's range may be the remains of one more.
func withRefusals(order []*Archive, in Input) (checked []*Archive) {
	at := in.Start
	for i := 0; i <= len(order); i++ {
		var before, after *Archive
		gap := extent.Extent{Start: at, End: in.End}
		if i > 0 {
			before = order[i-1]
		}
		if i < len(order) {
			after = order[i].asJudged()
			gap.End = min(order[i].Range.Start, after.Range.Start)
		}
		if err := in.judgeGap(before, gap, after); err != nil {
			checked = append(checked, &Archive{Kind: locate.LeftOut, Extent: gap, Range: gap, Err: err})
		}
		if after != nil {
			checked, at = append(checked, order[i]), max(at, order[i].Range.End)
		}
	}
	return checked
}

// asJudged returns the archive without its damaged sectors, if it is recoverable without them. It may
// have kept them to show how often it is there.
func (a *Archive) asJudged() *Archive {
	if valid := validRuns(a.Runs); len(valid) > 0 && len(valid) < len(a.Runs) {
		if b := a.withRuns(valid); b.Recoverable {
			return b
		}
	}
	return a
}

// judgeGap looks at the bytes between two archives, either of which may be nil.
func (in Input) judgeGap(before *Archive, gap extent.Extent, after *Archive) error {
	if gap.Size() == 0 || after == nil && in.Partial || before != nil && before.Length == 0 && before.Kind <= locate.Blocks {
		return nil
	}
	head := in.Peek(gap.Start, min(gap.Size(), 16))
	isSector := bytes.HasPrefix(head, []byte(geometry.Magic))
	stump := isSector || bytes.HasPrefix(head, []byte(format.BlockMagic))
	starts := in.holdsFirstBlock(gap)
	startsOther := starts && !in.repeatsStart(before, gap) && !in.repeatsStart(after, gap)
	switch {
	case in.holdsArmor(before, gap, after):
		return errHeadless(gap.Start)
	case in.isFirstBlock(gap) && !in.mayBeFirstBlockOf(after, gap):
	case !startsOther && (starts && in.repeatsStart(after, gap) || in.mayBeStart(after, gap) || isSector && (in.isLaterSector(before, gap) || in.hasEndMarkersPlace(gap))):
		return nil
	case isSector && len(head) > geometry.VersionAt && head[geometry.VersionAt] > format.Version:
		return geometry.VersionError(head[geometry.VersionAt])
	case before == nil && after == nil:
		return nil
	case stump, startsOther, before == nil && after.Kind == locate.BeginMarker && in.hasMagic(gap): // The text may be a stored file.
	case after != nil || before.Kind != locate.Blocks || in.Device || isZeros(in.startOf(gap)):
		return nil
	}
	return fmt.Errorf("%w: the bytes at offset %d are no whole archive", format.ErrCorrupt, gap.Start)
}

// beginsAsArchive reports whether the rest of the input, from an address on, begins with a magic or a damaged start.
func (in Input) beginsAsArchive(address int64) bool {
	rest := extent.Extent{Start: address, End: in.End}
	return in.hasMagic(rest.Clip(extent.Of(address, int64(len(geometry.Magic))))) || in.isFirstBlock(rest) || in.holdsFirstBlock(rest)
}

// isFirstBlock reports whether a gap begins as an unprotected archive does, but for a few
// flipped bits. What is found after that may be stored in it.
func (in Input) isFirstBlock(gap extent.Extent) bool {
	const offsetAt, size = 16, 32
	const perMagicBit = 4 // The zeros are four times as long.
	head := in.Peek(gap.Start, min(gap.Size(), size))
	if len(head) < size {
		return false
	}
	flipped, zeros := differingBits([]byte(format.BlockMagic), head), make([]byte, size)
	return flipped < min(differingBits([]byte(geometry.Magic), head), differingBits(zeros[:len(format.BlockMagic)], head)) &&
		flipped*perMagicBit+differingBits(head[offsetAt:], zeros) <= mostFlippedBits*perMagicBit
}

// mayBeFirstBlockOf reports whether the first block that a gap begins with may be that of a, which may be
// nil. If a is unprotected and whole, that is only a copy which stopped within the header.
func (in Input) mayBeFirstBlockOf(a *Archive, gap extent.Extent) bool {
	head := in.Peek(gap.Start, min(gap.Size(), format.HeaderSize))
	if a == nil || a.ID != format.ID(head[geometry.IDAt:]) {
		return false
	} else if a.Kind == locate.Sectors {
		return len(head) < format.HeaderSize || in.endsAsFirstHeader(head, a)
	}
	return a.Kind != locate.Blocks || !a.Recoverable || areStartsOf(a.Runs[0].Sign, head)
}

// endsAsFirstHeader reports whether b ends with about the checksum of the first block header of a protected
// archive, or that cannot be healed. Ids may be alike, but those checksums are not.
func (in Input) endsAsFirstHeader(b []byte, a *Archive) bool {
	const sumSize = 8
	sum, _ := in.Heal(a, extent.Of(format.HeaderSize-sumSize, sumSize))
	return differingBits(sum, b[len(b)-sumSize:]) <= 2*mostFlippedBits
}

// startsAnother reports whether a gap begins with a header that has the position 0, a span, and not nearly the id of a.
func (in Input) startsAnother(a *Archive, gap extent.Extent) bool {
	head := in.Peek(gap.Start, min(gap.Size(), geometry.HeaderSize))
	return len(head) == geometry.HeaderSize && bytes.HasPrefix(head, []byte(geometry.Magic+"\x01")) &&
		isZeros(head[geometry.PositionAt:][:geometry.PositionSize]) && !isZeros(head[geometry.SpanAt:][:4]) &&
		differingBits(a.ID[:], head[geometry.IDAt:]) > mostFlippedBits
}

// holdsFirstBlock reports whether a gap begins as a protected archive does, but for a few flipped bits.
func (in Input) holdsFirstBlock(gap extent.Extent) bool {
	head := in.Peek(gap.Start, min(gap.Size(), startSize))
	return len(head) == startSize && differingBits([]byte(geometry.Magic), head) <= mostFlippedBits &&
		in.isFirstBlock(extent.Extent{Start: gap.Start + geometry.HeaderSize, End: gap.End})
}

// repeatsStart reports whether the start that a gap holds is that of a, which may be nil, and the gap
// is not just the room for a once more.
func (in Input) repeatsStart(a *Archive, gap extent.Extent) bool {
	if a == nil || a.Kind != locate.Sectors || gap.Size()%a.Size() == 0 {
		return false
	}
	head := in.Peek(gap.Start, startSize)
	if len(head) < startSize || differingBits(a.ID[:], head[geometry.IDAt:]) > mostFlippedBits {
		return false
	}
	return bytes.HasPrefix(head, a.Runs[0].Sign) || in.endsAsFirstHeader(head, a)
}

// mayBeStart reports whether a gap may be the start of the archive after it, which may be nil:
// copied twice, or displaced.
func (in Input) mayBeStart(a *Archive, gap extent.Extent) bool {
	return a != nil && a.Kind <= locate.Blocks &&
		(areStartsOf(a.Runs[0].Sign, in.Peek(gap.Start, min(gap.Size(), 16))) && gap.Size()%a.Size() != 0 || in.lacksStart(a) && !in.startsAnother(a, gap))
}

// areStartsOf reports whether some bytes are the start of a header, or several in a row.
func areStartsOf(header, b []byte) bool {
	at := 0
	for _, c := range b {
		if c != header[at] {
			at = 0
		}
		if at++; c != header[at-1] {
			return false
		}
	}
	return true
}

// isLaterSector reports whether a gap begins as a sector of a does, which may be nil, but for a few
// flipped bits; and not as a second copy would: with the first sector, which a has already.
func (in Input) isLaterSector(a *Archive, gap extent.Extent) bool {
	head := in.Peek(gap.Start, min(gap.Size(), geometry.PositionAt+geometry.PositionSize))
	return a != nil && a.Kind == locate.Sectors && len(head) > geometry.PositionAt &&
		differingBits(head[:geometry.PositionAt], a.Runs[0].Sign) <= mostFlippedBits &&
		(!isZeros(head[geometry.PositionAt:]) || a.slots[0].Start > 0)
}

// hasEndMarkersPlace reports whether a stump is what stale text in the place of an end marker
// decodes to: a few bytes, with a position at which no archive starts.
func (in Input) hasEndMarkersPlace(gap extent.Extent) bool {
	const most = 32
	if !in.Armored || gap.Size() > most || gap.Size() <= geometry.PositionAt {
		return false
	}
	return !isZeros(in.Peek(gap.Start+geometry.PositionAt, min(gap.Size()-geometry.PositionAt, geometry.PositionSize)))
}

// differingBits compares a with the start of b.
func differingBits(a, b []byte) (n int) {
	for i := range a {
		n += bits.OnesCount8(a[i] ^ b[i])
	}
	return n
}

// lacksStart reports whether an archive does not begin with its first sector or block, or
// has that sector only because the Hamming code has mended the magic.
func (in Input) lacksStart(a *Archive) bool {
	begins := slices.ContainsFunc(a.Runs, func(r *locate.Run) bool { return r.Origin == a.Extent.Start && hasFirst(r) })
	return !begins || a.Kind == locate.Sectors && !in.hasSectorMagic(a.Extent.Start)
}

func (in Input) hasSectorMagic(address int64) bool {
	return string(in.Peek(address, int64(len(geometry.Magic)))) == geometry.Magic
}

// looked is how much of a gap is looked at, from one end.
const looked = 256 << 10

func (in Input) startOf(gap extent.Extent) []byte { return in.Peek(gap.Start, min(gap.Size(), looked)) }

func isZeros(b []byte) bool { return len(bytes.TrimLeft(b, "\x00")) == 0 }

// hasMagic reports whether either magic stands near an end of a gap.
func (in Input) hasMagic(gap extent.Extent) bool {
	has := func(b []byte) bool {
		return bytes.Contains(b, []byte(geometry.Magic)) || bytes.Contains(b, []byte(format.BlockMagic))
	}
	return has(in.startOf(gap)) || gap.Size() > looked && has(in.Peek(gap.End-looked, looked))
}
