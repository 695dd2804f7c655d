package adaptive

// A Rule is a way to keep the tree a Huffman tree as the counts grow.
type Rule uint8

// The update rules.
const (
	FGK    Rule = iota // Faller, Gallager and Knuth
	Vitter             // Vitter's algorithm Λ
)

const (
	nyt      = 256 // the symbol of the not-yet-transmitted leaf
	maxNodes = 2*(nyt+1) - 1
)

// A tree keeps its nodes in slots, by falling weight. The root is in slot 0 and
// the NYT leaf in the last. Siblings share an odd slot (bit 1) and the next
// (bit 0). A node that moves takes its subtree along.
type tree struct {
	// rank is twice the weight, plus 1 for an internal node. Under Vitter's
	// rule the ranks fall from slot to slot too.
	rank [maxNodes]uint64
	// down is an internal node's odd child slot, or the complement of a leaf's symbol.
	down   [maxNodes]int16
	parent [maxNodes]int16 // belongs to the slot, not to the node in it
	slot   [nyt + 1]int16  // of each symbol's leaf; 0 if it has none yet
}

func newTree() *tree {
	t := new(tree)
	t.down[0] = ^nyt
	return t
}

// path returns the codeword of a slot, its first bit highest. Huffman trees
// over fewer than 10^11 symbols are less than 56 deep.
func (t *tree) path(slot int) (code uint64, length uint) {
	for ; slot != 0; slot = int(t.parent[slot]) {
		code |= uint64(slot&1) << (length & 63)
		length++
	}
	return code, length
}

// update counts one more occurrence of symbol.
func (t *tree) update(symbol int, rule Rule) {
	q := int(t.slot[symbol])
	if q == 0 {
		q = t.split(symbol)
	}
	if rule == FGK {
		t.updateFGK(q)
	} else {
		t.updateVitter(q, symbol)
	}
}

// split gives the NYT leaf two children of weight 0, and returns symbol's.
func (t *tree) split(symbol int) int {
	old := int(t.slot[nyt])
	t.place(old+1, 0, ^int16(symbol))
	t.place(old+2, 0, ^nyt)
	t.place(old, 1, int16(old+1))
	return old + 1
}

func (t *tree) place(slot int, rank uint64, down int16) {
	t.rank[slot], t.down[slot] = rank, down
	if down < 0 {
		t.slot[^down] = int16(slot)
	} else {
		t.parent[down], t.parent[down+1] = int16(slot), int16(slot)
	}
}

func (t *tree) swap(a, b int) {
	rank, down := t.rank[a], t.down[a]
	t.place(a, t.rank[b], t.down[b])
	t.place(b, rank, down)
}

// firstUpTo returns the first slot, at most q, whose rank is no more than limit.
func (t *tree) firstUpTo(limit uint64, q int) int {
	low := 0
	for low < q {
		if mid := (low + q) / 2; t.rank[mid] <= limit {
			q = mid
		} else {
			low = mid + 1
		}
	}
	return q
}

func (t *tree) updateFGK(q int) {
	for ; q != 0; q = int(t.parent[q]) {
		if sameWeight := t.rank[q] | 1; t.rank[q-1] <= sameWeight {
			if leader := t.firstUpTo(sameWeight, q); leader != int(t.parent[q]) {
				t.swap(q, leader)
				q = leader
			}
		}
		t.rank[q] += 2
	}
	t.rank[0] += 2
}

func (t *tree) updateVitter(q, symbol int) {
	if t.rank[q-1] == t.rank[q] {
		leader := t.firstUpTo(t.rank[q], q)
		t.swap(q, leader)
		q = leader
	}
	// The sibling of NYT weighs as much as its parent, and must not slide past
	// it: it waits until the parent has grown.
	waits := q+1 == int(t.slot[nyt])
	if waits {
		q = int(t.parent[q])
	}
	for q != 0 {
		if t.rank[q-1] > t.rank[q]+1 {
			t.rank[q] += 2
			q = int(t.parent[q])
		} else {
			q = t.slideAndIncrement(q)
		}
	}
	t.rank[0] += 2
	if waits {
		t.slideAndIncrement(int(t.slot[symbol]))
	}
}

// slideAndIncrement moves the node in slot q ahead of those that it is about to
// outrank, adds 1 to its weight, and returns the slot that has to grow next.
func (t *tree) slideAndIncrement(q int) int {
	rank, down, from := t.rank[q], t.down[q], q
	for ; q > 1 && t.rank[q-1] == rank+1; q-- {
		t.place(q, t.rank[q-1], t.down[q-1])
	}
	t.place(q, rank+2, down)
	if down < 0 {
		return int(t.parent[q])
	}
	return int(t.parent[from])
}
