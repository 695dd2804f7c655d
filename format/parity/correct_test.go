package parity

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

// plant spoils a place with errors, and with erasures of which some keep their value.
func plant(rng *rand.Rand, shards [][]byte, place, errors, erasures int) (p Place) {
	var chosen []int
	for taken := map[int]bool{}; len(chosen) < errors+erasures; {
		if i := rng.IntN(len(shards)); !taken[i] {
			taken[i], chosen = true, append(chosen, i)
		}
	}
	for n, i := range chosen {
		if n < erasures {
			p.Erased = append(p.Erased, uint16(i))
		}
		if n >= erasures || n%3 != 0 {
			addSymbol(shards[i], lowByte(place), element(1+rng.IntN(groupOrder)))
		}
	}
	return p
}

func samePlace(a, b [][]byte, place int) bool {
	return slices.EqualFunc(a, b, func(x, y []byte) bool { return symbol(x, lowByte(place)) == symbol(y, lowByte(place)) })
}

func TestCorrect(t *testing.T) {
	for _, build := range supported() {
		c := &Coder{transform: transform{kernels: build()}}
		for _, g := range []geometry{
			{1, 1, 64}, {7, 1, 128}, {1, 2, 3968}, {25, 2, 3968}, {3, 17, 192}, {9, 3, 65408}, {64, 64, 64}, {232, 23, 448},
			{30, 31, 128}, {30, 32, 128}, {30, 33, 128}, {100, 700, 64}, {1100, 130, 1600}, {5120, 512, 128}, {4505, 1126, 64}, {65520, 16, 64},
		} {
			t.Run(c.name+"/"+g.String(), func(t *testing.T) { checkCorrect(t, c, g) })
		}
	}
}

// checkCorrect gives the places in turn damage at the bound, below it, beyond it,
// and damage that is to be skipped.
func checkCorrect(t *testing.T, c *Coder, g geometry) {
	rng, want := rand.New(rand.NewPCG(3, 4)), stripe(g.data+g.parity, g.size)
	if err := c.Encode(want[:g.data], want[g.data:]); err != nil {
		t.Fatal(err)
	}
	got, places, planted := clone(want), make([]Place, g.size/2), make([]int, g.size/2)
	for i := range places {
		erasures := []int{0, g.parity, rng.IntN(g.parity + 1)}[min(i/4%5, 2)]
		bound := (g.parity - erasures) / 2
		planted[i] = []int{bound, rng.IntN(bound + 1), bound + 1, bound}[i%4]
		places[i] = plant(rng, got, i, planted[i], erasures)
		places[i].Skip = i%4 == 3
	}
	before := clone(got)
	if err := c.Correct(got[:g.data], got[g.data:], places); err != nil {
		t.Fatal(err)
	}
	recoded := clone(got)
	if err := c.Encode(recoded[:g.data], recoded[g.data:]); err != nil {
		t.Fatal(err)
	}
	for i, p := range places {
		var ok bool
		switch {
		case i%4 < 2:
			ok = p.Errors == planted[i] && samePlace(got, want, i)
		case p.Errors < 0:
			ok = samePlace(got, before, i)
		default: // mistaken, which must be for a codeword within the bound, and with little parity to spare
			ok = !p.Skip && samePlace(got, recoded, i) && 2*p.Errors+len(p.Erased) <= g.parity && g.parity-len(p.Erased) <= 16
		}
		if !ok {
			t.Fatalf("place %d with %d errors and %d erasures: wrong result, with %d errors reported", i, planted[i], len(p.Erased), p.Errors)
		}
	}
}

func TestCorrectRefusesBadPlaces(t *testing.T) {
	var c Coder
	shards, places := stripe(5, 64), make([]Place, 32)
	if c.Correct(shards[:3], shards[3:], places[:31]) == nil {
		t.Error("too few places: accepted")
	}
	places[7].Erased = []uint16{5}
	if c.Correct(shards[:3], shards[3:], places) == nil {
		t.Error("an erasure outside the stripe: accepted")
	}
	places[7].Erased = []uint16{1, 1}
	if err := c.Correct(shards[:3], shards[3:], places); err != nil || places[7].Errors != -1 {
		t.Errorf("a repeated erasure: %v, with %d errors", err, places[7].Errors)
	}
}

func TestCombineEqualsItsTwin(t *testing.T) {
	const high = 200
	src := noise(4 * high)
	for _, build := range supported() {
		k := build()
		for _, factor := range []uint32{0, 1, 2, 0x100, 0x1234, 0xFFFF} {
			got, want := make([]byte, 2*high), make([]byte, 2*high)
			k.combine(&k.table[0], got[3:], src[1:], src[2*high+7:], 96, high, factor)
			combineGo(nil, want[3:], src[1:], src[2*high+7:], 96, high, factor)
			if !bytes.Equal(got, want) {
				t.Errorf("%s: wrong with the factor %#x", k.name, factor)
			}
		}
	}
}

// BenchmarkCorrect plants two thirds of the errors that a stripe can bear.
func BenchmarkCorrect(b *testing.B) {
	for _, build := range supported() {
		c := &Coder{transform: transform{kernels: build()}}
		for _, g := range []geometry{{5120, 512, 512}, {4505, 1126, 512}, {3754, 1877, 448}} {
			b.Run(fmt.Sprintf("%s/%v", c.name, g), func(b *testing.B) {
				rng, damaged, places := rand.New(rand.NewPCG(1, 2)), stripe(g.data+g.parity, g.size), make([]Place, g.size/2)
				if err := c.Encode(damaged[:g.data], damaged[g.data:]); err != nil {
					b.Fatal(err)
				}
				for i := range places {
					plant(rng, damaged, i, g.parity/3, 0)
				}
				shards := clone(damaged)
				b.SetBytes(int64(g.data * g.size))
				for b.Loop() {
					for i := range shards {
						copy(shards[i], damaged[i])
					}
					if err := c.Correct(shards[:g.data], shards[g.data:], places); err != nil || places[0].Errors != g.parity/3 {
						b.Fatal(err, places[0].Errors)
					}
				}
			})
		}
	}
}
