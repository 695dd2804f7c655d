package extent

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// TestSetAgreesWithBits holds a Set to a model with one flag for each number.
func TestSetAgreesWithBits(t *testing.T) {
	const n = 100
	rng := rand.New(rand.NewPCG(1, 2))
	var s Set
	var model [n + 20]bool
	for range 2000 {
		e, add := Of(rng.Int64N(n), rng.Int64N(12)), rng.IntN(2) == 0
		if add {
			s.Add(e)
		} else {
			s.Remove(e)
		}
		for i := e.Start; i < e.End; i++ {
			model[i] = add
		}
		for i, part := range s {
			if part.Size() == 0 || i > 0 && s[i-1].End >= part.Start {
				t.Fatalf("%v has extents that are empty or touch", s)
			}
		}
		window := Of(rng.Int64N(n), rng.Int64N(20))
		var missing []int64
		for i := window.Start; i < window.End; i++ {
			if !model[i] {
				missing = append(missing, i)
			}
		}
		present := window.Size() - int64(len(missing))
		if got := slices.Collect(s.Missing(window)); !slices.Equal(got, missing) || s.Shared(window) != present || s.Within(window).Size() != present {
			t.Fatalf("%v in %v: missing %v, want %v", s, window, got, missing)
		}
		shuffled := slices.Concat(s, s)
		rng.Shuffle(len(shuffled), func(i, j int) { shuffled[i], shuffled[j] = shuffled[j], shuffled[i] })
		if union := Union(shuffled); !slices.Equal(union, s) {
			t.Fatalf("the union of %v with itself is %v", s, union)
		}
	}
}
