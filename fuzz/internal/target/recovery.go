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
	mender
	pieces []*piece
	read   []*piece         // those that the product has shown to heal
	known  map[string][]run // by input, for all menders
}

// A mender is the choices that such a reader makes.
type mender struct {
	runs         runChoice
	skipped      int    // with allRunsButOne, which one, counted from the end
	onlyFollowed bool   // it finds no damaged sector that no other follows
	onlyPreceded bool   // or that follows no other
	unread       bool   // it finds the damaged sectors of archives that were not read, too
	early        bool   // what it mends is recoverable in the rule too
	seed         uint64 // if not 0, it finds more runs, fewer sectors and other archives at random
}

// A runChoice says in which runs a reader finds damaged sectors.
type runChoice int

const (
	noRun runChoice = iota
	allRuns
	runsOfThree
	largestRuns
	largestOwnRuns
	allRunsButOne
)

// menders returns those that are tried on so many bytes, which takes a few seconds at most. If an id
// is chosen, archives that were not read may have been found.
func menders(size int, chosen bool) (all []mender) {
	const mostSkipped = 8
	for i := range int(allRunsButOne) + mostSkipped {
		for _, onlyFollowed := range []bool{false, true} {
			m := mender{runs: min(runChoice(i), allRunsButOne), skipped: i - int(allRunsButOne), onlyFollowed: onlyFollowed}
			all = append(all, m)
			m.early = true
			all = append(all, m)
		}
	}
	plain := len(all)
	for i := range min(max(6<<20/(size+1), 32), 1000) {
		m := all[i%(4*int(allRunsButOne))]
		m.seed, m.unread = uint64(plain+i), chosen && i%2 == 1
		all = append(all, m)
	}
	if chosen {
		all = slices.Insert(all, 0, mender{runs: allRuns, unread: true})
	}
	return all
}

// chance returns a number below n that is fixed for the mender and a key.
func (m mender) chance(key, n int) int { return rand.New(rand.NewPCG(m.seed, uint64(key))).IntN(n) }

// quarters returns how many in four of the sectors of a run the mender finds.
func (m mender) quarters(runs []run, i int) int {
	x := runs[i]
	isLarger := func(y run) bool { return y.piece == x.piece && len(y.offsets) > len(x.offsets) }
	finds := [...]bool{
		allRuns:        true,
		runsOfThree:    len(x.offsets) >= 3,
		largestRuns:    !slices.ContainsFunc(runs, isLarger),
		largestOwnRuns: !x.isAlike && !slices.ContainsFunc(runs, func(y run) bool { return !y.isAlike && isLarger(y) }),
		allRunsButOne:  len(runs) == 1 || i != len(runs)-1-m.skipped,
	}[m.runs]
	switch {
	case m.seed != 0 && (finds || m.chance(^i, 4) == 0):
		return []int{0, 2, 3, 4, 4, 4}[m.chance(x.origin+i, 6)]
	case finds:
		return 4
	}
	return 0
}

func (r recovery) Mended() (archives [][]byte) {
	for _, p := range r.pieces {
		if p.isProtected() && (slices.Contains(r.read, p) || r.seed != 0 && r.chance(len(p.archive), 2) == 0) {
			archives = append(archives, p.archive)
		}
	}
	return archives
}

func (r recovery) MendsEarly(address int64) bool {
	if r.seed == 0 {
		return r.early
	}
	return r.chance(int(address), 2) == 0
}

func (r recovery) Sectors(input []byte) map[int64][]byte {
	runs, ok := r.known[string(input)]
	if !ok {
		runs = runsIn(input, r.pieces)
		r.known[string(input)] = runs
	}
	if !r.unread {
		runs = slices.DeleteFunc(slices.Clone(runs), func(x run) bool { return !slices.Contains(r.read, x.piece) })
	}
	sectors := map[int64][]byte{}
	for i, x := range runs {
		quarters := r.quarters(runs, i)
		for _, offset := range x.offsets {
			isFollowed := offset+x.unit() == len(x.archive) || slices.Contains(x.offsets, offset+x.unit())
			isPreceded := offset == 0 || slices.Contains(x.offsets, offset-x.unit())
			if (isFollowed || !r.onlyFollowed) && (isPreceded || !r.onlyPreceded) && r.chance(x.origin+offset+1, 4) < quarters {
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
