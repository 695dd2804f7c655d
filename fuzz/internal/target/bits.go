package target

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/hamming"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/fuzz/damage"
	"github.com/hamper-archive/hamper/unpack"
)

// bitErrors plants errors that the Hamming code cannot correct all over an archive of
// one stripe, and loses some sectors. While twice the errors of each symbol place plus
// the lost sectors are at most the parity, it must heal. Beyond that, and with random
// flips on top, the outcome must be the original or an error.
func bitErrors(data []byte) bool {
	in := input(data)
	p := sector.Protection{SectorSize: pick(&in, 512, 1024, 4096), Rows: pick(&in, 512, 64, 16), ParityPermille: pick(&in, 100, 500, 2000)}
	s := specimenOf(specimenKey{format.ID{1}, p, in.byte()})
	l := must(with(fileSource(s.archive), verify))[0].Layout
	rng, damaged := rand.New(rand.NewPCG(uint64(in.byte()), 0)), slices.Clone(s.archive)
	sectors := slices.Collect(slices.Chunk(damaged, p.SectorSize))
	lost := min(in.below(l.StripeParity+1), l.StripeData-1)
	excess, pairs, flips := max(in.below(8)-4, 0), 1+in.below(64), max(in.below(256)-128, 0)
	plantPairs(rng, sectors, p, pairs, (l.StripeParity-lost)/2+excess)
	for _, i := range rng.Perm(l.StripeData - 1)[:lost] {
		clear(sectors[i])
	}
	damaged = must(damage.Apply(damaged, 1, fmt.Sprintf("flips=%g", l.FlipRate()*float64(flips)/32)))

	promised := excess == 0 && flips == 0
	for _, src := range []*unpack.Source{fileSource(damaged), pipeSource(damaged)} {
		got := readMembers(src)
		require(got.err == nil || !promised, "%+v: %d pairs of errors in a sector, and %d sectors lost: %v", p, pairs, lost, got.err)
		got.requireTrue(s.members)
	}
	repaired, err := with(fileSource(damaged), repair)
	require(err == nil && bytes.Equal(repaired, s.archive) || err != nil && !promised, "%+v: repair gives other bytes, or fails: %v", p, err)
	return err == nil
}

// plantPairs flips two bits of the payload in up to so many columns of each sector, as
// long as no symbol place has more than limit errors.
func plantPairs(rng *rand.Rand, sectors [][]byte, p sector.Protection, pairs, limit int) {
	const headerSize, sumSize = 40, 8
	width, payload := p.SectorSize/p.Rows, (must(hamming.New(p.SectorSize, p.Rows)).DataLen()-headerSize-sumSize)&^63
	wrong := make([]int, payload/2)
	placeOf := func(at int) int { return at/64*32 + at%32 }
	for _, i := range rng.Perm(len(sectors)) {
		// With errors in most columns, a sector is not told from noise.
		for _, column := range rng.Perm(8 * width)[:min(pairs, 4*width)] {
			rows := rng.Perm(payload / width)
			a, b := rows[0]*width+column/8, rows[1]*width+column/8
			if wrong[placeOf(a)] < limit && wrong[placeOf(b)] < limit && placeOf(a) != placeOf(b) {
				for _, at := range []int{a, b} {
					sectors[i][headerSize+at] ^= 1 << (column % 8)
					wrong[placeOf(at)]++
				}
			}
		}
	}
}

func bitErrorsSeeds() (seeds [][]byte) {
	for i := range byte(9) {
		seeds = append(seeds, []byte{i, i / 3, i + i/3, i, i, i / 2, i % 7, 7 * i, 24 * i})
	}
	return seeds
}
