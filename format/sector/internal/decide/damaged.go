package decide

import (
	"cmp"
	"slices"
	"sort"

	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
)

// This file has the rule for damaged sectors. Their headers come from a vote, which can be
// wrong, so they count only where valid sectors do not suffice.

// leastDamaged is how many damaged sectors of an identity it takes for them to count.
const leastDamaged = 3

// Group returns the archives that runs make, in the order of the input. The runs
// come in that order too, and are not changed. If the user has chosen their id, an
// archive that may be there once or twice counts once.
func Group(runs []*locate.Run, in Input) []*Archive {
	valid := group(validRuns(runs), in)
	if !slices.ContainsFunc(runs, isDamaged) {
		return valid
	}
	runs, cut := withoutCutSectors(withLikelyLengths(runs))
	repeated := repeatedOrigins(runs, in)
	byIdentity, refuted := map[geometry.Identity][]*Archive{}, map[geometry.Identity]bool{}
	for _, a := range valid {
		if a.twin != nil && a.twin != a && repeated.isFilledBy(a) && repeated.isFilledBy(a.twin) {
			a.twin = nil
		}
		if repeated.refutes(a) {
			refuted[a.Identity] = true
		} else if a.Kind == locate.Sectors {
			byIdentity[a.Identity] = append(byIdentity[a.Identity], a)
		}
	}
	others := cut // Though they are no finds, they bear out the vote.
	runs = slices.DeleteFunc(slices.Clone(runs), func(r *locate.Run) bool {
		if !r.Damaged || repeated.has(r) {
			return false
		} else if a := recoverableAround(r, byIdentity[r.Identity]); a != nil {
			a.keepRemains(r)
			return true
		}
		others[r.Identity] += r.Slots.Size()
		return false
	})
	runs = slices.DeleteFunc(runs, func(r *locate.Run) bool { return r.Damaged && !repeated.has(r) && others[r.Identity] < leastDamaged })
	if !slices.ContainsFunc(runs, isDamaged) {
		return valid
	}
	all := group(runs, in)
	for i, a := range all { // Its valid sectors alone may not show where it starts.
		if i > 0 && a.twin == nil && a.Damaged > 0 && in.mayRestart(all[i-1], a) {
			a.twin = all[i-1]
		}
	}
	archives, replaced := preferValid(all, byIdentity)
	for _, a := range valid {
		if in.Chosen && a.Recoverable && repeated.refutes(a) {
			archives = onceIfLost(a, archives)
		}
	}
	latest := map[geometry.Identity]*Archive{}
	for _, a := range archives {
		if before := latest[a.Identity]; refuted[a.Identity] && before != nil && (!repeated.isFilledBy(a) || !repeated.isFilledBy(before)) {
			a.twin = before
		} else if !in.Chosen && repeated.refutes(a) && !slices.ContainsFunc(a.Runs, func(r *locate.Run) bool { return !repeated.has(r) }) {
			a.twin = a // Its two times have too few positions in common to be told apart.
		}
		a.twin, latest[a.Identity] = cmp.Or(replaced[a.twin], a.twin), a
	}
	return withoutStrays(archives, in.Confirms)
}

// preferValid puts in the place of each archive those that its valid sectors make, if one of
// them is recoverable.
func preferValid(all []*Archive, valid map[geometry.Identity][]*Archive) (archives []*Archive, replaced map[*Archive]*Archive) {
	replaced = map[*Archive]*Archive{}
	for _, a := range all {
		parts := within(valid[a.Identity], a.Extent)
		i := slices.IndexFunc(parts, func(p *Archive) bool { return p.Recoverable && p.Length == a.Length })
		if a.Kind != locate.Sectors || i < 0 {
			archives = append(archives, a)
			continue
		}
		for _, r := range a.Runs {
			parts[i].keepRemains(r)
		}
		parts[i].twin, replaced[a] = cmp.Or(a.twin, parts[i].twin), parts[i]
		archives = append(archives, slices.DeleteFunc(slices.Clone(parts), func(p *Archive) bool { return p.Length != a.Length })...)
	}
	slices.SortStableFunc(archives, byAddress)
	return archives, replaced
}

// onceIfLost puts an archive that valid sectors heal in the place of the times into which
// damaged sectors have divided it, if one of those is beyond repair.
func onceIfLost(a *Archive, archives []*Archive) []*Archive {
	isTime := func(b *Archive) bool {
		return b.Identity == a.Identity && b.Length == a.Length && b.Extent.Shared(a.Extent) > 0
	}
	if !slices.ContainsFunc(archives, func(b *Archive) bool { return isTime(b) && !b.Recoverable }) {
		return archives
	}
	return slices.SortedStableFunc(slices.Values(append(slices.DeleteFunc(archives, isTime), a)), byAddress)
}

func isDamaged(r *locate.Run) bool { return r.Damaged }

func validRuns(runs []*locate.Run) []*locate.Run {
	return slices.DeleteFunc(slices.Clone(runs), isDamaged)
}

// recoverableAround returns the recoverable archive in whose range a run lies, or nil. The
// archives are in the order of the input.
func recoverableAround(r *locate.Run, archives []*Archive) *Archive {
	e := r.Extent()
	next := sort.Search(len(archives), func(i int) bool { return archives[i].Extent.Start > e.Start })
	for _, a := range archives[max(next-1, 0):min(next+1, len(archives))] {
		if a.Recoverable && a.Range.Shared(e) > e.Size()-r.Size() {
			return a
		}
	}
	return nil
}

// keepRemains notes a run of the archive if it is damaged. It may have uncovered contents.
func (a *Archive) keepRemains(r *locate.Run) {
	if r.Damaged {
		a.remains, a.reach = append(a.remains, r), a.reach.Join(r.Extent())
	}
}

// within returns those of some archives, which are in the order of the input, that lie in e.
func within(archives []*Archive, e extent.Extent) []*Archive {
	archives = archives[sort.Search(len(archives), func(i int) bool { return archives[i].Extent.Start >= e.Start }):]
	n := 0
	for n < len(archives) && archives[n].Extent.End <= e.End {
		n++
	}
	return archives[:n]
}

// damagedBytes returns how many of the bytes that were found are in no valid sector.
func (a *Archive) damagedBytes() int64 {
	valid := validRuns(a.Runs)
	if len(valid) == len(a.Runs) {
		return 0
	}
	return a.Bytes - positions(valid).Size()*a.Shape.Size()
}
