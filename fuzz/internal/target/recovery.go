package target

import (
	"bytes"
	"io"
	"math/rand/v2"
	"slices"

	"github.com/hamper-archive/hamper/format/armor"
)

// The specification lets a reader mend as much or as little as it likes, and the rule applies to what it
// has found. A recovery is a [reference.Recovery] that stands for one such reader. It knows the archives
// of a history as they were written, and leaves damaged text to the product's decoder.
type recovery struct {
	pieces []*piece
	read   []*piece         // those that the product has shown to heal
	number uint64           // which reader it is
	known  map[string][]run // by input, for all numbers
}

// The first plainReaders mend the archives that were read and no other. They find the damaged sectors of those in
// no run, in all, in those of three or more, in the largest, or in all but one that is counted from the end; each
// of these with and without the sectors that no other follows. The rest choose at random.
const plainReaders = 48

// readers returns how many are tried on so many bytes, which takes a few seconds at most.
func readers(size int) uint64 { return plainReaders + uint64(min(max(6<<20/(size+1), 32), 1000)) }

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

func (r recovery) Sectors(input []byte) map[int64][]byte {
	runs, ok := r.known[string(input)]
	if !ok {
		runs = slices.DeleteFunc(runsIn(input, r.pieces), func(x run) bool { return !slices.Contains(r.read, x.piece) })
		r.known[string(input)] = runs
	}
	sectors := map[int64][]byte{}
	for i, x := range runs {
		isLargest := !slices.ContainsFunc(runs, func(y run) bool { return y.piece == x.piece && len(y.offsets) > len(x.offsets) })
		finds := []bool{false, true, len(x.offsets) >= 3, isLargest}[r.number/4%4]
		quarters := 4 // of its sectors
		if r.number >= plainReaders {
			finds, quarters = finds || r.chance(^i, 4) == 0, []int{0, 2, 3, 4, 4, 4}[r.chance(x.origin+i, 6)]
		} else if skipped := int(r.number/4) - 4; skipped >= 0 {
			finds = len(runs) == 1 || i != len(runs)-1-skipped
		}
		for _, offset := range x.offsets {
			isFollowed := offset+x.unit() == len(x.archive) || slices.Contains(x.offsets, offset+x.unit())
			if finds && (isFollowed || r.number&2 == 0) && r.chance(x.origin+offset+1, 4) < quarters {
				sectors[int64(x.origin+offset)] = x.sectorAt(offset)
			}
		}
	}
	return sectors
}

func (recovery) IsText(input []byte) bool {
	return armor.Detect(input[:min(len(input), armor.HeadSize)])
}

func (recovery) Text(text []byte) (decoded []byte, parts []int64) {
	decoded = must(io.ReadAll(armor.NewPartReader(bytes.NewReader(text), func(at int64) { parts = append(parts, at) })))
	return decoded, parts
}
