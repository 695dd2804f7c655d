package hamming

import (
	"encoding/binary"
	"math/bits"
)

// vector is the number of bytes of a row that sumRows takes at a time.
const vector = 32

// Seal computes the check rows of a sector from its first DataLen bytes. It
// panics if the sector is not of the code's size.
func (c Code) Seal(sector []byte) {
	checks := c.checkRows(sector)
	clear(checks)
	if c.width >= vector {
		sumRows(checks, sector, c.row, c.width)
	} else {
		c.sealNarrow(checks, sector)
	}
}

// sealNarrow seals a sector that has several rows in each vector. It sums
// whole vectors, which settles the high bits of the position as if no row had
// moved, and then halves the sums until they are one row long. Each halving
// of the grand total settles one of the low bits.
func (c Code) sealNarrow(checks, sector []byte) {
	var sums [maxRank * vector]byte
	n := len(sector) / vector
	high := bits.TrailingZeros(uint(n))
	low, width := c.rank-high, c.width
	sumRows(sums[:(high+1)*vector], sector, c.vectors[len(c.vectors)-n:], vector)

	for at := 0; at < width; at += 8 {
		var check [maxRank + 1]uint64
		var t0, t1, t2, t3 uint64 // the grand total
		for b := 0; b <= high; b++ {
			v := (*[vector]byte)(sums[b*vector:])
			w0, w1, w2, w3 := word(v[at&8:]), word(v[8:]), word(v[16+at&8:]), word(v[24:])
			t0, t1, t2, t3 = t0^w0, t1^w1, t2^w2, t3^w3
			if width == 16 {
				w1, w3 = 0, 0
			}
			check[low+b] = w0 ^ w1 ^ w2 ^ w3
		}
		total := t0 ^ t2
		check[low-1] = t0
		if width <= 8 {
			check[low-1], check[low-2] = t0^t1, total
			total ^= t1 ^ t3
		}
		for b, shift := low-3, 32; b >= 0; b, shift = b-1, shift/2 {
			check[b] = total & (1<<shift - 1)
			total = check[b] ^ total>>shift
			for above := b + 1; above < c.rank; above++ {
				check[above] = check[above]&(1<<shift-1) ^ check[above]>>shift
			}
		}
		for _, m := range c.moves {
			row := load(sector[int(c.row[m.to])*width+at:], width)
			for change := uint(m.from ^ m.to); change != 0; change &= change - 1 {
				check[bits.TrailingZeros(change)] ^= row
			}
		}
		for b, row := range check[:c.rank] {
			store(checks[b*width+at:], width, row)
			total ^= row
		}
		store(checks[c.rank*width+at:], width, total)
	}
}

// sumRowsGo is the plain twin of sumRows. Row order[p] of src has position p.
// Row b of dst becomes the sum of the rows whose position has bit b set, and
// the last row of dst makes the sum of all rows of src and dst zero. The width
// is a multiple of vector, and len(order) a power of two from minRows to
// maxRows. dst may lie within src, whose old contents then count.
func sumRowsGo(dst, src []byte, order []uint16, width int) {
	rank := bits.TrailingZeros(uint(len(order)))
	for at := 0; at < width; at += 8 {
		var sum [maxRank]uint64
		var s0, s1, s2, total uint64
		row := func(i uint16) uint64 {
			start := int(i)*width + at
			return word(src[start : start+8 : start+8])
		}
		for p := 0; p < len(order); {
			o := (*[8]uint16)(order[p:])
			r1, r3, r5, r7 := row(o[1]), row(o[3]), row(o[5]), row(o[7])
			r23, r67 := row(o[2])^r3, row(o[6])^r7
			upper := row(o[4]) ^ r5 ^ r67
			s0 ^= r1 ^ r3 ^ r5 ^ r7
			s1 ^= r23 ^ r67
			s2 ^= upper
			total ^= row(o[0]) ^ r1 ^ r23 ^ upper
			// The positions with bit b set form runs between multiples of
			// 1<<b, so the running totals at those multiples add up to them.
			p += 8
			for b := min(bits.TrailingZeros(uint(p)), rank-1); b >= minRank; b-- {
				sum[b] ^= total
			}
		}
		sum[0], sum[1], sum[2] = s0, s1, s2
		for b, s := range sum[:rank] {
			binary.LittleEndian.PutUint64(dst[b*width+at:], s)
			total ^= s
		}
		binary.LittleEndian.PutUint64(dst[rank*width+at:], total)
	}
}

func word(b []byte) uint64 { return binary.LittleEndian.Uint64(b) }

// load returns the first min(width, 8) bytes of b.
func load(b []byte, width int) (v uint64) {
	if width >= 8 {
		return word(b)
	}
	for i, x := range b[:width] {
		v |= uint64(x) << (8 * i)
	}
	return v
}

// store is the inverse of load.
func store(b []byte, width int, v uint64) {
	if width >= 8 {
		binary.LittleEndian.PutUint64(b, v)
		return
	}
	for i := range b[:width] {
		b[i] = byte(v >> (8 * i))
	}
}
