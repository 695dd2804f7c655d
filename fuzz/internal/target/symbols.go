package target

import (
	"math/rand/v2"
	"slices"

	"github.com/klauspost/cpuid/v2"

	"github.com/hamper-archive/hamper/format/parity"
)

// lowByte returns the offset in a shard of a symbol place. The high byte is 32 later.
func lowByte(place int) int { return place/32*64 + place%32 }

// spoil changes a shard's symbol in a place.
func spoil(rng *rand.Rand, shard []byte, place int) {
	change := 1 + rng.IntN(1<<16-1)
	shard[lowByte(place)] ^= byte(change)
	shard[lowByte(place)+32] ^= byte(change >> 8)
}

// symbolErrors plants errors and erasures in the places of a stripe, up to the bound
// and beyond, for any of the kernels that this processor runs. Within the bound a
// place must come out right. Beyond it, it must stay as it is or become a codeword.
func symbolErrors(data []byte) bool {
	in := input(data)
	k, m, size := 1+in.uint16()%600, 1+in.below(150), 64*(1+in.below(3))
	seed := in.byte()
	cut := func(b []byte) [][]byte { return slices.Collect(slices.Chunk(b, size)) }
	want := cut(noise(seed, (k+m)*size))
	var coder parity.Coder
	lacking(func() { succeed(coder.Encode(want[:k], want[k:])) }, []cpuid.FeatureID{cpuid.AVX512F, cpuid.GFNI, cpuid.AVX2}[:seed%4]...)

	rng, got := rand.New(rand.NewPCG(uint64(seed), 0)), cut(slices.Concat(want...))
	places, planted := make([]parity.Place, size/2), make([]int, size/2)
	for i := 0; i < len(places) && len(in) > 0; i++ {
		erasures := in.below(m + 2)
		planted[i] = min(max((m-erasures)/2+int(int8(in.byte()))/4, 0), k+m-erasures)
		for n, shard := range rng.Perm(k + m)[:erasures+planted[i]] {
			if spoil(rng, got[shard], i); n < erasures {
				places[i].Erased = append(places[i].Erased, uint16(shard))
			}
		}
	}
	before := cut(slices.Concat(got...))
	succeed(coder.Correct(got[:k], got[k:], places))
	recoded := cut(slices.Concat(got...))
	succeed(coder.Encode(recoded[:k], recoded[k:]))
	for i, p := range places {
		at := lowByte(i)
		like := func(shards [][]byte) bool {
			return slices.EqualFunc(got, shards, func(a, b []byte) bool { return a[at] == b[at] && a[at+32] == b[at+32] })
		}
		ok := p.Errors < 0 && like(before) || p.Errors >= 0 && like(recoded) && 2*p.Errors+len(p.Erased) <= m
		if 2*planted[i]+len(p.Erased) <= m {
			ok = p.Errors == planted[i] && like(want)
		}
		require(ok, "%d errors and %d erasures in %d+%d: a wrong result, with %d errors reported", planted[i], len(p.Erased), k, m, p.Errors)
	}
	return true
}

func symbolErrorsSeeds() (seeds [][]byte) {
	places := []byte{0, 0, 0, 4, 1, 0, 1, 4, 2, 250, 3, 100, 16, 0, 17, 0, 40, 8}
	for i, m := range []byte{0, 1, 15, 16, 70, 127} {
		seeds = append(seeds, append([]byte{50 * byte(i), byte(i % 2), m, byte(i), byte(i)}, places...))
	}
	return seeds
}
