package decide

import (
	"cmp"
	"maps"
	"math"
	"math/bits"
	"slices"
	"sort"

	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
)

// This file tells an archive that is there twice from one of which sectors are repeated.

// A founder is the range of a run that overlaps no larger one's, and the runs that go to it.
type founder struct {
	extent.Extent
	runs       []*locate.Run
	followsEnd bool // the range starts at a shown end
}

// groupSectors makes archives of the runs of one identity and length: one, unless
// it is there twice.
func groupSectors(runs []*locate.Run, in Input) (archives []*Archive) {
	if len(runs) == 1 || runs[0].Length == 0 || in.Volumes != nil && runs[0].InVolumes() { // A set of volumes holds one archive.
		return []*Archive{newArchive(runs)}
	}
	l := geometry.NewLayout(runs[0].Geometry, runs[0].Length)
	ends, volumes := newEnds(runs, &l, in), volumesAmong(runs)
	repeated := map[*Archive][]*locate.Run{} // volumes that come again after a time
	var open part
	var afterMinor bool // the time before open has too few sectors to be sure of
	finish := func() {
		a := newArchive(open.runs)
		lacksVolume := volumesAmong(a.Runs) < volumes
		minor := lacksVolume || open.isMinor(&l) && (a.Recoverable || a.slots[0].Start > 0)
		switch n := len(archives) - 1; {
		case n < 0:
		case lacksVolume && a.firstVolume() != archives[n].firstVolume():
			repeated[archives[n]] = append(repeated[archives[n]], a.Runs...)
			return
		case !afterMinor && !minor && !differ(archives[n].slots, a.slots) && !a.completes(archives[n], &l):
		case a.mayRepeatByVote(archives[n], minor && afterMinor):
			before := archives[n]
			a, archives, minor = newArchive(slices.Concat(before.Runs, repeated[before], a.Runs)), archives[:n], false
			if before.twin != before { // A doubt beside a still earlier time stays.
				a.twin = before.twin
			}
		default:
			a.twin = archives[n]
		}
		if a.twin == nil && (a.isInTwoTexts(&l) || in.mayFollowItself(a, &l)) {
			a.twin = a
		}
		archives, afterMinor = append(archives, a), minor
	}
	shown := ends.shown(runs)
	for i, f := range founders(runs, &l, shown) {
		next := newPart(f, ends)
		switch {
		case i == 0:
			open = next
		case differ(open.positions, next.positions) &&
			(open.positions.Shared(next.positions...) == 0 || !next.mayBeATime(&l) || !open.mayBeATime(&l) || open.extent.Join(next.extent).Size() <= l.Total*l.Size()),
			(open.isMinor(&l) || next.isMinor(&l)) && open.ranges.Shared(next.ranges) > 0,
			ends.isBrokenOff(&open, f):
			open.add(next)
		default:
			finish()
			open = next
		}
	}
	finish()
	for a, runs := range repeated {
		twin := a.twin
		*a = *newArchive(append(a.Runs, runs...))
		a.twin = twin
	}
	for _, a := range archives {
		_, a.followsEnd = slices.BinarySearch(shown, a.Extent.Start)
	}
	return archives
}

// differ reports whether two times of an archive share at most half of the positions of either.
func differ(a, b extent.Set) bool { return 2*a.Shared(b...) <= min(a.Size(), b.Size()) }

// mayRepeatByVote reports whether a wrong vote may have made two times of one: each has damaged
// sectors, or one has, and they are minor and share a single position.
func (a *Archive) mayRepeatByVote(b *Archive, areMinor bool) bool {
	return min(a.Damaged, b.Damaged) > 0 || max(a.Damaged, b.Damaged) > 0 && areMinor && a.slots.Shared(b.slots...) == 1
}

// completes reports whether two times of an archive, which have only valid sectors, are recoverable together and not alone.
func (a *Archive) completes(b *Archive, l *geometry.Layout) bool {
	return !a.Recoverable && !b.Recoverable && a.Damaged+b.Damaged == 0 && l.Recoverable(extent.Union(slices.Concat(a.slots, b.slots)))
}

// volumesAmong returns how many volumes of a spread archive have sectors in some runs. For any other archive, it is 0.
func volumesAmong(runs []*locate.Run) int {
	spread := runs[0].Spread
	if spread == 0 {
		return 0
	}
	var has uint64
	for _, r := range runs {
		for _, e := range r.Slots {
			for slot := e.Start; slot < min(e.End, e.Start+spread); slot++ {
				has |= 1 << ((slot*r.Step + r.Lane) % spread)
			}
		}
	}
	return bits.OnesCount64(has)
}

