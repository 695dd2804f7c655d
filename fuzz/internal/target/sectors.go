package target

import (
	"bytes"
	"errors"
	"os"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/hamming"
	"github.com/hamper-archive/hamper/fuzz/damage"
	"github.com/hamper-archive/hamper/unpack"
)

func repair(src *unpack.Source) ([]byte, error) {
	var out bytes.Buffer
	_, err := unpack.Repair(ctx, src, unpack.RepairOptions{Writer: &out})
	return out.Bytes(), err
}

// readDamaged returns one protected archive after any damage.
func readDamaged(in input) *history {
	p := readSpecimen(&in, format.ID{1})
	return historyOf(section{piece: p, bytes: p.archive, heals: true}).harm(&in, 6)
}

// heal does any damage to an archive. The outcome must be the original, or what the rule says.
func heal(data []byte) bool { return readDamaged(data).checkByRule(false) }

func healSeeds() (seeds [][]byte) {
	for kind := range byte(stepKinds) {
		seeds = append(seeds, []byte{0, kind, 0, kind % 2, 3, kind, 0, 100, 9, 3})
	}
	return append(seeds, []byte{3, 2, 0, 0, 9}, []byte{0, 0, 2, 0, 3, 6, 0, 50, 200, 2}, []byte{2, 0, 1, 3, 0, 9, 0, 0, 255, 6})
}

// margin does only damage that is promised to heal: one lost or unreadable run
// within the archive's stated burst, and one flipped bit in any sector.
func margin(data []byte) bool {
	in := input(data)
	s := readSpecimen(&in, format.ID{1})
	how, n := in.below(4), s.burst*(255-in.below(256))/255
	at := max(0, min(int(int64(len(s.archive))*int64(in.uint16())>>16), len(s.archive)-n))
	damaged := slices.Clone(s.archive)
	for sector := range slices.Chunk(damaged, s.protection.SectorSize) {
		if bit := in.uint16() % (8 * len(sector)); bit > 0 {
			sector[bit/8] ^= 1 << (bit % 8)
		}
	}
	var bad []damage.Range
	switch how {
	case 0:
		clear(damaged[at : at+n])
	case 1:
		copy(damaged[at:], noise(1, n))
	case 2:
		damaged = slices.Delete(damaged, at, at+n)
	case 3:
		bad = append(bad, damage.Range{Start: int64(at), End: int64(at + n)})
	}
	open := func() *unpack.Source {
		return unpack.NewSource(damage.NewDisk(bytes.NewReader(damaged), bad...), int64(len(damaged)))
	}
	sources := []*unpack.Source{open()}
	if bad == nil {
		sources = append(sources, pipeSource(damaged))
	}
	for i, src := range sources {
		got := readMembers(src)
		require(got.err == nil, "source %d, %+v: damage %d of %d bytes at %d of %d was not healed: %v", i, s.protection, how, n, at, len(s.archive), got.err)
		got.requireTrue(s.members)
	}
	repaired, err := with(open(), repair)
	require(err == nil && bytes.Equal(repaired, s.archive), "%+v: damage %d of %d bytes at %d of %d was not repaired: %v", s.protection, how, n, at, len(s.archive), err)
	return true
}

func marginSeeds() (seeds [][]byte) {
	for i := range byte(8) {
		seeds = append(seeds, []byte{i / 2, i, i % 2, i / 4, 5, i, 0, 0, i * 36, 1, 0, 70, 1})
	}
	return seeds
}

// sealedSectors changes fields and payloads of sectors, and then gives them
// valid checksums and check rows. Whatever they claim, the blocks' checksums
// must keep wrong bytes out.
func sealedSectors(data []byte) bool {
	in := input(data)
	s := readSpecimen(&in, format.ID{1})
	code := must(hamming.New(s.protection.SectorSize, s.protection.Rows))
	sumAt := code.DataLen() - 8
	forged := slices.Clone(s.archive)
	sectors := slices.Collect(slices.Chunk(forged, s.protection.SectorSize))
	for range min(in.below(8), len(in)) {
		first, count, at := in.below(256)%len(sectors), 255-in.below(256), in.below(128)
		change := in.take(1 + in.below(8))
		for _, sector := range sectors[first:min(len(sectors), first+count+1)] {
			for i, b := range change {
				sector[at+i] ^= b
			}
			le.PutUint64(sector[sumAt:], xxhash.Sum64(sector[:sumAt]))
			code.Seal(sector)
		}
	}
	forged = harm(&in, forged, 2)
	file, pipe := examine(forged)
	file.requireAmong(s.members)
	pipe.requireAmong(s.members)
	require(file.err != nil || len(file.members) >= len(s.members), "success with %d of %d members", len(file.members), len(s.members))
	if repaired, err := with(fileSource(forged), repair); err == nil {
		got := readMembers(fileSource(repaired))
		require(got.err == nil, "repair succeeds, and gives an archive that fails: %v", got.err)
		got.requireAmong(s.members)
	}
	return file.err == nil
}

func sealedSectorsSeeds() (seeds [][]byte) {
	for _, at := range []byte{4, 5, 6, 7, 8, 16, 20, 22, 24, 29, 32, 36, 60} { // the fields of the header, and the payload
		seeds = append(seeds, []byte{0, 0, 0, 0, 1, 1, 14, 255, at, 0, 2}, []byte{0, 0, 0, 1, 1, 1, 0, 0, at, 0, 2})
	}
	return append(seeds, []byte{0, 0, 0, 0, 1}, []byte{2, 1, 1, 1, 4}, []byte{3, 2, 0, 0, 1})
}

// scan builds a disk image from pieces of two archives and other data.
func scan(data []byte) bool {
	in := input(data)
	a, b := readSpecimen(&in, format.ID{1}), readSpecimen(&in, format.ID{2})
	sources := [][]byte{a.archive, b.archive, packed(format.ID{3}, "store", a.members), noise(0, 8192), make([]byte, 8192)}
	var image []byte
	for len(in) > 0 && len(image) < 4*maxInput {
		source, unit := pick(&in, sources...), pick(&in, 512, 4096, 97)
		source = source[min(len(source), unit*in.below(256)):]
		image = append(image, source[:min(len(source), unit*(256-in.below(256)))]...)
	}
	file, pipe := examine(image)
	file.requireAmong(slices.Concat(a.members, b.members))
	pipe.requireAmong(slices.Concat(a.members, b.members))
	whole := 0
	inTempDir(func(dir string) {
		rescued, _ := with(fileSource(image), func(src *unpack.Source) ([]unpack.Rescued, error) { return unpack.Rescue(ctx, src, dir) })
		for _, r := range rescued {
			if r.State != unpack.Lost {
				got := must(os.ReadFile(r.Path))
				require(slices.ContainsFunc(sources[:3], func(s []byte) bool { return bytes.Equal(s, got) }), "the rescued archive %v is none of the originals", r.ID)
				whole++
			}
		}
	})
	return whole > 0 && !errors.Is(file.err, errTooMuch)
}

func scanSeeds() [][]byte {
	specimens := []byte{0, 0, 0, 0, 1, 2, 1, 0, 1, 2}
	return [][]byte{
		append(specimens[:10:10], 0, 0, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0),
		append(specimens[:10:10], 3, 2, 0, 250, 0, 0, 7, 0, 1, 0, 0, 250, 4, 0, 0, 254, 0, 0, 0, 249, 1, 0, 6, 0),
		append(specimens[:10:10], 0, 0, 0, 0, 0, 0, 0, 0),
		append(specimens[:10:10], 1, 0, 0, 252, 0, 0, 2, 0),
	}
}
