// Package mixer codes a byte as eight decisions, whose chances it mixes from
// what followed the byte's contexts before and from what two matches expect.
// "Context mixing" in spec/FORMAT.md defines it.
package mixer

import (
	"math/bits"
	"sync"
)

// The inputs of the mixer are the contexts, then the matches.
const (
	Contexts = 10
	Matches  = 2
	inputs   = Contexts + Matches
)

// The ranges of the fields of [Hints].
const (
	Modes     = 2
	Strengths = 6
	Columns   = 260
)

const (
	orders     = 4 // the first contexts, of which those seen before are counted
	checkShift = 32
	nibbleStep = 0xD6E8FEB86659FD93 // times the bits so far, is added to each key
	cellLimit  = 512
	tolerance  = 64 // a smaller error changes no weight
)

// Hints are what is known of the next byte.
type Hints struct {
	Keys     [Contexts]uint64 // hashes of the contexts
	Expected [Matches]uint32  // 256 + the byte that a match expects, or 0
	Class    [Matches]uint32  // of the match, below 127
	// These choose sets of weights.
	Mode, Strength, Previous, Column uint32
}

// A cell is what has been learned about one state of one input.
type cell struct {
	estimate Estimate
	weight   int32
}

// A weightSet has a weight for each input, in units of 2^-28, and fills a
// cache line. Weights wrap around.
type weightSet [16]int32

// start is the part of a Mixer that is the same at the start of every block.
type start struct {
	byMatch [Modes][Strengths][orders + 1][9]weightSet
	cells   [Modes][inputs][256]cell
	histories
	squash squashTable
}

// A Mixer is the state of one block.
type Mixer struct {
	byPrefix, byPrevious [Modes][256]weightSet
	byColumn             [Columns][8]weightSet
	start
	Coder
	Hints
	table []byte
	shift uint64 // leaves of a key the number of its line
	coded uint32 // bytes so far
	rate  int32
}

var (
	initial     *start
	initialOnce sync.Once
)

func fillInitial() {
	s := new(start)
	s.fill()
	s.squash.fill()
	var weights weightSet
	for i := range inputs {
		weights[i] = 28 << 20
	}
	for mode := range Modes {
		for strength := range Strengths {
			for seen := range orders + 1 {
				for i := range 9 {
					s.byMatch[mode][strength][seen][i] = weights
				}
			}
		}
		for state := range 256 {
			for i := range Contexts {
				s.cells[mode][i][state].estimate = s.first[state]
			}
			for i := Contexts; i < inputs; i++ {
				s.cells[mode][i][state].estimate = NewEstimate(1<<21, 1)
			}
		}
	}
	initial = s
}

// Reset starts a block, whose histories are kept in table: zeros, a power of two
// of lines. It is fastest if the lines are aligned.
func (m *Mixer) Reset(table []byte, c Coder) {
	initialOnce.Do(fillInitial)
	*m = Mixer{}
	m.start, m.Coder, m.table, m.shift = *initial, c, table, uint64(65-bits.Len(uint(len(table)/LineSize)))
}

// maxCoded is the most data that one byte can take.
const maxCoded = 8 * 4

// Code codes the byte that the hints are for, and returns it. For a decoder, b
// is a guess that only makes it faster when right.
func (m *Mixer) Code(b byte) byte {
	m.rate = int32(96 + 1<<25/(1<<17+m.coded))
	m.coded++
	if !m.Decoding {
		m.reserve(maxCoded)
	}
	return m.code(b)
}

func (m *Mixer) codePlain(b byte) byte {
	prefix := uint32(1) // the bits so far, behind a 1
	for nibble := 1; nibble >= 0; nibble-- {
		var found [Contexts]*[nodes]uint8
		for i, key := range &m.Keys {
			found[i] = m.bucket(key + uint64(prefix)*nibbleStep)
		}
		seen := 0
		for _, bucket := range found[:orders] {
			seen += int(min(bucket[0], 1))
		}
		node := uint32(1)
		for place := 4*nibble + 3; place >= 4*nibble; place-- {
			var states [inputs]uint8
			for i, bucket := range &found {
				states[i] = bucket[node-1]
			}
			votes := uint32(0)
			for i, expected := range m.Expected {
				votes *= 3
				if expected >>= place; expected>>1 == prefix {
					votes += 1 + expected&1
					states[Contexts+i] = uint8(1 + 2*m.Class[i] + expected&1)
				}
			}
			sets := [...]*weightSet{
				&m.byMatch[m.Mode][m.Strength][seen][votes], &m.byPrefix[m.Mode][prefix],
				&m.byPrevious[m.Mode][m.Previous], &m.byColumn[m.Column][place],
			}
			bit := m.decide(&states, &sets, uint32(b>>place&1))
			for i, bucket := range &found {
				bucket[node-1] = m.next[bit][states[i]]
			}
			prefix, node = prefix<<1|bit, node<<1|bit
		}
	}
	return byte(prefix)
}

// decide mixes the inputs, codes a bit and learns from it.
func (m *Mixer) decide(states *[inputs]uint8, sets *[4]*weightSet, bit uint32) uint32 {
	cells, a, b, c, d := &m.cells[m.Mode], sets[0], sets[1], sets[2], sets[3]
	var odds [inputs]int32
	var sum int32
	for i, state := range states {
		cell := cells[i][state]
		odds[i] = stretch(cell.estimate.Chance())
		sum += (cell.weight + a[i] + b[i] + c[i] + d[i]) >> 16 * odds[i]
	}
	chance := uint32(m.squash[maxOdds+min(max(sum>>12, -maxOdds), maxOdds)])
	bit = m.Decide(chance, bit)
	miss := int32(bit<<16-chance) >> 1
	if miss < -tolerance || miss > tolerance {
		miss = (miss*m.rate + 512) >> 10
		for i, state := range states {
			step := odds[i] * miss >> 3
			cells[i][state].weight += step
			a[i] += step
			b[i] += step
			c[i] += step
			d[i] += step
		}
	}
	for i, state := range states {
		e := &cells[i][state].estimate
		*e = e.Learn(bit, cellLimit)
	}
	return bit
}