// firstVolume returns the index of the volume to which a spread archive's first find belongs.
func (a *Archive) firstVolume() int64 {
	r := a.Runs[slices.IndexFunc(a.Runs, func(r *locate.Run) bool { return r.Extent().Start == a.Extent.Start })]
	return (r.Slots[0].Start*r.Step + r.Lane) % a.Spread
}

// isInTwoTexts reports whether an archive that is not spread, and takes more room than its size, could be healed
// from each of two parts of armored text or has most of its length there, and its largest run in the later one has the later origin.
func (a *Archive) isInTwoTexts(l *geometry.Layout) bool {
	texts := map[int64][]*locate.Run{}
	for _, r := range a.Runs {
		texts[r.TextPart] = append(texts[r.TextPart], r)
	}
	if len(texts) == 1 || a.Spread != 0 || a.Extent.Size() <= a.Size() {
		return false
	}
	earliest := int64(math.MaxInt64)
	for _, start := range slices.Sorted(maps.Keys(texts)) {
		runs := texts[start]
		if has := positions(runs); 2*has.Hull().Size() > l.Total || l.Recoverable(has) {
			if runs[0].Origin > earliest {
				return true
			}
			earliest = runs[0].Origin
		}
	}
	return false
}

func byEnd(a, b *locate.Run) int { return cmp.Compare(a.Extent().End, b.Extent().End) }

// A part is runs that are known to be of one archive.
type part struct {
	runs      []*locate.Run
	positions extent.Set
	extent    extent.Extent
	ranges    extent.Extent // takes in the range of each run
	last      *locate.Run   // has the last find
	complete  bool          // a run has come to the archive's end
}

func newPart(f *founder, e *ends) part {
	p := part{runs: f.runs, positions: positions(f.runs), extent: extentOf(f.runs), ranges: f.Extent, last: slices.MaxFunc(f.runs, byEnd)}
	for _, r := range f.runs {
		p.ranges, p.complete = p.ranges.Join(rangeOf(r, e.layout)), p.complete || e.isComplete(r)
	}
	return p
}

func (p *part) isMinor(l *geometry.Layout) bool { return 2*p.positions.Size() <= l.Total }

// mayBeATime reports whether the part has most of the sectors, or enough to heal.
func (p *part) mayBeATime(l *geometry.Layout) bool {
	return !p.isMinor(l) || l.Recoverable(p.positions)
}

func extentOf(runs []*locate.Run) extent.Extent {
	e := runs[0].Extent()
	for _, r := range runs {
		e = e.Join(r.Extent())
	}
	return e
}

// hasFirst reports whether a run has its archive's first sector or block.
func hasFirst(r *locate.Run) bool { return r.Slots[0].Start == 0 && r.Lane == 0 }

func (p *part) add(next part) {
	p.runs, p.extent, p.ranges = append(p.runs, next.runs...), p.extent.Join(next.extent), p.ranges.Join(next.ranges)
	p.last, p.complete = slices.MaxFunc([]*locate.Run{p.last, next.last}, byEnd), p.complete || next.complete
	if len(next.positions) > 8 {
		p.positions = extent.Union(append(p.positions, next.positions...))
		return
	}
	for _, e := range next.positions {
		p.positions.Add(e)
	}
}

// rangeOf returns the addresses that the archive, or the volume, would take at a run's origin.
func rangeOf(r *locate.Run, l *geometry.Layout) extent.Extent {
	return extent.Of(r.Origin, l.Total/r.Step*l.Size())
}

// founders returns the founders of some runs, in the order of the input. No range reaches across a shown end.
func founders(runs []*locate.Run, l *geometry.Layout, ends []int64) (all []*founder) {
	slices.SortStableFunc(runs, larger)
	after := func(address int64) int {
		return sort.Search(len(all), func(i int) bool { return all[i].End > address })
	}
	room := func(r *locate.Run) extent.Extent {
		e := rangeOf(r, l)
		i, _ := slices.BinarySearch(ends, r.Extent().Start+1)
		if i > 0 {
			e.Start = max(e.Start, ends[i-1])
		}
		if i < len(ends) {
			e.End = min(e.End, ends[i])
		}
		return e
	}
	for _, r := range runs {
		e := room(r)
		if i := after(e.Start); i == len(all) || all[i].Start >= e.End {
			_, followsEnd := slices.BinarySearch(ends, e.Start)
			all = slices.Insert(all, i, &founder{Extent: e, followsEnd: followsEnd})
		}
	}
	for _, r := range runs {
		e, start := room(r), r.Extent().Start
		i := after(start)
		if i == len(all) || all[i].Start > start {
			if i = after(e.Start); i+1 < len(all) && all[i+1].Shared(e) > all[i].Shared(e) {
				i++
			}
		}
		all[i].runs = append(all[i].runs, r)
	}
	return all
}
