package joint

import (
	"crypto/subtle"
	"math/bits"
)

// leastBlank is the shortest run of blank pieces that may be a medium's doing.
const leastBlank = 128 / pieceSize

// sortPieces tells which pieces of a read are missing, and which look as if the
// medium had lost them. Bits may have flipped in those since. Zeros that the
// Hamming code bears out are data. It spoils scratch.
func sortPieces(shape Shape, header []byte, r Read, scratch []byte) []piece {
	pieces := make([]piece, shape.Size/pieceSize)
	for i := range pieces {
		pieces[i] = present
	}
	for _, m := range r.Missing {
		clear(pieces[m.Start/pieceSize : (m.End+pieceSize-1)/pieceSize])
	}
	runs := blankRuns(r.Bytes, pieces)
	if len(runs) == 0 {
		return pieces
	}
	// A sector that is blank throughout is a codeword, and only its header tells.
	var clean columns
	if len(r.Missing) == 0 && (runs[0].Start > 0 || !isBlankHeader(r.Bytes, header)) {
		copy(scratch, r.Bytes)
		clean = cleanColumns(shape, scratch, r.Bytes)
	}
	for _, run := range runs {
		if clean != nil && clean.bearOut(run) {
			continue
		}
		for i := run.Start / pieceSize; i < run.End/pieceSize; i++ {
			pieces[i] = blank
		}
	}
	return pieces
}

// blankRuns finds the runs of present pieces in which seven bits of eight are alike.
func blankRuns(sector []byte, pieces []piece) (runs []Stretch) {
	const all = 8 * pieceSize
	start := 0
	for i := 0; i <= len(pieces); i++ {
		if i < len(pieces) && pieces[i] == present {
			if n := weight(sector[i*pieceSize:][:pieceSize]); min(n, all-n) <= all/8 {
				continue
			}
		}
		if i-start >= leastBlank {
			runs = append(runs, Stretch{start * pieceSize, i * pieceSize})
		}
		start = i + 1
	}
	return runs
}

// isBlankHeader reports whether a sector starts more like a blank than like its header.
func isBlankHeader(sector, header []byte) bool {
	var difference [headerSize]byte
	subtle.XORBytes(difference[:], sector, header)
	n := weight(sector[:headerSize])
	return min(n, 8*headerSize-n) < weight(difference[:])
}

// weight counts the bits that are set in some words.
func weight(b []byte) (n int) {
	for at := 0; at < len(b); at += 8 {
		n += bits.OnesCount64(word(b[at:]))
	}
	return n
}

// A columns value is one row of the Hamming code, with a bit for each column.
type columns []byte

// cleanColumns returns the columns of a sector that are codewords. The result lies in
// duplicate, which must start as a copy of the sector.
func cleanColumns(shape Shape, duplicate, sector []byte) columns {
	shape.Code.Seal(duplicate)
	at, width := shape.Code.DataLen(), shape.width()
	clean := duplicate[:width]
	for i := range clean {
		clean[i] = 0xFF
	}
	for ; at < len(sector); at += width {
		for i := range clean {
			clean[i] &^= duplicate[at+i] ^ sector[at+i]
		}
	}
	return clean
}

// count returns how many of the columns that a stretch crosses are set, and how many it crosses.
func (c columns) count(s Stretch) (set, all int) {
	for at := s.Start; at < min(s.End, s.Start+len(c)); at++ {
		set, all = set+bits.OnesCount8(c[at%len(c)]), all+8
	}
	return set, all
}

// bearOut reports whether clearly more columns of a stretch are clean than would be
// by chance, had it replaced other bytes. For n rows that chance is about 1/2n.
func (c columns) bearOut(s Stretch) bool {
	clean, all := c.count(s)
	rows := max((s.End-s.Start)/len(c), 1)
	return clean > 3*all/(4*rows)+3
}
