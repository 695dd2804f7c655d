package decide

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
)

// An Input is what [Group] and [Order] need to know beyond the finds.
type Input struct {
	extent.Extent      // of the addresses that have been scanned
	Partial       bool // more of it will come
	Armored       bool // it is decoded from armor
	EndsTwice     bool // that armor has an end marker that follows no begin marker
	Chosen        bool // only the finds with one id are given
	Device        bool // what follows the last archive is unused

	// Others has the extents of the archives that are not chosen.
	Others extent.Set
	// Volumes is nil unless the input is files that are numbered as volumes. It returns
	// the address where those end that have a number of an archive's.
	Volumes func(a *Archive) (end int64)
	// Peek returns up to n bytes of the input.
	Peek func(address, n int64) []byte
	// Confirms reports whether mending an archive of damaged sectors makes one valid that carries its length.
	Confirms func(*Archive) bool
	// FullSize returns the size of the text that a writer makes of the archive in some text; or 0 unless
	// that holds one archive and no more, and it may be recoverable.
	FullSize func(text extent.Extent) int64
	// Gaps returns where that archive's [Archive.UnmovedGaps] lie in the text.
	Gaps func(text extent.Extent) extent.Set
	// HoldsChosen reports whether some text has an archive with the chosen id.
	HoldsChosen func(text extent.Extent) bool
	// Heal returns the bytes of a protected archive's stream in e, if they can be had.
	Heal func(a *Archive, e extent.Extent) (b []byte, ok bool)
}

// Order returns the archives that are to be read, in order. Each text of armor is
// one of them, of the kind BeginMarker, and a refusal is one with an Err. If the
// input is ambiguous, it returns the candidates as well, which must not be read.
func Order(all []*Archive, in Input) (order, candidates []*Archive, err error) {
	if in.Chosen {
		all = withoutStrayMarkers(all)
	}
	if order, all, err = meant(all, in); err != nil {
		return nil, nil, err
	}
	setClaims(order, in)
	isSet := in.Volumes != nil && slices.ContainsFunc(order, func(a *Archive) bool { return a.InVolumes() })
	if isSet {
		// A set of volumes holds one archive, and what is not recoverable in its volumes is damage.
		best := slices.MinFunc(order, ranking)
		end := in.Volumes(best)
		order = slices.DeleteFunc(order, func(a *Archive) bool { return a != best && !a.Recoverable && a.Extent.End <= end })
		for _, a := range order {
			a.claim = in.Extent
		}
	}
	order = joinMarkers(order, all, in)
	in.claimOpenTexts(order)
	if candidates = overlapping(order, in); !in.Chosen && !isSet {
		order = withRefusals(order, in)
	} else if in.Chosen && len(candidates) > 1 && areOneArchive(candidates) {
		return withOneFor(candidates, order), nil, nil
	}
	return order, candidates, nil
}

// meant returns the archives that are no part of another, and all but those that are damage to text.
func meant(all []*Archive, in Input) (order, rest []*Archive, err error) {
	const rounds = 2 // to bound the work
	for round, healed := 0, true; healed && round < rounds; round++ {
		if order, _, err = withoutContentsOrDamage(all, in); err != nil {
			return nil, nil, err
		}
		order, rest = withoutDamageToText(order, all, in)
		order, healed = withoutLikelyContents(order, in)
	}
	return order, rest, nil
}

// withoutContentsOrDamage returns the archives that are neither, and all that are no contents.
func withoutContentsOrDamage(all []*Archive, in Input) (order, rest []*Archive, err error) {
	in.pairMarkers(all)
	// Contents claim nothing, so what was damage to them is judged again.
	const rounds = 4
	for round, changed := 1, true; changed; round++ {
		if order, err = withoutDamage(all, in); err != nil || round == rounds {
			break
		}
		all, changed = withoutContents(all, in)
	}
	return order, all, err
}

// areOneArchive reports whether some candidates have one identity and length.
func areOneArchive(candidates []*Archive) bool {
	first := candidates[0]
	return !slices.ContainsFunc(candidates, func(a *Archive) bool {
		return a.Kind != locate.Sectors || a.Identity != first.Identity || a.Length != first.Length
	})
}

// withOneFor puts one archive with all their runs in the place of some that are in order.
func withOneFor(times, order []*Archive) []*Archive {
	var runs []*locate.Run
	for _, a := range times {
		runs, a.kept = append(runs, a.Runs...), false
	}
	one := times[0].withRuns(runs)
	order[slices.Index(order, times[0])], one.kept = one, true
	return slices.DeleteFunc(order, func(a *Archive) bool { return a.Kind == locate.Sectors && !a.kept })
}

// Gather returns all that a disk image holds of protected archives, however mixed:
// one for each identity and length, and each text of armor.
func Gather(all []*Archive, in Input) (gathered []*Archive) {
	type name struct {
		geometry.Identity
		length int64
	}
	runs := map[name][]*locate.Run{}
	for _, a := range all {
		runs[name{a.Identity, a.Length}] = append(runs[name{a.Identity, a.Length}], a.Runs...)
	}
	for _, a := range joinMarkers(all, all, Input{Extent: in.Extent, Peek: in.Peek}) {
		if n := (name{a.Identity, a.Length}); a.Kind == locate.Sectors && runs[n] != nil {
			gathered, runs[n] = append(gathered, newArchive(runs[n])), nil
		} else if a.Kind == locate.BeginMarker && a.Err == nil {
			gathered = append(gathered, a)
		}
	}
	return gathered
}

// link tells each archive which others are near.
func link(all []*Archive) error {
	budget := 1<<22 + 16*len(all)
	for _, a := range all {
		a.near, a.kept = nil, true
	}
	var open []*Archive
	for _, a := range slices.SortedFunc(slices.Values(all), func(a, b *Archive) int { return cmp.Compare(a.reach.Start, b.reach.Start) }) {
		open = slices.DeleteFunc(open, func(b *Archive) bool { return b.reach.End <= a.reach.Start })
		if budget -= len(open); budget < 0 {
			return fmt.Errorf("%w: thousands of archives in one place", format.ErrLimit)
		}
		for _, b := range open {
			a.near, b.near = append(a.near, b), append(b.near, a)
		}
		open = append(open, a)
	}
	return nil
}
