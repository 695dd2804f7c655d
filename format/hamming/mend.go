package hamming

import (
	"bytes"
	"crypto/subtle"
	"math/bits"
	"sync"
)

// maxChecks is the length of the longest check rows.
const maxChecks = maxSize / minRows * (minRank + 1)

var checkBuffers = sync.Pool{New: func() any { return new([maxChecks]byte) }}

// Mend corrects the bit errors of a sector in place and returns their number.
//
// The function valid reports whether the first DataLen bytes of the sector are
// right as they stand, by a checksum of the caller's, and ok is true only if
// it did. One error in a column is always corrected, as is any damage to the
// check rows alone. A column with two errors has rows/2 explanations: Mend
// tries their combinations if there are at most trials of them.
//
// A clean sector costs one Seal and one call of valid, and garbage one
// more. Mend writes even to a clean sector, and leaves the contents
// unspecified when ok is false. It panics if the sector is not of the code's
// size.
func (c Code) Mend(sector []byte, valid func() bool, trials int) (bits int, ok bool) {
	var small [512]byte
	if n := len(c.checkRows(sector)); n > len(small) {
		large := checkBuffers.Get().(*[maxChecks]byte)
		bits, ok = c.mend(sector, large[:n], valid, trials)
		checkBuffers.Put(large)
		return bits, ok
	}
	return c.mend(sector, small[:len(sector)-c.DataLen()], valid, trials)
}

func (c Code) mend(sector, syndrome []byte, valid func() bool, trials int) (int, bool) {
	checks := sector[c.DataLen():]
	copy(syndrome, checks)
	c.Seal(sector)
	if bytes.Equal(syndrome, checks) {
		return 0, valid()
	}
	subtle.XORBytes(syndrome, syndrome, checks)
	if valid() {
		flipped := 0
		for _, b := range syndrome {
			flipped += bits.OnesCount8(b)
		}
		return flipped, true
	}
	var room [32]double // the trials for more would overflow an int
	flipped, doubles, ok := c.correct(sector, syndrome, room[:0], trials)
	if !ok || !c.search(sector, doubles, valid) {
		return 0, false
	}
	c.Seal(sector)
	return flipped, true
}

// A double is a column with two errors, whose positions differ by syndrome.
type double struct{ column, syndrome int32 }

// A lane is the syndromes of up to 64 neighbouring columns, one in each bit.
type lane struct {
	planes   [maxRank + 1]uint64 // stored check rows plus recomputed ones
	odd, bad uint64              // the columns with an odd number of errors, and with any
}

// load takes the columns from byte at of the rows on.
func (l *lane) load(c Code, syndrome []byte, at int) {
	for b := 0; b <= c.rank; b++ {
		l.planes[b] = load(syndrome[b*c.width+at:], c.width)
		l.odd ^= l.planes[b]
		l.bad |= l.planes[b]
	}
}

// position returns the XOR of the positions of a column's errors.
func (l *lane) position(c Code, bit int) (position int) {
	for b, plane := range l.planes[:c.rank] {
		position |= int(plane>>bit&1) << b
	}
	return position
}

// correct mends the columns with one error, lists those with two, and counts the errors.
// Once those have more than trials explanations it lists none: they may all lie in the check
// rows. It reports whether the data can have become right.
func (c Code) correct(sector, syndrome []byte, doubles []double, trials int) (flipped int, _ []double, ok bool) {
	twice, inData := 0, 0
	for at := 0; at < c.width; at += 8 {
		var l lane
		for l.load(c, syndrome, at); l.bad != 0; l.bad &= l.bad - 1 {
			bit := bits.TrailingZeros64(l.bad)
			position := l.position(c, bit)
			if l.odd>>bit&1 != 0 {
				c.flip(sector, position, 8*at+bit)
				if flipped++; position&(position-1) != 0 {
					inData++
				}
			} else if twice, trials = twice+1, trials>>(c.rank-1); trials < 1 {
				doubles = nil
			} else {
				doubles = append(doubles, double{int32(8*at + bit), int32(position)})
			}
		}
	}
	return flipped + 2*twice, doubles, len(doubles) == twice || inData > 0
}

// search tries every explanation of the doubles until one is valid.
func (c Code) search(sector []byte, doubles []double, valid func() bool) bool {
	if len(doubles) == 0 {
		return valid()
	}
	column, syndrome := int(doubles[0].column), int(doubles[0].syndrome)
	for p := range c.row {
		q := p ^ syndrome
		if q < p {
			continue
		}
		c.flip(sector, p, column)
		c.flip(sector, q, column)
		if c.search(sector, doubles[1:], valid) {
			return true
		}
		c.flip(sector, p, column)
		c.flip(sector, q, column)
	}
	return false
}

func (c Code) flip(sector []byte, position, column int) {
	sector[int(c.row[position])*c.width+column>>3] ^= 1 << (column & 7)
}
