package adaptive

import (
	"testing"

	"pgregory.net/rapid"
)

func TestInvariants(t *testing.T) {
	for name, rule := range map[string]Rule{"fgk": FGK, "vitter": Vitter} {
		t.Run(name, rapid.MakeCheck(func(t *rapid.T) {
			top := rapid.IntRange(0, 255).Draw(t, "top")
			tr, counts := newTree(), make(map[int]uint64)
			for _, symbol := range rapid.SliceOfN(rapid.IntRange(0, top), 300, 1500).Draw(t, "symbols") {
				tr.update(symbol, rule)
				counts[symbol]++
				checkTree(t, tr, rule, counts)
			}
		}))
	}
}

func checkTree(t *rapid.T, tr *tree, rule Rule, counts map[int]uint64) {
	last := int(tr.slot[nyt])
	if last != 2*len(counts) {
		t.Fatalf("NYT is in slot %d with %d symbols", last, len(counts))
	}
	weight := func(slot int16) uint64 { return tr.rank[slot] / 2 }
	for slot := range int16(last + 1) {
		down := tr.down[slot]
		if down < 0 {
			if tr.slot[^down] != slot || tr.rank[slot] != 2*counts[int(^down)] {
				t.Fatalf("the leaf in slot %d is wrong", slot)
			}
		} else if down%2 != 1 || down <= slot || tr.parent[down] != slot || tr.parent[down+1] != slot ||
			tr.rank[slot] != 2*(weight(down)+weight(down+1))+1 {
			t.Fatalf("the node in slot %d is not the sum of its children", slot)
		}
		if slot > 0 && weight(slot-1) < weight(slot) {
			t.Fatalf("the sibling property fails at slot %d", slot)
		}
		if slot > 0 && rule == Vitter && tr.rank[slot-1] < tr.rank[slot] {
			t.Fatalf("a leaf is ahead of an internal node of its weight at slot %d", slot)
		}
	}
}
