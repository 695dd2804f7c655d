package reference

import (
	"math/bits"
	"sync"
)

// A field holds the logarithms, to the base x, of the numbers of GF(2^16).
type field struct {
	log [1 << 16]uint16
	exp [2 << 16]uint16
}

const fieldOrder = 1<<16 - 1

var theField = sync.OnceValue(func() *field {
	basis := [16]int{
		0x0001, 0xACCA, 0x3C0E, 0x163E, 0xC582, 0xED2E, 0x914C, 0x4012,
		0x6C98, 0x10D8, 0x6A72, 0xB900, 0xFDB8, 0xFB34, 0xFF38, 0x991E,
	}
	number := make([]uint16, 1<<16) // the inverse of X
	for n := range number {
		X := 0
		for i, beta := range basis {
			X ^= beta * (n >> i & 1)
		}
		number[X] = uint16(n)
	}
	f := new(field)
	for i, power := 0, 1; i < fieldOrder; i++ {
		n := number[power]
		f.log[n], f.exp[i], f.exp[i+fieldOrder] = uint16(i), n, n
		if power <<= 1; power >= 1<<16 {
			power ^= 0x1002D
		}
	}
	return f
})

func (f *field) mul(a, b uint16) uint16 {
	if a == 0 || b == 0 {
		return 0
	}
	return f.exp[int(f.log[a])+int(f.log[b])]
}

func (f *field) inverse(a uint16) uint16 { return f.exp[fieldOrder-int(f.log[a])] }

// addMultiple adds c times src to dst.
func (f *field) addMultiple(dst []uint16, c uint16, src []uint16) {
	for i, v := range src {
		dst[i] ^= f.mul(c, v)
	}
}

// symbolAt gives the offset of the low byte of a shard's symbol t. The high
// byte is 32 further on.
func symbolAt(t int) int { return t/32*64 + t%32 }

func symbols(shard []byte) []uint16 {
	out := make([]uint16, len(shard)/2)
	for t := range out {
		out[t] = uint16(shard[symbolAt(t)]) | uint16(shard[symbolAt(t)+32])<<8
	}
	return out
}

// rebuild fills in the nil shards of data, and tells whether it could.
func rebuild(data, parity [][]byte) bool {
	var missing, chosen []int
	for i, shard := range data {
		if shard == nil {
			missing = append(missing, i)
		}
	}
	e := len(missing)
	for j, shard := range parity {
		if shard != nil && len(chosen) < e {
			chosen = append(chosen, j)
		}
	}
	if e == 0 || len(chosen) < e {
		return e == 0
	}

	f := theField()
	logM := bits.Len(uint(len(parity) - 1))
	C := func(j, i int) uint16 {
		p := 1<<logM + i
		return f.mul(uint16(p>>logM), f.inverse(uint16(p^j)))
	}

	// A row is one equation: e coefficients, then the right side.
	rows := make([][]uint16, e)
	for r, j := range chosen {
		for _, i := range missing {
			rows[r] = append(rows[r], C(j, i))
		}
		rows[r] = append(rows[r], symbols(parity[j])...)
	}
	for i, shard := range data {
		D := symbols(shard)
		for r, j := range chosen {
			f.addMultiple(rows[r][e:], C(j, i), D)
		}
	}

	// Every minor of a Cauchy matrix is regular, so no pivot is 0.
	for r, pivot := range rows {
		scale := f.inverse(pivot[r])
		for c := range pivot {
			pivot[c] = f.mul(pivot[c], scale)
		}
		for other, row := range rows {
			if other != r {
				f.addMultiple(row[r:], row[r], pivot[r:])
			}
		}
	}
	for r, i := range missing {
		data[i] = make([]byte, 2*len(rows[r][e:]))
		for t, v := range rows[r][e:] {
			data[i][symbolAt(t)], data[i][symbolAt(t)+32] = byte(v), byte(v>>8)
		}
	}
	return true
}
