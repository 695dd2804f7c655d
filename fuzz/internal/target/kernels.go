package target

import (
	"bytes"
	"errors"
	"slices"

	"github.com/cespare/xxhash/v2"
	"github.com/klauspost/cpuid/v2"
	"github.com/klauspost/reedsolomon"

	"github.com/hamper-archive/hamper/format/hamming"
	"github.com/hamper-archive/hamper/format/parity"
)

// hammingCode flips chosen bits of a sector. One error in each column must be
// mended, and nothing but the original may ever be accepted.
func hammingCode(data []byte) bool {
	in := input(data)
	size, rows := 512<<in.below(5), 8<<in.below(7)
	code := must(hamming.New(size, rows))
	sealed := noise(in.byte(), size)
	plain := slices.Clone(sealed)
	code.Seal(sealed)
	plainly(func() { code.Seal(plain) })
	require(bytes.Equal(sealed, plain), "the fast and plain kernels seal differently")

	damaged, columns, worst := slices.Clone(sealed), make(map[int]int), 0
	for len(in) > 0 {
		bit := in.uint16() % (8 * size)
		damaged[bit/8] ^= 1 << (bit % 8)
		column := bit % (8 * size / rows)
		columns[column]++
		worst = max(worst, columns[column])
	}
	sum := xxhash.Sum64(sealed[:code.DataLen()])
	mend := func() bool {
		sector := slices.Clone(damaged)
		_, ok := code.Mend(sector, func() bool { return xxhash.Sum64(sector[:code.DataLen()]) == sum }, 256)
		require(!ok || bytes.Equal(sector, sealed), "a sector was mended wrongly")
		return ok
	}
	ok := mend()
	require(ok || worst > 1, "single errors were not corrected")
	plainly(func() { require(mend() == ok, "the fast and plain kernels mend differently") })
	return ok
}

func hammingSeeds() (seeds [][]byte) {
	for rows := range byte(7) {
		seeds = append(seeds, []byte{rows, rows, 1}, []byte{3, rows, 2, 5, 0, 6, 0, 5, 16})
	}
	return seeds
}

// parityCode compares the parity with the Leopard library's, and rebuilds
// chosen losses, with any of the kernels that this processor runs.
func parityCode(data []byte) bool {
	in := input(data)
	k, m, size := 1+in.uint16()%600, 1+in.below(150), 64*(1+in.below(5))
	seed := in.byte()
	missing := []cpuid.FeatureID{cpuid.AVX512F, cpuid.GFNI, cpuid.AVX2}[:seed%4]
	shards := slices.Collect(slices.Chunk(noise(seed, (k+m)*size), size))
	want := slices.Collect(slices.Chunk(slices.Concat(shards...), size))
	var coder parity.Coder
	lacking(func() { succeed(coder.Encode(shards[:k], shards[k:])) }, missing...) // the coder keeps its kernels
	library := must(reedsolomon.New(k, m, reedsolomon.WithLeopardGF16(true), reedsolomon.WithInversionCache(false)))
	succeed(library.Encode(want))
	require(slices.EqualFunc(shards, want, bytes.Equal), "the parity of %d+%d differs from the library's", k, m)

	lost, count := make([]bool, k+m), 0
	for len(in) > 0 {
		for i, run := in.uint16()%(k+m), in.below(64); run >= 0 && i < k+m; i, run = i+1, run-1 {
			if !lost[i] {
				lost[i], count = true, count+1
				clear(shards[i])
			}
		}
	}
	err := coder.Rebuild(shards[:k], shards[k:], lost)
	if count > m && slices.Contains(lost[:k], true) {
		require(errors.Is(err, parity.ErrTooFew), "%d losses with %d parity shards: %v", count, m, err)
		return false
	}
	require(err == nil && slices.EqualFunc(shards[:k], want[:k], bytes.Equal), "%d losses in %d+%d were not rebuilt: %v", count, k, m, err)
	return true
}

func paritySeeds() [][]byte {
	return [][]byte{{0, 0, 0, 0, 1, 0, 0, 0}, {9, 0, 3, 1, 2, 2, 0, 1, 11, 0, 0}, {0, 2, 70, 2, 3, 100, 0, 40, 250, 1, 20}, {4, 0, 90, 0, 4, 0, 0, 50}}
}
