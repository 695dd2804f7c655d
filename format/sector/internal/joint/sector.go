package joint

import (
	"bytes"
	"math/bits"
	"slices"
)

// A Read is what one copy gave for a sector, at one time.
type Read struct {
	Bytes []byte // as long as a sector
	// Missing lists the stretches that could not be read, or are not in the input.
	Missing []Stretch
}

// A Stretch is the bytes of a sector from Start up to End.
type Stretch struct{ Start, End int }

// maxReads is the most reads of a sector that are merged.
const maxReads = 15

// A doubt says how likely a sector is to be wrong in more than scattered bits.
type doubt uint8

const (
	valid   doubt = iota // its checksum holds
	flipped              // it has the marks of scattered bit errors, or of lost pieces
	dense                // nearly every column of the Hamming code has errors
	foreign              // its header is not the right one either
	absent               // nothing of it was read
)

// A piece is the state of pieceSize bytes of a sector. A higher state says more.
type piece uint8

const (
	unread piece = iota
	blank        // all zeros or all ones, which is what a medium gives for what it has lost
	present

	pieceSize = 32
)

// A sector is all that is known of one sector of the stripe.
type sector struct {
	doubt doubt
	// bytes are the merged reads, with the right header and slack, and with the
	// right symbols in the solved places.
	bytes  []byte
	pieces []piece
	ties   []byte // the bits on which the reads are evenly divided; empty if there are none
	// gaps says that there are ties, or pieces that are not present.
	gaps bool
}

// merge makes s the bitwise majority of the reads, of a sector that should have the
// given header. It spoils scratch, which is as long as a sector.
func (s *sector) merge(shape Shape, header []byte, reads []Read, scratch []byte) {
	s.pieces = slices.Grow(s.pieces[:0], shape.Size/pieceSize)[:shape.Size/pieceSize]
	s.doubt, s.ties, s.gaps = absent, s.ties[:0], false

	var own, others []ballot
	for _, r := range reads[:min(len(reads), maxReads)] {
		b := ballot{r.Bytes, sortPieces(shape, header, r, scratch)}
		switch {
		case !slices.Contains(b.pieces, present):
		case b.pieces[0] == present && isForeign(r.Bytes, header):
			others = append(others, b)
		default:
			own = append(own, b)
		}
	}
	switch {
	case len(own) > 0:
		s.doubt = flipped
		s.vote(own)
	case len(others) > 0:
		s.doubt = foreign
		s.vote(others)
	default:
		clear(s.bytes)
		clear(s.pieces)
	}
	copy(s.bytes, header)
	clear(shape.slack(s.bytes))
	s.gaps = len(s.ties) > 0 || slices.Min(s.pieces) != present
	if s.doubt == flipped && !s.gaps {
		copy(scratch, s.bytes)
		if clean, all := cleanColumns(shape, scratch, s.bytes).count(Stretch{0, shape.Size}); 16*clean <= all {
			s.doubt = dense
		}
	}
}

// isForeign reports whether some word of a header is too far from the right one for
// bit errors to explain it, at any rate that can be decoded.
func isForeign(read, header []byte) bool {
	for at := 0; at < headerSize; at += 8 {
		if bits.OnesCount64(word(read[at:])^word(header[at:])) > 18 {
			return true
		}
	}
	return false
}

// A ballot is a read, with the state of its pieces.
type ballot struct {
	bytes  []byte
	pieces []piece
}

// vote gives each piece the majority of the ballots that know the most about it.
func (s *sector) vote(ballots []ballot) {
	copy(s.bytes, ballots[0].bytes)
	copy(s.pieces, ballots[0].pieces)
	if len(ballots) == 1 {
		return
	}
	voters := make([][]byte, 0, maxReads)
	for i := range s.pieces {
		voters = voters[:0]
		for _, b := range ballots {
			if b.pieces[i] > s.pieces[i] {
				s.pieces[i], voters = b.pieces[i], voters[:0]
			}
			if b.pieces[i] == s.pieces[i] {
				voters = append(voters, b.bytes)
			}
		}
		for at := i * pieceSize; at < (i+1)*pieceSize; at += 8 {
			most, tied := majority(voters, at)
			putWord(s.bytes[at:], most)
			if tied != 0 && s.pieces[i] == present {
				if len(s.ties) == 0 {
					s.ties = append(s.ties, make([]byte, len(s.bytes))...)
				}
				putWord(s.ties[at:], tied)
			}
		}
	}
}

// majority returns the bits of a word that most voters have set, and those on which
// they are evenly divided. There the first voter decides.
func majority(voters [][]byte, at int) (most, tied uint64) {
	atLeast := [maxReads + 1]uint64{^uint64(0)}
	half := len(voters) / 2
	for _, v := range voters {
		for n, w := half+1, word(v[at:]); n > 0; n-- {
			atLeast[n] |= atLeast[n-1] & w
		}
	}
	if len(voters)%2 == 0 {
		tied = atLeast[half] &^ atLeast[half+1]
	}
	return atLeast[half+1] | tied&word(voters[0][at:]), tied
}

var allOnes = [pieceSize]byte{
	255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 255,
	255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 255,
}

// guess puts into dst what the Hamming code makes of the sector, and into erased,
// for each unit, the places whose symbol is still unknown. The bits of sure are
// right, and pieces below the given state unknown. It spoils scratch.
func (s *sector) guess(shape Shape, dst []byte, erased []uint32, sure []byte, least piece, scratch []byte) {
	copy(dst, s.bytes)
	clear(erased)
	if !s.gaps {
		shape.Code.Guess(dst, sure, nil)
		return
	}
	unknown := scratch
	clear(unknown[copy(unknown, s.ties):])
	for i, p := range s.pieces {
		if p < least {
			copy(unknown[i*pieceSize:], allOnes[:])
		}
	}
	for at := 0; at < len(unknown); at += 8 {
		putWord(unknown[at:], word(unknown[at:])&^word(sure[at:]))
	}
	shape.Code.Guess(dst, sure, unknown)
	var none [unitSize]byte
	for u := range erased {
		if unit := shape.payload(unknown)[u*unitSize:][:unitSize]; !bytes.Equal(unit, none[:]) {
			erased[u] = differingPlaces(unit, none[:])
		}
	}
}

// differingPlaces returns a bit for each place of a unit in which a and b differ.
func differingPlaces(a, b []byte) (places uint32) {
	const low7, gather = 0x7f7f7f7f7f7f7f7f, 0x0002040810204081
	for at := 0; at < unitPlaces; at += 8 {
		v := (word(a[at:]) ^ word(b[at:])) | (word(a[unitPlaces+at:]) ^ word(b[unitPlaces+at:]))
		places |= uint32((v&low7+low7|v)&^low7*gather>>56) << at
	}
	return places
}
