package reference

import (
	"encoding/binary"
)

// This file has the runs, the filter, the matches and the steps of a modelled byte.

func hash(x uint64) uint64 { return x * 0x9E3779B97F4A7C15 }

func tuple(terms ...int) (x uint64) {
	for i, term := range terms {
		x += uint64(term) << (8 * i)
	}
	return x
}

func one(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// A coder is the arithmetic decoder. Past the end of the data it reads zeros.
type coder struct {
	data             []byte
	ranOut           bool
	low, high, value uint32
}

func (c *coder) take(n int) []byte {
	if n > len(c.data) {
		c.ranOut = true
		return make([]byte, 4)
	}
	b := c.data[:n]
	c.data = c.data[n:]
	return b
}

func (c *coder) decide(p int) int {
	mid := c.low + uint32(int64(c.high-c.low)*int64(p)>>16)
	bit := one(c.value <= mid)
	if bit == 1 {
		c.high = mid
	} else {
		c.low = mid + 1
	}
	for c.low>>24 == c.high>>24 {
		c.low, c.high, c.value = c.low<<8, c.high<<8|255, c.value<<8|uint32(c.take(1)[0])
	}
	return bit
}

type estimate struct{ P, N int }

func (e *estimate) chance() int { return e.P >> 6 }

func (e *estimate) learn(bit, limit int) {
	e.P += (bit*(1<<22-1) - e.P) >> bitlen(e.N)
	e.N = min(e.N+1, limit)
}

type match struct{ place, length, misses int }

// entry returns what a map has for a key, which at first is start.
func entry[K comparable, V any](m map[K]*V, key K, start V) *V {
	v := m[key]
	if v == nil {
		v = new(V)
		*v, m[key] = start, v
	}
	return v
}

type mixModel struct {
	coder
	B         []byte // so far: t is its length
	T         int
	matches   [2]match
	slots     [2]map[uint64]int
	estimates map[uint64]*estimate
	contexts
	mixing
}

func decodeMix(data []byte, n int) ([]byte, error) {
	m := &mixModel{
		coder: coder{data: data}, T: min(max(bitlen(n-1)+5, 16), 26),
		slots: [2]map[uint64]int{{}, {}}, estimates: map[uint64]*estimate{}, contexts: newContexts(), mixing: newMixing(),
	}
	filter := m.take(1)[0]
	if filter > 1 {
		return nil, corrupt("filter")
	}
	for len(m.B) < n && !m.ranOut {
		header := le.Uint32(m.take(4))
		switch length, kind := int(header%(1<<24))+1, header>>24; {
		case len(m.B)+length > n:
			return nil, corrupt("a run passes the raw length")
		case kind > 1:
			return nil, corrupt("kind of run")
		case kind == 1:
			m.storedRun(m.take(length))
		default:
			m.low, m.high, m.value = 0, 1<<32-1, binary.BigEndian.Uint32(m.take(4))
			for ; length > 0 && !m.ranOut; length-- {
				m.modelledByte()
			}
			if !m.ranOut && m.value != m.low {
				return nil, corrupt("a run does not end with the four bytes of low")
			}
		}
	}
	if m.ranOut {
		return nil, errRanOut
	} else if len(m.data) > 0 {
		return nil, corrupt("bytes to spare")
	}
	if filter == 1 {
		restoreDistances(m.B)
	}
	return m.B, nil
}

func restoreDistances(B []byte) {
	for i := 2; i <= len(B)-5; i++ {
		loads := B[i]&0xC7 == 0x05 && (B[i-1] == 0x8B || B[i-1] == 0x8D) && B[i-2]>>4 == 4
		if (B[i+4] == 0 || B[i+4] == 0xFF) && (B[i] == 0xE8 || loads) {
			x := (binary.BigEndian.Uint32([]byte{B[i+4], B[i+1], B[i+2], B[i+3]}) - uint32(i)) % (1 << 25)
			le.PutUint32(B[i+1:], x|x>>24*0xFE000000)
		}
	}
}

// c returns the byte i before t.
func (m *mixModel) c(i int) int {
	if i > len(m.B) {
		return 0
	}
	return int(m.B[len(m.B)-i])
}

// cs returns the tuple of c(from) to c(to).
func (m *mixModel) cs(from, to int) (x uint64) {
	for i := to; i >= from; i-- {
		x = x<<8 + uint64(m.c(i))
	}
	return x
}

func (m *mixModel) slot(match int) uint64 {
	if match == 0 {
		return hash(m.cs(1, 5)) >> (69 - m.T)
	}
	return hash(hash(m.cs(1, 8))+m.cs(9, 12)) >> (69 - m.T)
}

func (m *mixModel) expects(x match) int {
	if x.place == 0 {
		return 0
	}
	return 256 + int(m.B[x.place])
}

func (m *mixModel) storedRun(run []byte) {
	for i, b := range run {
		if i > 0 && i%32 == 0 {
			m.slots[1][m.slot(1)] = len(m.B)
		}
		m.B = append(m.B, b)
	}
	m.matches = [2]match{}
}

func (m *mixModel) modelledByte() {
	t := len(m.B)
	for i, need := range [2]int{5, 12} {
		if q := m.slots[i][m.slot(i)]; m.matches[i].length < need && q != m.matches[i].place {
			equal := 0
			for equal < min(q, 32) && m.B[q-1-equal] == m.B[t-1-equal] {
				equal++
			}
			if equal >= need {
				m.matches[i] = match{q, equal, 0}
			}
		}
		m.slots[i][m.slot(i)] = t
	}

	lead, other := m.matches[1], m.matches[0]
	if other.length > lead.length || lead.place == 0 {
		lead, other = other, lead
	}
	L, E, F := lead.length, m.expects(lead), m.expects(other)

	b, refuted := -1, false
	var shortcut *estimate
	if L >= 8 {
		situation := one(L >= 32) + one(L >= 64) + one(L >= 256) + 4*one(E == F)
		shortcut = entry(m.estimates, hash(tuple(m.c(1), m.c(2), E%256, situation))>>48, estimate{3_840_000, 2})
		if p := shortcut.chance(); p > 65200 {
			if refuted = m.decide(min(p, 65528)) == 0; !refuted {
				b = E % 256
			}
		}
	}
	if b < 0 {
		b = m.mix(lead, other, refuted)
	}
	if shortcut != nil {
		shortcut.learn(one(b == E%256), 32)
	}

	for i, x := range m.matches {
		switch {
		case x.place == 0:
		case m.expects(x) == 256+b:
			m.matches[i] = match{x.place + 1, x.length + 1, x.misses}
		case x.misses == 8:
			m.matches[i] = match{}
		default:
			m.matches[i] = match{x.place + 1, 0, x.misses + 1}
		}
	}
	m.takeByte(b)
	m.B = append(m.B, byte(b))
}
