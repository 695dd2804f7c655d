package stripes

import (
	"slices"
	"testing"

	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
)

func standard(length int64) *geometry.Layout {
	g := geometry.Geometry{Shape: geometry.ShapeOf(4096, 512), Permille: 100}
	g.Span = geometry.CeilDiv(64<<30, g.Payload())
	l := geometry.NewLayout(g, length)
	return &l
}

func TestWideGroupsAscendInLongPieces(t *testing.T) {
	for _, length := range []int64{1<<30 + 1<<20, 2500 << 20, 4 << 30, 50e9, 100e9} {
		l, pool := standard(length), NewPool(2)
		s, w := l.Last, &Worker{Stripes: make([]Stripe, 128)}
		groups := pool.Groups(l, s)
		for _, i := range []int64{0, groups - 1} {
			g := GroupOf(l, s, i, groups)
			if memory := int64(g.Count) * stripeMemory(l, s, g.parts()); !IsWide(l, s) || memory > 340<<20 || g.Count < min(64, int(s.Stripes)) {
				t.Fatalf("%d bytes: %d of %d stripes in a group", length, g.Count, s.Stripes)
			}
			w.list(g, 0, s.Depth, false)
			pieces := int64(0)
			_ = Runs(w.Positions, 1, func(int, int) error { pieces++; return nil })
			// In one round of every so many as there are groups, the piece wraps around.
			if most := s.Depth + 2*s.Depth/groups; !slices.IsSorted(w.Positions) || pieces > most {
				t.Errorf("%d bytes: %d pieces, want %d at most, ascending", length, pieces, most)
			}
		}
	}
}

func TestPiecesAreLongEnoughOnAverage(t *testing.T) {
	for _, length := range []int64{1<<30 + 1<<20, 2e9, 3500e6, 4 << 30, 5e9, 6e9, 7e9, 10e9} {
		l, pool, w := standard(length), NewPool(2), &Worker{Stripes: make([]Stripe, 128)}
		groups, pieces := pool.Groups(l, l.Last), int64(0)
		for i := range groups {
			w.list(GroupOf(l, l.Last, i, groups), 0, l.Last.Depth, false)
			_ = Runs(w.Positions, 1, func(int, int) error { pieces++; return nil })
		}
		if mean := l.Data * l.Size() / pieces; mean < pieceBytes {
			t.Errorf("%d bytes: pieces of %d KiB", length, mean>>10)
		}
	}
}

func TestGroupsCoverEverySectorOnce(t *testing.T) {
	for _, length := range []int64{1, 30e6, 200e6, 3e9} {
		l, pool, w := standard(length), NewPool(2), &Worker{Stripes: make([]Stripe, 128)}
		seen, groups := make([]int, l.Total), pool.Groups(l, l.Last)
		for i := range groups {
			g := GroupOf(l, l.Last, i, groups)
			w.list(g, 0, g.Span.Depth, false)
			data := slices.Clone(w.Positions)
			w.list(g, 0, g.Span.Parity, true)
			for _, position := range append(data, w.Positions...) {
				seen[position]++
			}
		}
		if slices.Min(seen) != 1 || slices.Max(seen) != 1 {
			t.Errorf("%d bytes: sectors are met from %d to %d times", length, slices.Min(seen), slices.Max(seen))
		}
	}
}
