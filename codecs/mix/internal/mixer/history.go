package mixer

import "slices"

// A history sums up the bits that followed one context: about how many of each
// there were, with the recent ones counting more, and which came last.
type history struct {
	count [2]uint8
	last  uint8
}

func (h history) after(bit uint8) history {
	other := &h.count[1-bit]
	switch n := *other; {
	case n >= 15:
		*other = 6
	case n >= 9:
		*other = 5
	case n >= 6:
		*other = 4
	case n >= 4:
		*other = 3
	case n == 3:
		*other = 2
	}
	if h.count[bit] < [...]uint8{40, 26, 14, 8, 6, 5, 5}[*other] {
		h.count[bit]++
	}
	h.last = bit
	return h
}

// histories gives each history that can arise a number that fits in a byte. The
// empty one is 0.
type histories struct {
	next  [2][256]uint8 // after each bit
	total [256]uint8    // of the two counts
	first [256]Estimate // what a history predicts before anything is learned
}

func (t *histories) fill() {
	known := []history{{}}
	for i := 0; i < len(known); i++ {
		h := known[i]
		for bit := range uint8(2) {
			n := slices.Index(known, h.after(bit))
			if n < 0 {
				n, known = len(known), append(known, h.after(bit))
			}
			t.next[bit][i] = uint8(n)
		}
		t.total[i] = h.count[0] + h.count[1]
		t.first[i] = NewEstimate((5*uint32(h.count[1])+2)<<22/(5*uint32(t.total[i])+4), 8)
	}
}

const (
	// LineSize is the size of a line of the table of histories, and of a
	// processor's cache line. A line is the checks of its buckets, then the buckets.
	LineSize = 64
	buckets  = 4
	nodes    = 15 // histories in a bucket: one for each proper prefix of four bits
)

// bucket returns the bucket of a context. If there is none, the least used one
// of its line is emptied for it.
func (m *Mixer) bucket(key uint64) *[nodes]uint8 {
	line := (*[LineSize]uint8)(m.table[key>>m.shift*LineSize:])
	at := func(i int) *[nodes]uint8 { return (*[nodes]uint8)(line[buckets+i*nodes:]) }
	check, least := uint8(key>>checkShift), 0
	for i := range buckets {
		if line[i] == check {
			return at(i)
		}
	}
	for i := 1; i < buckets; i++ {
		if m.total[at(i)[0]] < m.total[at(least)[0]] {
			least = i
		}
	}
	line[least], *at(least) = check, [nodes]uint8{}
	return at(least)
}
