package target

import (
	"bytes"
	"cmp"
	"io"
	"maps"
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/hamper-archive/hamper/format/armor"
)

// The specification lets a reader mend as much or as little as it likes, and the rule applies to what it
// has found. A recovery is a [reference.Recovery] that stands for one such reader. It knows the archives
// of a history as they were written, and leaves damaged text to the product's decoder.
type recovery struct {
	pieces []*piece
	read   []*piece                 // those that the product has shown to heal
	number uint64                   // which reader it is
	known  map[string][]foundSector // by input, for all numbers
}

// The first plainReaders mend the archives that were read and no other, and find all damaged
// sectors of those or none. The rest choose at random.
const plainReaders, readers = 4, 64

// A foundSector is a sector of an archive whose header an input has, but for a few bits.
type foundSector struct {
	*piece
	offset, address int
}

func (f foundSector) written() []byte { return f.archive[f.offset:][:f.unit()] }

// chance returns a number below n that is fixed for the reader and a key.
func (r recovery) chance(key, n int) int { return rand.New(rand.NewPCG(r.number, uint64(key))).IntN(n) }

func (r recovery) mends(p *piece) bool {
	return slices.Contains(r.read, p) || r.number >= plainReaders && r.chance(len(p.archive), 2) == 0
}

func (r recovery) Mended() (archives [][]byte) {
	for _, p := range r.pieces {
		if p.isProtected() && r.mends(p) {
			archives = append(archives, p.archive)
		}
	}
	return archives
}

func (r recovery) MendsEarly(address int64) bool {
	if r.number < plainReaders {
		return r.number%2 == 1
	}
	return r.chance(int(address), 2) == 0
}

// Sectors returns none, some or all of each run.
func (r recovery) Sectors(input []byte) map[int64][]byte {
	if _, ok := r.known[string(input)]; !ok {
		r.known[string(input)] = r.findSectors(input)
	}
	sectors := map[int64][]byte{}
	for _, f := range r.known[string(input)] {
		quarters := []int{0, 0, 2, 3, 4, 4}[r.chance(^(f.address-f.offset), 6)]
		if r.number < plainReaders {
			quarters = 4 * int(r.number/2)
		}
		if slices.Contains(r.read, f.piece) && r.chance(f.address, 4) < quarters {
			sectors[int64(f.address)] = f.written()
		}
	}
	return sectors
}

// findSectors returns, for each address with something like a header, the sector that the input has most of there.
func (r recovery) findSectors(input []byte) (found []foundSector) {
	const headerSize, mostFlipped, mostInMagic = 40, 16, 5
	for at := 0; at+headerSize <= len(input); at++ {
		if distance(input[at:], []byte("\x89HMS")) > mostInMagic {
			continue
		}
		distances := map[foundSector]int{}
		for _, p := range r.pieces {
			for offset := 0; p.isProtected() && at+p.unit() <= len(input) && offset < len(p.archive); offset += p.unit() {
				if d := distance(input[at:], p.archive[offset:][:headerSize]); d <= mostFlipped {
					distances[foundSector{p, offset, at}] = d
				}
			}
		}
		if len(distances) == 0 {
			continue
		}
		least := slices.Min(slices.Collect(maps.Values(distances)))
		maps.DeleteFunc(distances, func(_ foundSector, d int) bool { return d > least+2 })
		found = append(found, slices.MinFunc(slices.Collect(maps.Keys(distances)), func(a, b foundSector) int {
			return cmp.Or(cmp.Compare(distance(input[at:], a.written())*b.unit(), distance(input[at:], b.written())*a.unit()), bytes.Compare(a.written(), b.written()))
		}))
	}
	return found
}

// distance counts the bits in which the start of a differs from b.
func distance(a, b []byte) (n int) {
	for i := range b {
		n += bits.OnesCount8(a[i] ^ b[i])
	}
	return n
}

func (recovery) IsText(input []byte) bool {
	return armor.Detect(input[:min(len(input), armor.HeadSize)])
}

func (recovery) Text(text []byte) (decoded []byte, parts []int64) {
	decoded = must(io.ReadAll(armor.NewPartReader(bytes.NewReader(text), func(at int64) { parts = append(parts, at) })))
	return decoded, parts
}
