package hamming

import (
	"crypto/subtle"
	"math/bits"
)

// Guess moves a sector that is beyond [Code.Mend] towards what it most likely
// was, for another code to finish. Nothing checks the result.
//
// The masks are as long as the sector. sure has a 1 for each bit that is known to
// be right, and unknown, which may be nil, for each that may as well be either.
// In a column without unknown bits, Guess flips the bit that a single error would
// explain, unless that bit is sure. In the others it works out the unknown bits
// that the rest of the column determines, and clears them in unknown. A column
// that shows two errors, contradicts itself or has more unknown bits than check
// bits stays as it is.
//
// It panics if the sector is not of the code's size.
func (c Code) Guess(sector, sure, unknown []byte) {
	checks := c.checkRows(sector)
	buffer := checkBuffers.Get().(*[maxChecks]byte)
	defer checkBuffers.Put(buffer)
	syndrome := buffer[:len(checks)]
	copy(syndrome, checks)
	c.Seal(sector)
	subtle.XORBytes(syndrome, syndrome, checks)
	subtle.XORBytes(checks, checks, syndrome) // as they were

	for at := 0; at < c.width; at += 8 {
		var l lane
		l.load(c, syndrome, at)
		if unknown != nil {
			l.odd &^= c.fillLane(sector, unknown, &l, at)
		}
		for ; l.odd != 0; l.odd &= l.odd - 1 {
			bit := bits.TrailingZeros64(l.odd)
			i := int(c.row[l.position(c, bit)])*c.width + at + bit>>3
			sector[i] ^= 1 << (bit & 7) &^ sure[i]
		}
	}
}

// fillLane fills what it can of a lane's unknown bits, and returns the columns
// that had any.
func (c Code) fillLane(sector, unknown []byte, l *lane, at int) (touched uint64) {
	var (
		positions [64][maxRank + 1]uint16
		count     [64]uint8
		excess    uint64 // columns with more unknown bits than check bits
	)
	for row, position := range c.position {
		w := load(unknown[row*c.width+at:], c.width)
		touched |= w
		for w &^= excess; w != 0; w &= w - 1 {
			bit := bits.TrailingZeros64(w)
			if int(count[bit]) > c.rank {
				excess |= 1 << bit
				continue
			}
			positions[bit][count[bit]] = position
			count[bit]++
		}
	}
	for w := touched &^ excess; w != 0; w &= w - 1 {
		bit := bits.TrailingZeros64(w)
		these := positions[bit][:count[bit]]
		wrong, settled := explain(these, uint16(l.position(c, bit))<<1|uint16(l.odd>>bit&1))
		for i, position := range these {
			k := int(c.row[position])*c.width + at + bit>>3
			sector[k] ^= byte(wrong>>i&1) << (bit & 7)
			unknown[k] ^= byte(settled>>i&1) << (bit & 7)
		}
	}
	return touched
}

// explain finds, by Gaussian elimination, errors at some of the positions that
// give a syndrome: the XOR of their positions, above a bit for their parity. Bit i
// of wrong is for positions[i], and is the same in every solution if settled has
// it. Both are 0 if there is no solution.
func explain(positions []uint16, syndrome uint16) (wrong, settled uint16) {
	// Each has a syndrome above the errors that give it, and lacks the highest bits of those before.
	var basis [maxRank + 1]uint32
	n := 0
	reduce := func(v uint32) uint32 {
		for _, b := range basis[:n] {
			v = min(v, v^b) // clears the highest bit of b
		}
		return v
	}
	settled = 1<<len(positions) - 1
	for i, position := range positions {
		if v := reduce(uint32(position<<1|1)<<16 | 1<<i); v>>16 == 0 {
			settled &^= uint16(v) // these errors together are a codeword
		} else {
			basis[n], n = v, n+1
		}
	}
	if v := reduce(uint32(syndrome) << 16); v>>16 == 0 {
		return uint16(v), settled
	}
	return 0, 0
}
