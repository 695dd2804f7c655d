package heal

import (
	"testing"

	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
)

func TestCacheKeepsThreeSpansAndFurtherSmallOnes(t *testing.T) {
	for sectors, want := range map[int64]int{2: 19, 2000: 6, 10_000: 3} {
		g := geometry.Geometry{Shape: geometry.ShapeOf(512, 512), Permille: 100, Span: sectors}
		l := geometry.NewLayout(g, 30*sectors*g.Payload())
		a := New(t.Context(), Config{Identity: geometry.Identity{Geometry: g}, Length: l.Length, Cache: NewCache()}, nil)
		var results []*spanResult
		for position := int64(0); position < l.Total; {
			span, _ := l.Stripe(position)
			results, position = append(results, a.resultOf(&l, span)), span.At+span.Stripes*span.Parity
		}
		for i, s := range results {
			if age := len(results) - i; s.closed.Load() != (age > want) {
				t.Errorf("spans of %d sectors: number %d from the last is closed: %v", sectors, age, s.closed.Load())
			}
		}
		a.Cache.Close()
	}
}
