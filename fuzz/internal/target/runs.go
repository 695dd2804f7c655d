package target

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/hamper-archive/hamper/format"
)

// This file finds the sectors of known archives in a damaged input, by comparing.

const sectorHeaderSize = 40

// A run is sectors of an archive whose headers an input has, but for a few bits, at one origin.
type run struct {
	*piece
	origin  int
	offsets []int // in the archive
	isAlike bool  // its sectors are rather another archive's
}

func (x run) is(y run) bool { return x.piece == y.piece && x.origin == y.origin }

func (p *piece) sectorAt(offset int) []byte { return p.archive[offset:][:p.unit()] }

// flipped returns in how many bits the input differs from the first n bytes of a run's
// sector. That is all of them if it has no room for the sector.
func (x run) flipped(input []byte, offset, n int) int {
	if at := x.origin + offset; at >= 0 && at+x.unit() <= len(input) {
		return distance(input[at:], x.sectorAt(offset)[:n])
	}
	return 8 * n
}

// runsIn returns the runs of some archives. One close header shows a run, and those in line with it may be further off.
// Those that are rather another archive's make a run of their own: a vote cannot tell them from bit errors.
func runsIn(input []byte, pieces []*piece) (runs []run) {
	const mostInMagic, mostInLine = 3, 20
	for at := 0; at+sectorHeaderSize <= len(input); at++ {
		if d := distance(input[at:], []byte("\x89HMS")); d > mostInMagic || d > distance(input[at:], []byte(format.BlockMagic)) {
			continue
		}
		x, ok := likeliestAt(input, at, pieces)
		if !ok || slices.ContainsFunc(runs, x.is) {
			continue
		}
		alike := run{piece: x.piece, origin: x.origin, isAlike: true}
		for offset := 0; offset < len(x.archive); offset += x.unit() {
			if x.flipped(input, offset, sectorHeaderSize) > mostInLine {
				continue
			} else if y, ok := likeliestAt(input, x.origin+offset, pieces); !ok || y.is(x) {
				x.offsets = append(x.offsets, offset)
			} else {
				alike.offsets = append(alike.offsets, offset)
			}
		}
		if runs = append(runs, x); len(alike.offsets) > 0 {
			runs = append(runs, alike)
		}
	}
	return runs
}

// likeliestAt returns the run, without offsets, of the sector that the input has most of at an address. Only
// those count whose header it has about as well as any, and but for a few bits.
func likeliestAt(input []byte, address int, pieces []*piece) (best run, ok bool) {
	const mostFlipped, aboutAsWell = 16, 2
	var all []run
	header := func(x run) int { return x.flipped(input, address-x.origin, sectorHeaderSize) }
	for _, p := range pieces {
		for offset := 0; p.isProtected() && offset < len(p.archive); offset += p.unit() {
			if x := (run{piece: p, origin: address - offset}); header(x) <= mostFlipped {
				all = append(all, x)
			}
		}
	}
	if len(all) == 0 {
		return best, false
	}
	least := header(slices.MinFunc(all, func(a, b run) int { return cmp.Compare(header(a), header(b)) }))
	share := func(x run) float64 { return float64(x.flipped(input, address-x.origin, x.unit())) / float64(x.unit()) }
	all = slices.DeleteFunc(all, func(x run) bool { return header(x) > least+aboutAsWell })
	return slices.MinFunc(all, func(a, b run) int { return cmp.Compare(share(a), share(b)) }), true
}

// distance counts the bits in which the start of a differs from b.
func distance(a, b []byte) (n int) {
	for i := range b {
		n += bits.OnesCount8(a[i] ^ b[i])
	}
	return n
}
