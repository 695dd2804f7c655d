package reference

import "sync"

type history struct {
	count [2]uint8
	last  uint8
}

func (h history) sum() uint8 { return h.count[0] + h.count[1] }

func (h history) after(bit int) history {
	other := [...]uint8{0, 1, 2, 2, 3, 3, 4, 4, 4, 5, 5, 5, 5, 5, 5, 6}[min(h.count[1-bit], 15)]
	if h.count[1-bit] = other; h.count[bit] < [...]uint8{40, 26, 14, 8, 6, 5, 5}[other] {
		h.count[bit]++
	}
	h.last = uint8(bit)
	return h
}

type bucket struct {
	check     uint8
	histories [16]history // from 1
}

type cell struct {
	weight int32
	estimate
}

// A choice names a cell or a set of weights by all that chooses it.
type choice [8]uint8

func choose(terms ...int) (c choice) {
	for i, term := range terms {
		c[i] = uint8(term)
	}
	return c
}

type mixing struct {
	lines map[uint64]*[4]bucket
	cells map[choice]*cell
	sets  map[choice]*[12]int32
	mixed int
}

func newMixing() mixing {
	return mixing{lines: map[uint64]*[4]bucket{}, cells: map[choice]*cell{}, sets: map[choice]*[12]int32{}}
}

func (m *mixModel) bucket(key uint64) *bucket {
	line, check := entry(m.lines, key>>(70-m.T), [4]bucket{}), uint8(key>>32)
	least := &line[0]
	for i := range line {
		if b := &line[i]; b.check == check {
			return b
		} else if b.histories[1].sum() < least.histories[1].sum() {
			least = b
		}
	}
	*least = bucket{check: check}
	return least
}

func (x match) class() int {
	l := x.length
	if l >= 16 {
		l = 11 + bitlen(min(l, 512))
	}
	return 22*min(x.misses, 3) + l
}

func lg(x int) int {
	k := bitlen(x) - 1
	return k<<23 + x<<(23-k)
}

var squashes = sync.OnceValue(func() []int {
	S := make([]int, 4096)
	for x, A := 0, uint64(1<<32); x < len(S); x, A = x+1, A*4283353945>>32 {
		S[x] = int(min(1<<48/(1<<32+A), 65535))
	}
	return S
})

// mix decodes a byte as eight bits.
func (m *mixModel) mix(lead, other match, refuted bool) int {
	mode, L := m.mode(), lead.length
	expected, classes := [2]int{m.expects(lead), m.expects(other)}, [2]int{lead.class(), other.class()}
	strength, rate := one(L > 0)+min(bitlen(L>>3), 3), 96+1<<25/(1<<17+m.mixed)
	if m.mixed++; refuted {
		classes[0], strength = 88, 5
	}
	values, column := m.values(expected[0], expected[1]), [2]int{m.c(2), len(m.B) % 4}[mode]
	var start [12]int32
	for i := range start {
		start[i] = 28 << 20
	}

	u := 1
	for range 2 {
		var buckets [10]*bucket
		for i, value := range values {
			buckets[i] = m.bucket(hash(32*value+uint64(16*mode+i+1)) + uint64(u)*0xD6E8FEB86659FD93)
		}
		known := 0
		for _, b := range buckets[:4] {
			known += one(b.histories[1] != history{})
		}
		for v := 1; v < 16; {
			var states [10]history
			var cells [12]*cell
			for i, b := range buckets {
				states[i] = b.histories[v]
				z, o := int(states[i].count[0]), int(states[i].count[1])
				cells[i] = entry(m.cells, choose(mode, i, z, o, int(states[i].last)), cell{0, estimate{(5*o + 2) << 22 / (5*z + 5*o + 4), 8}})
			}
			var votes [2]int
			for i, e := range expected {
				state := choose(mode, 10+i)
				if e>>(9-bitlen(u)) == u {
					votes[i] = 1 + e>>(8-bitlen(u))%2
					state = choose(mode, 10+i, classes[i], votes[i])
				}
				cells[10+i] = entry(m.cells, state, cell{0, estimate{1 << 21, 1}})
			}
			bit := m.mixBit(cells, rate, [4]*[12]int32{
				entry(m.sets, choose('a', mode, strength, known, votes[0], votes[1]), start),
				entry(m.sets, choose('b', mode, u), [12]int32{}),
				entry(m.sets, choose('c', mode, m.c(1)), [12]int32{}),
				entry(m.sets, choose('d', mode, bitlen(u), column), [12]int32{}),
			})
			for i, b := range buckets {
				b.histories[v] = states[i].after(bit)
			}
			u, v = 2*u+bit, 2*v+bit
		}
	}
	return u - 256
}

// mixBit decides a bit, and lets the weights and the cells learn it.
func (m *mixModel) mixBit(cells [12]*cell, rate int, sets [4]*[12]int32) int {
	var odds [12]int
	sum := 0
	for i, c := range cells {
		odds[i] = (lg(c.chance()+1) - lg(65536-c.chance())) >> 15
		W := c.weight + sets[0][i] + sets[1][i] + sets[2][i] + sets[3][i]
		sum += int(W>>16) * odds[i]
	}
	x := min(max(sum>>12, -4095), 4095)
	S := squashes()[max(x, -x)]
	if x < 0 {
		S = 65536 - S
	}
	bit := m.decide(S)
	e := (65536*bit - S) >> 1
	for i, c := range cells {
		if e > 64 || e < -64 {
			step := int32(odds[i] * ((e*rate + 512) >> 10) >> 3)
			c.weight += step
			for _, set := range sets {
				set[i] += step
			}
		}
		c.learn(bit, 512)
	}
	return bit
}
