package reference

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

type node struct {
	weight int
	slot   int // where it stands
	owns   int // the odd slot of an internal node; 0 for a leaf
	symbol int
}

func (n *node) leaf() bool { return n.owns == 0 }

// A tree is the state of an adaptive Huffman code. NYT is in the last slot.
type tree struct {
	slots  []*node
	owners []*node // the parent of each slot
}

func (t *tree) parent(q *node) *node { return t.owners[q.slot] }

func (t *tree) exchange(a, b *node) {
	a.slot, b.slot = b.slot, a.slot
	t.slots[a.slot], t.slots[b.slot] = a, b
}

// split returns the new leaf.
func (t *tree) split(symbol int) *node {
	n := len(t.slots) - 1
	internal, leaf := &node{slot: n, owns: n + 1}, &node{slot: n + 1, symbol: symbol}
	t.slots = append(t.slots[:n], internal, leaf, &node{slot: n + 2})
	t.owners = append(t.owners, internal, internal)
	return leaf
}

func (t *tree) updateFGK(q *node) {
	for q.slot != 0 {
		lowest := t.slots[slices.IndexFunc(t.slots, func(n *node) bool { return n.weight == q.weight })]
		if lowest != t.parent(q) {
			t.exchange(q, lowest)
		}
		q.weight++
		q = t.parent(q)
	}
	q.weight++
}

func (t *tree) raise(p *node) {
	for {
		n := t.slots[p.slot-1]
		passes := p.leaf() && !n.leaf() && n.weight == p.weight || !p.leaf() && n.leaf() && n.weight == p.weight+1
		if !passes {
			break
		}
		t.exchange(p, n)
	}
	p.weight++
}

func (t *tree) updateVitter(leaf *node) {
	q := leaf
	t.exchange(q, t.slots[slices.IndexFunc(t.slots, func(n *node) bool { return n.leaf() && n.weight == q.weight })])
	waits := q.slot == len(t.slots)-2
	if waits {
		q = t.parent(q)
	}
	for q.slot != 0 {
		next := t.parent(q)
		t.raise(q)
		if q.leaf() {
			next = t.parent(q)
		}
		q = next
	}
	q.weight++
	if waits {
		t.raise(leaf)
	}
}

func decodeAdaptive(p parameters, update func(*tree, *node), data []byte, rawLength int) ([]byte, error) {
	if p != (parameters{order: p.order, first: p.first, size: p.size}) || !p.hasOrder() || p.size < 1 || p.first+p.size > 256 {
		return nil, errParameters
	}
	s := bitStream{data: data, order: p.order}
	t := tree{slots: []*node{{}}, owners: []*node{nil}}
	var seen [256]bool
	var raw []byte
	for len(raw) < rawLength && !s.ranOut() {
		q := t.slots[0]
		for !q.leaf() {
			q = t.slots[q.owns+1-s.bit()]
		}
		if q.slot == len(t.slots)-1 {
			symbol := readFixedCode(&s, p.size)
			if seen[symbol] {
				return nil, corrupt("a symbol is new twice")
			}
			seen[symbol], q = true, t.split(symbol)
		}
		raw = append(raw, byte(p.first+q.symbol))
		update(&t, q)
	}
	return raw, s.finish()
}

func readFixedCode(s *bitStream, m int) int {
	e := bits.Len(uint(m)) - 1
	r, v := m-1<<e, 0
	for range e {
		v = v<<1 | s.bit()
	}
	if v < r {
		return 2*v + s.bit()
	}
	return v + r
}

func decodeArithmetic(data []byte, rawLength int) ([]byte, error) {
	if len(data) < 4 {
		return nil, errRanOut
	}
	low, high, value := uint32(0), uint32(1<<32-1), binary.BigEndian.Uint32(data)
	data = data[4:]
	var P [256]int64
	var N [256]uint
	for c := range P {
		P[c], N[c] = 1<<23, 1
	}
	var raw []byte
	for range rawLength {
		c := 1
		for range 8 {
			mid := low + uint32(int64(high-low)*P[c]>>24)
			bit, T := 0, int64(0)
			if value <= mid {
				bit, T, high = 1, 1<<24-1, mid
			} else {
				low = mid + 1
			}
			P[c] += (T - P[c]) >> bits.Len(N[c])
			N[c] = min(N[c]+1, 128)
			c = 2*c + bit
			for low>>24 == high>>24 {
				if len(data) == 0 {
					return nil, errRanOut
				}
				low, high, value = low<<8, high<<8|255, value<<8|uint32(data[0])
				data = data[1:]
			}
		}
		raw = append(raw, byte(c-256))
	}
	if len(data) > 0 || value != low {
		return nil, corrupt("the data does not end with the four bytes of low")
	}
	return raw, nil
}
