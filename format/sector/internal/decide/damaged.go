package decide

import (
	"cmp"
	"slices"
	"sort"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
)

// leastDamaged is how many damaged sectors of an identity it takes for them to count.
const leastDamaged = 3

// Group returns the archives that runs make, in the order of the input. The runs
// come in that order too, and are not changed. If the user has chosen their id, an
// archive that may be there once or twice counts once.
//
// Damaged sectors do not count in the range of their archive if it is recoverable without
// them, and those that lie outside it can only widen it.
func Group(runs []*locate.Run, chosen bool) []*Archive {
	isDamaged := func(r *locate.Run) bool { return r.Damaged }
	archives := group(slices.DeleteFunc(slices.Clone(runs), isDamaged), chosen)
	if !slices.ContainsFunc(runs, isDamaged) {
		return archives
	}
	ranges, count := map[geometry.Identity]extent.Set{}, map[geometry.Identity]int64{}
	proven := map[geometry.Identity][]*Archive{}
	for _, a := range archives {
		if s := ranges[a.Identity]; a.Kind == locate.Sectors && a.Recoverable {
			s.Add(a.Range)
			ranges[a.Identity], proven[a.Identity] = s, append(proven[a.Identity], a)
		}
	}
	runs = slices.DeleteFunc(slices.Clone(runs), func(r *locate.Run) bool {
		if !r.Damaged {
			return false
		} else if e := r.Extent(); ranges[r.Identity].Shared(e) > e.Size()-r.Size() {
			return true
		}
		count[r.Identity] += r.Slots.Size()
		return false
	})
	runs = slices.DeleteFunc(runs, func(r *locate.Run) bool { return r.Damaged && count[r.Identity] < leastDamaged })
	if !slices.ContainsFunc(runs, isDamaged) {
		return archives
	}
	archives = withoutStrays(group(runs, chosen))
	for _, a := range archives {
		if a.Kind == locate.Sectors && a.Damaged > 0 {
			a.widen(proven[a.Identity])
		}
	}
	return archives
}

// widen has the range take in those of the archives that lie in the extent. They are in
// the order of the input.
func (a *Archive) widen(parts []*Archive) {
	i := sort.Search(len(parts), func(i int) bool { return parts[i].Extent.Start >= a.Extent.Start })
	for ; i < len(parts) && parts[i].Extent.End <= a.Extent.End; i++ {
		if parts[i].Length == a.Length {
			a.Range, a.reach, a.valid = a.Range.Join(parts[i].Range), a.reach.Join(parts[i].Range), parts[i]
		}
	}
}

// withoutStrays drops what wrong votes have split off an archive: damaged sectors with
// its id, but another length or geometry, that are few or lie among its own. They stay if
// they may be recoverable, and with their length be another stream.
func withoutStrays(archives []*Archive) []*Archive {
	const few = 16 // they are less than one for so many of the archive's
	best, ranges, strays := map[format.ID]*Archive{}, map[format.ID]extent.Set{}, map[*Archive]bool{}
	for _, a := range slices.SortedStableFunc(slices.Values(archives), bySupport) {
		if a.Kind != locate.Sectors {
			continue
		}
		b, taken := cmp.Or(best[a.ID], a), ranges[a.ID]
		mayBeReal := a.Damaged != a.Bytes || a.Length == b.Length && a.Identity == b.Identity || a.Length != b.Length && a.Recoverable
		if strays[a] = !mayBeReal && (a.Bytes*few < b.Bytes || taken.Shared(a.Extent) > 0); !strays[a] {
			taken.Add(a.Range)
			best[a.ID], ranges[a.ID] = b, taken
		}
	}
	return slices.DeleteFunc(archives, func(a *Archive) bool { return strays[a] })
}

// bySupport is [ranking], with a valid sector worth two damaged ones.
func bySupport(a, b *Archive) int {
	if a.Recoverable != b.Recoverable {
		return ranking(a, b)
	}
	return cmp.Compare(2*b.Bytes-b.Damaged, 2*a.Bytes-a.Damaged)
}

// damagedBytes returns how many of the bytes that were found are in no valid sector.
func (a *Archive) damagedBytes() int64 {
	valid := slices.DeleteFunc(slices.Clone(a.Runs), func(r *locate.Run) bool { return r.Damaged })
	if len(valid) == len(a.Runs) {
		return 0
	}
	return a.Bytes - positions(valid).Size()*a.Shape.Size()
}
