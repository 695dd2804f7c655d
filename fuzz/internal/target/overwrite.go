package target

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack"
)

// overwrite writes one archive over another, whose id differs in any number of bits, and then flips bits in both.
// If the product heals the newer one when that is cut out, it must not pass it over in the whole. Nor if it finds
// its length, and the ids are further apart than a wrong vote makes them.
func overwrite(data []byte) bool {
	in := input(data)
	older := readSpecimen(&in, format.ID{1})
	apart := 1 + in.below(64)
	key := specimenKey{idApart(older.id, apart), readProtection(&in), in.byte()}
	how := in.byte()
	if how&1 == 0 { // as with default options, so that the sectors of both stand in line
		key.protection = older.protection
	}
	newer := specimenOf(key)
	written := slices.Clone(newer.archive)
	if len(written) < 2*older.unit()/older.protection.Rows { // The Hamming code undoes so little, and nothing is found in a valid sector.
		return false
	}
	// One write has not arrived, and the older archive has less than half of the bytes there.
	if missed := int(how>>2) * newer.unit(); how&2 != 0 && missed < min(len(older.archive), len(written)) && 2*max(older.unit(), newer.unit()) < len(written) {
		copy(written[missed:][:newer.unit()], older.archive[missed:])
	}
	flips := step{kind: stepFlips, n: in.below(256)}
	both := flips.apply(slices.Concat(written, older.archive[min(len(written), len(older.archive)):]), uint64(in.uint16()))

	isNewer := func(got reading) bool {
		return got.err == nil && slices.EqualFunc(got.members, newer.members, member.equal)
	}
	cutOut := both[:len(written)]
	heals := isNewer(readMembers(fileSource(cutOut)))
	if newer.hasSameMembers(older) || !heals && (apart <= 8 || !showsLength(cutOut, newer)) {
		return false
	}
	for _, open := range []func([]byte) *unpack.Source{fileSource, pipeSource} {
		got := readMembers(open(both))
		require(got.err != nil || isNewer(got), "success with %q, though a newer archive is found", namesOf(got.members))
		src := open(both)
		src.Choose(newer.id)
		got = readMembers(src)
		require(isNewer(got) || !heals, "the newer archive heals, and choosing it gives %q: %v", namesOf(got.members), got.err)
	}
	return true
}

// showsLength reports whether verifying an input finds an archive's id and size.
func showsLength(input []byte, p *piece) bool {
	reports, _ := with(fileSource(input), verify)
	return len(reports) == 1 && reports[0].ID == p.id && reports[0].Layout.Size() == int64(len(p.archive))
}

// idApart returns an id that differs from another in so many bits.
func idApart(id format.ID, bits int) (other format.ID) {
	word := binary.LittleEndian.Uint64(id[:])
	for _, bit := range rand.New(rand.NewPCG(uint64(bits), 0)).Perm(64)[:bits] {
		word ^= 1 << bit
	}
	binary.LittleEndian.PutUint64(other[:], word)
	return other
}

func overwriteSeeds() (seeds [][]byte) {
	for i := range byte(16) {
		seeds = append(seeds, []byte{3 * (i % 2), 0, 0, 0, 9, 1 + 2*i, i % 4, 0, 0, 0, 0, i % 4, 40 + 10*i, i, 0})
	}
	return seeds
}
