package parity

import "sync"

// An element of GF(2^16) is held as its coordinates in the Cantor basis, so
// the evaluation point number n is element(n).
type element = uint16

const (
	polynomial = 0x1002D
	fieldSize  = 1 << 16
	groupOrder = fieldSize - 1
)

// cantorBasis lists the basis as polynomials. Each entry b satisfies
// b*b + b = the entry before it.
var cantorBasis = [16]uint16{
	0x0001, 0xACCA, 0x3C0E, 0x163E, 0xC582, 0xED2E, 0x914C, 0x4012,
	0x6C98, 0x10D8, 0x6A72, 0xB900, 0xFDB8, 0xFB34, 0xFF38, 0x991E,
}

// A matrix is a map that is linear over GF(2), given by the image of each bit.
type matrix [16]uint16

func (m *matrix) apply(v uint16) (image uint16) {
	for bit, column := range m {
		image ^= column & -(v >> bit & 1)
	}
	return image
}

// inverse inverts a regular matrix by Gauss-Jordan elimination.
func (m matrix) inverse() (inv matrix) {
	for i := range inv {
		inv[i] = 1 << i
	}
	for i := range m {
		pivot := i
		for m[pivot]>>i&1 == 0 {
			pivot++
		}
		m[i], m[pivot], inv[i], inv[pivot] = m[pivot], m[i], inv[pivot], inv[i]
		for j := range m {
			if j != i && m[j]>>i&1 != 0 {
				m[j] ^= m[i]
				inv[j] ^= inv[i]
			}
		}
	}
	return inv
}

// byteTables hold the images of every low byte and every high byte.
type byteTables [2][256]element

func (t *byteTables) fill(m *matrix) {
	for bit, column := range m {
		half, n := &t[bit/8], 1<<(bit%8)
		upper := half[n : 2*n]
		for i, v := range half[:n] {
			upper[i] = v ^ column
		}
	}
}

// multiplication returns the matrix, in Cantor coordinates, that multiplies by
// the polynomial p.
func multiplication(p uint16, toCantor *matrix) (m matrix) {
	var shifted matrix
	for bit, v := 0, uint32(p); bit < 16; bit++ {
		shifted[bit] = uint16(v)
		v = v<<1 ^ polynomial*(v>>15)
	}
	for bit, b := range cantorBasis {
		m[bit] = toCantor.apply(shifted.apply(b))
	}
	return m
}

// A multipliers table holds, for every low byte and every high byte of a
// factor, what a kernel needs in order to multiply by it. The entries are
// linear in the factor, so the XOR of two of them serves for any element.
type multipliers []uint64

// newMultipliers builds a table whose entries are encode's rendering of a
// matrix in the given number of words.
func newMultipliers(words int, encode func(entry []uint64, m *matrix)) multipliers {
	table := make(multipliers, 2*256*words)
	toCantor := matrix(cantorBasis).inverse()
	for bit, b := range cantorBasis {
		half, n := table[bit/8*256*words:], words<<(bit%8)
		entry, m := half[n:n+words], multiplication(b, &toCantor)
		encode(entry, &m)
		for i := words; i < n; i += words {
			for j, v := range entry {
				half[n+i+j] = half[i+j] ^ v
			}
		}
	}
	return table
}

// logTables hold the discrete logarithms to a primitive element, and its
// powers. The logarithm of 0 is given as 0.
type logTables struct {
	log [fieldSize]uint16
	exp [fieldSize]element // exp[groupOrder] is 1, like exp[0]
}

// power returns the element with a logarithm of at most twice groupOrder.
func (t *logTables) power(log uint32) element { return t.exp[uint16(log+log>>16)] }

// subfieldSize is the size of the subfield that the first eight elements of the basis span.
const subfieldSize = 1 << 8

// These are needed only for rebuilding and correcting. subfieldLogs has only the elements
// of the subfield, which serve a small stripe and take no time.
var (
	logs         = sync.OnceValue(func() *logTables { return newLogTables(fieldSize) })
	subfieldLogs = sync.OnceValue(func() *logTables { return newLogTables(subfieldSize) })
)

// newLogTables fills in the elements of the field, or the subfield, of a size.
func newLogTables(size int) *logTables {
	toCantor := matrix(cantorBasis).inverse()
	step, power := groupOrder/(size-1), uint32(1)
	for range step {
		power = power<<1 ^ polynomial*(power>>15)
	}
	generator := multiplication(uint16(power), &toCantor)
	var times byteTables
	times.fill(&generator)
	t, v := new(logTables), element(1)
	for i := 0; i < groupOrder; i += step {
		t.exp[i], t.log[v] = v, uint16(i)
		v = times[0][byte(v)] ^ times[1][v>>8]
	}
	t.exp[groupOrder] = 1
	return t
}
