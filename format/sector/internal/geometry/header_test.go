package geometry

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestMayMendRefusesNoiseAndNothingThatMends(t *testing.T) {
	source := rand.NewChaCha8([32]byte{1})
	rng := rand.New(source)
	for _, shape := range []Shape{ShapeOf(512, 8), ShapeOf(512, 512), ShapeOf(1024, 16), ShapeOf(4096, 64), ShapeOf(4096, 512)} {
		sealer, sector := NewSealer(shape), make([]byte, shape.Size())
		width, mended, passed := len(sector)/shape.Rows(), 0, 0
		for range 200 {
			if _, _ = source.Read(sector); shape.MayMend(sector) { // Reading never fails.
				passed++
			}
			sealer.Seal(sector, Header{Identity: Identity{Geometry: Geometry{Shape: shape}}})
			for range rng.IntN(7) { // errors in the magic, each alone or with another in its column
				bit := rng.IntN(32)
				sector[bit/8] ^= 1 << (bit % 8)
				sector[bit/8%width+width*rng.IntN(shape.Rows())] ^= byte(rng.IntN(2)) << (bit % 8)
			}
			if _, ok := sealer.Mend(slices.Clone(sector), SearchTrials); ok {
				if mended++; !shape.MayMend(sector) {
					t.Fatalf("shape %#x: % x... is refused, but mends", shape, sector[:8])
				}
			}
		}
		if mended < 30 || width >= 8 && passed > 20 {
			t.Errorf("shape %#x: %d of 200 damaged sectors mend, and %d of noise pass", shape, mended, passed)
		}
	}
}
