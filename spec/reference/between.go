package reference

import (
	"bytes"
	"fmt"
	"math/bits"
	"slices"
)

// isFirstBlock tells whether b begins as a block at offset and position 0 does, but for 8 bits, of which those after the magic count a quarter.
func isFirstBlock(b []byte) bool {
	if len(b) < 32 {
		return false
	}
	return distance(b, []byte(blockMagic)) < min(distance(b, []byte(sectorMagic)), distance(b, make([]byte, 4))) &&
		4*distance(b, []byte(blockMagic))+bits.OnesCount64(le.Uint64(b[16:]))+bits.OnesCount64(le.Uint64(b[24:])) <= 32
}

// isFirstSectorOfOther tells whether b begins with a header of version 1 that has position 0,
// a span, and an id that differs from one in more than 8 bits.
func isFirstSectorOfOther(b []byte, id [8]byte) bool {
	return len(b) >= 40 && startsWith(b, sectorMagic+"\x01") && positionIn(b) == 0 && le.Uint32(b[32:]) != 0 && distance(b[8:], id[:]) > 8
}

// distance counts the bits in which the start of a differs from b.
func distance(a, b []byte) (n int) {
	for i := range b {
		n += bits.OnesCount8(a[i] ^ b[i])
	}
	return n
}

// isStart tells whether b begins as a protected archive does, but for 8 bits in each of two headers.
func isStart(b []byte) bool {
	return len(b) >= 120 && distance(b, []byte(sectorMagic)) <= 8 && isFirstBlock(b[40:])
}

// beginsAsArchive tells whether b begins with a magic, or as an archive does but for a few bits.
func beginsAsArchive(b []byte) bool {
	return startsWith(b, sectorMagic) || startsWith(b, blockMagic) || isFirstBlock(b) || isStart(b)
}

// isStartOf tells whether a start, with the room that it has, is that of c, which may be nil.
func isStartOf(c *candidate, room []byte) bool {
	if c == nil || c.first().sector == nil || int64(len(room))%c.length == 0 || distance(room[8:], c.first().id[:]) > 8 {
		return false
	}
	return bytes.HasPrefix(room, c.first().header[:16]) || c.mayHaveFirstHeader(room[40:])
}

// mayHaveFirstHeader tells whether b may begin with the first block header of c, which is protected, by its checksum.
func (c *candidate) mayHaveFirstHeader(b []byte) bool {
	return len(b) < headerSize || !c.heals() || distance(b[72:], c.layout.assemble(c.payloads())[72:80]) <= 16
}

// mayBeStart tells whether the stump at an address can be a part of the next archive, which may be nil.
func (in input) mayBeStart(at int64, next *candidate) bool {
	if next == nil {
		return false
	}
	first, room := next.first(), in.bytes[at:max(next.reach.from, at)]
	lacksFirst := first.sector != nil && (first.sector.position != 0 || !startsWith(in.bytes[first.from:], sectorMagic))
	return lacksFirst && !isFirstSectorOfOther(room, first.id) ||
		areStarts(in.bytes[at:min(at+16, first.from)], first.header) && (next.length == 0 || (next.reach.from-at)%next.length != 0)
}

// areStarts tells whether b can be cut into pieces with each of which a header begins.
func areStarts(b, header []byte) bool {
	for n := len(b); n > 0; n-- {
		if bytes.HasPrefix(header, b[:n]) {
			return areStarts(b[n:], header)
		}
	}
	return len(b) == 0
}

// mayBeLater tells whether a stump can be a sector of the archive before, which may be nil.
func mayBeLater(room []byte, before *candidate) bool {
	if before == nil || before.first().sector == nil || len(room) <= 16 || !startsWith(room, sectorMagic) || distance(room, before.first().header[:16]) > 8 {
		return false
	}
	return len(bytes.Trim(room[16:min(22, len(room))], "\x00")) > 0 || !slices.ContainsFunc(before.finds, func(x *find) bool { return x.sector.position == 0 })
}

// hasEndMarkersPlace tells whether a room in armor is small, and begins a sector that is not the first.
func (in input) hasEndMarkersPlace(room []byte) bool {
	return in.decoded && len(room) > 16 && len(room) <= 32 && startsWith(room, sectorMagic) && len(bytes.Trim(room[16:min(22, len(room))], "\x00")) > 0
}

func hasMagicNearEnds(b []byte) bool {
	n := min(len(b), 256<<10)
	return slices.ContainsFunc([][]byte{b[:n], b[len(b)-n:]}, func(end []byte) bool {
		return bytes.Contains(end, []byte(sectorMagic)) || bytes.Contains(end, []byte(blockMagic))
	})
}

// asJudged returns c without its damaged sectors, if it is recoverable without them.
func (c *candidate) asJudged() *candidate {
	valid := slices.DeleteFunc(slices.Clone(c.finds), func(x *find) bool { return x.damaged })
	if len(valid) == 0 || len(valid) == len(c.finds) || c.layout == nil || !c.layout.canRebuild(payloads(valid)) {
		return c
	}
	return protectedArchive(valid, c.layout)
}

// checkRest is the table of the bytes that are in no archive's range.
func (in input) checkRest(archives []*candidate) error {
	ends := []int64{0}
	for _, a := range archives {
		ends = append(ends, a.reach.to)
	}
	for i, at := range ends {
		if at >= int64(len(in.bytes)) || slices.ContainsFunc(archives, func(a *candidate) bool { return a.reach.has(at) }) {
			continue
		}
		var before, next *candidate
		stump, room := in.bytes[at:], in.bytes[at:]
		if i > 0 {
			before = archives[i-1]
		}
		if before != nil && before.beginsText() {
			continue
		}
		if n := slices.IndexFunc(archives[i:], func(a *candidate) bool { return a.first().from > at }); n >= 0 {
			next = archives[i+n].asJudged()
			room = stump[:max(min(next.reach.from, archives[i+n].reach.from)-at, 0)]
		}
		if len(room) == 0 {
			continue
		}
		if isFirstBlock(room) && (next == nil || next.first().id != [8]byte(stump[8:]) || next.first().sector != nil && !next.mayHaveFirstHeader(room) ||
			next.first().block != nil && next.recoverable && !areStarts(room[:min(len(room), headerSize)], next.first().header)) {
			return corrupt("the damaged start of an unprotected archive follows")
		}
		hasMagic, starts := startsWith(stump, sectorMagic) || startsWith(stump, blockMagic), isStart(room)
		other := starts && !isStartOf(before, room) && !isStartOf(next, room)
		if !other && (!hasMagic || starts && isStartOf(next, room) || in.mayBeStart(at, next) || mayBeLater(room, before) || in.hasEndMarkersPlace(room)) {
			continue
		}
		if hasMagic && len(stump) > 4 && stump[4] > 1 {
			return fmt.Errorf("%w: stump of version %d", ErrVersion, stump[4])
		}
		return corrupt("the stump of another archive follows")
	}
	if first := archives[0].first(); first.block != nil && first.from > 0 {
		return lost("an unprotected archive does not start with its first header")
	}
	if first := archives[0].first(); first.marker != nil && hasMagicNearEnds(in.bytes[:first.from]) {
		return corrupt("the armor follows the remains of a binary archive")
	}
	rest := in.bytes[min(slices.Max(ends), int64(len(in.bytes))):]
	if archives[len(archives)-1].first().block != nil && len(bytes.TrimLeft(rest, "\x00")) > 0 {
		return corrupt("bytes other than zeros follow an unprotected archive")
	}
	return nil
}
