package target

import (
	"bytes"
	"slices"
)

// A fate is one thing that happens to an archive.
type fate byte

const (
	zeroed          fate = iota // a run that the archive promises to heal, like the next seven
	scrambled                   // with noise
	staleOnGrid                 // sectors of another archive, or its own by a misdirected write
	staleOffGrid                // the same at any address
	shortened                   // by bytes in the middle
	lengthened                  // by noise
	headCut                     //
	tailCut                     //
	restarted                   // a copy stops, and goes on from an earlier sector
	sectorRepeated              // anywhere
	overOlder                   // it is written over the start of another archive,
	partlyOverOlder             // or only its start is,
	badlyOverOlder              // or all but one sector
	harmed                      // by any one step of damage
	fates
)

// A section is what has become of one archive of an input.
type section struct {
	*piece
	bytes  []byte
	asText bool // it was armored after it was damaged

	heals   bool   // the damage is within what the archive promises to heal
	repeats bool   // some of its sectors have been copied to another place
	flipped bool   // it has bit errors
	blanked bool   // pieces of its sectors are zeros
	moved   bool   // its length is not the archive's
	other   *piece // an archive of which it may have bytes too, or nil
	newer   bool   // it was written over the other, and enough of it to heal
}

// befall takes five bytes, and damages p. The other archive is there to be mixed in.
func (p *piece) befall(in *input, other *piece) section {
	f, size, unit := fate(in.below(int(fates))), len(p.archive), p.unit()
	if f == harmed {
		step := readStep(in, size)
		return section{piece: p, bytes: step.apply(p.archive, 0), repeats: step.copies(), flipped: step.flips(), blanked: step.blanksPieces(), moved: true}
	}
	share, where, source := in.below(256), in.uint16(), in.byte()
	most := p.burst
	if f == staleOnGrid || f == staleOffGrid { // less than is left of its own
		most = min(most, max(size/2-max(p.protection.SectorSize, other.protection.SectorSize), 0))
	}
	n := most * share / 255
	anywhere := int(int64(size+1) * int64(where) >> 16)
	at := min(int(int64(size)*int64(where)>>16), size-n)
	s := section{piece: p, bytes: slices.Clone(p.archive), heals: true}
	switch f {
	case zeroed:
		clear(s.bytes[at : at+n])
	case scrambled:
		copy(s.bytes[at:], noise(1, n))
	case staleOnGrid, staleOffGrid:
		if s.repeats = source>>5 == 1; s.repeats {
			copy(s.bytes[at&^511:][:n], p.archive[size*int(source%32)/32&^511:])
			if unit > 512 { // A part of a sector takes the archive that it stores to another place.
				s.other = p.stored
			}
			break
		}
		if f == staleOnGrid {
			at &^= 511
		}
		copy(s.bytes[at:at+n], other.archive[min(512*int(source%32), len(other.archive)-1):])
		// With all its data from an archive of the same id, it is that one, beside stale parity.
		s.other, s.heals = other, other.id != p.id || other.protection != p.protection || at >= unit || at+n < p.data-unit
	case shortened:
		s.bytes = slices.Delete(s.bytes, at, at+n)
	case lengthened:
		s.bytes = slices.Insert(s.bytes, at, noise(1, n)...)
	case headCut:
		s.bytes = s.bytes[n:]
	case tailCut:
		s.bytes = s.bytes[:size-n]
	case restarted:
		if source&1 != 0 {
			anywhere = min((anywhere+unit-1)/unit*unit, size)
		}
		if first := size * share / 256; source>>4 == 0xf { // two to five times, and from the start
			tries, fillsRoom := 1+int(source>>1&3), false
			s.bytes, s.repeats = slices.Concat(bytes.Repeat(p.archive[:first], tries), p.archive[:anywhere], p.archive), true
			// Tries that fill just the archive's room are also the archive twice, and so are those too short to show an id.
			for n := 1; n <= tries; n++ {
				fillsRoom = fillsRoom || n*first%size == 0 || (n*first+anywhere)%size == 0
			}
			s.heals = p.isProtected() && (max(first, anywhere) <= size-unit || !fillsRoom && min(first, anywhere) >= 22 && anywhere < size)
			break
		}
		from := anywhere * share / 255 / unit * unit
		if source>>5 == 6 { // It stops and goes on a second time.
			stop := from + (size-from)*int(source>>1&3+5)/9
			again := stop * int(source>>3&3) / 4 / unit * unit
			s.bytes, s.repeats = slices.Concat(p.archive[:anywhere], p.archive[from:stop], p.archive[again:]), true
			s.heals = p.isProtected() && max(anywhere, stop) <= size-unit && (anywhere-from+stop-again)%size != 0 // Else it has the room of two.
			break
		}
		s.bytes, s.repeats = append(s.bytes[:anywhere], p.archive[from:]...), true
		s.heals = p.isProtected() && anywhere-from < size // Else it is there twice.
	case sectorRepeated:
		from, to := (size-1)*share/255/unit*unit, min((anywhere+unit/2)/unit*unit, size)
		s.bytes, s.repeats = slices.Insert(s.bytes, to, p.archive[from:min(from+unit, size)]...), true
		s.heals = p.isProtected() && to-from < size && from+unit-to < size // Else it is a second archive, cut short.
	default:
		written := p.archive
		if f == partlyOverOlder {
			written = written[:anywhere]
		}
		s.bytes = slices.Concat(written, other.archive[min(len(written), len(other.archive)):])
		// So little may be no more than wrong bits in the older one, and nothing is found in a valid sector.
		s.flipped = len(written) < max(512, 2*other.unit()/max(other.protection.Rows, 8))
		s.other, s.heals, s.newer = other, false, size-len(written) <= p.burst && !s.flipped
		if bad := at / unit * unit; f == badlyOverOlder {
			clear(s.bytes[bad:min(bad+unit, size)])
			if source&1 != 0 { // The write has not arrived.
				copy(s.bytes[bad:min(bad+unit, size)], other.archive[min(bad, len(other.archive)):])
			}
			s.newer = s.newer && unit <= p.burst
		}
	}
	if s.moved = len(s.bytes) != size; !s.moved && bytes.Equal(s.bytes, p.archive) {
		return section{piece: p, bytes: p.archive, heals: true}
	}
	return s
}
