// Package hamming protects a sector with a bit-sliced extended Hamming code.
//
// The sector is cut into rows of equal length, and each column of bits is one
// codeword, which corrects one error and detects two. A run of bad bits no
// longer than a row touches each column once, so it is corrected too. The data
// is a prefix of the sector, and the check rows follow it.
package hamming

import (
	"fmt"
	"math/bits"
	"sync"
)

const (
	minSize, maxSize = 512, 65536
	minRank, maxRank = 3, 9
	minRows, maxRows = 1 << minRank, 1 << maxRank
)

// A Code is the code for one geometry of sector. It is a small value, and safe
// for concurrent use on different sectors. The zero Code is not valid.
type Code struct {
	rank  int // log2 of the number of rows
	width int // bytes in a row
	*layout
}

// New returns the code for sectors of size bytes in the given number of rows.
// Both are powers of two: size from 512 to 65536, rows from 8 to 512.
func New(size, rows int) (Code, error) {
	if size < minSize || size > maxSize || size&(size-1) != 0 {
		return Code{}, fmt.Errorf("hamming: sector size %d is not a power of two from %d to %d", size, minSize, maxSize)
	}
	if rows < minRows || rows > maxRows || rows&(rows-1) != 0 {
		return Code{}, fmt.Errorf("hamming: row count %d is not a power of two from %d to %d", rows, minRows, maxRows)
	}
	rank := bits.TrailingZeros(uint(rows))
	return Code{rank: rank, width: size / rows, layout: &layouts()[rank]}, nil
}

// DataLen returns the number of bytes of a sector that precede the check rows.
func (c Code) DataLen() int { return (1<<c.rank - c.rank - 1) * c.width }

// checkRows returns the end of a sector. It panics if the sector is not of the
// code's size.
func (c Code) checkRows(sector []byte) []byte {
	if len(sector) != c.width<<c.rank {
		panic("hamming: sector has the wrong size")
	}
	return sector[c.DataLen():]
}

// A layout places the positions of a codeword in the rows of a sector. Check
// row b has position 1<<b, and the last row has position 0. Data rows count
// down from the highest position; one whose number a check row has taken moves
// to a low position that is otherwise unused.
type layout struct {
	row      []uint16 // by position
	position []uint16 // by row
	moves    []move
	// vectors counts down to 0 from the most vectors that a sector with rows
	// shorter than a vector can have.
	vectors []uint16
}

type move struct{ from, to int }

var layouts = sync.OnceValue(func() *[maxRank + 1]layout {
	var all [maxRank + 1]layout
	vectors := countdown(maxRows / 2)
	for rank := minRank; rank <= maxRank; rank++ {
		l, rows := &all[rank], 1<<rank
		l.row, l.vectors = countdown(rows), vectors
		spare := 3
		for b := range rank {
			if position := 1 << b; position > rank {
				l.moves = append(l.moves, move{position, spare})
				l.row[spare] = l.row[position]
				if spare++; spare&(spare-1) == 0 {
					spare++
				}
			}
			l.row[1<<b] = uint16(rows - 1 - rank + b)
		}
		l.position = make([]uint16, rows)
		for position, row := range l.row {
			l.position[row] = uint16(position)
		}
	}
	return &all
})

func countdown(n int) []uint16 {
	s := make([]uint16, n)
	for i := range s {
		s[i] = uint16(n - 1 - i)
	}
	return s
}
