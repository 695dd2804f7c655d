package decide

import (
	"bytes"
	"cmp"
	"maps"
	"math"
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
	var starts extent.Set // the addresses of its first sector
	for _, r := range runs {
		if hasFirst(r) {
			starts.Add(extent.Of(r.Origin, 1))
		}
	}
	volumes, final := volumesAmong(positions(runs), &l), slices.MaxFunc(runs, byEnd)
	repeated := map[*Archive][]*locate.Run{} // volumes that come again after a time
	var open part
	var afterMinor bool // the time before open has too few sectors to be sure of
	finish := func() {
		a := newArchive(open.runs)
		minor := open.isMinor(&l) && (a.Recoverable || a.slots[0].Start > 0)
		switch n := len(archives) - 1; {
		case n < 0:
		case volumesAmong(a.slots, &l) < volumes && a.firstVolume() != archives[n].firstVolume():
			repeated[archives[n]] = append(repeated[archives[n]], a.Runs...)
			return
		case !afterMinor && !minor && !differ(archives[n].slots, a.slots):
		case a.Damaged > 0 && archives[n].Damaged > 0: // The vote may have made the positions repeat.
			a, archives, minor = newArchive(slices.Concat(archives[n].Runs, repeated[archives[n]], a.Runs)), archives[:n], false
		default:
			a.twin = archives[n]
		}
		if a.twin == nil && a.isInTwoTexts(&l) {
			a.twin = a
		}
		archives, afterMinor = append(archives, a), minor
	}
	for i, f := range founders(runs, &l, in.shownEnds(runs, &l)) {
		next := part{f.runs, positions(f.runs), f.Extent, slices.MaxFunc(f.runs, byEnd)}
		for _, r := range f.runs {
			next.ranges = next.ranges.Join(rangeOf(r, &l))
		}
		switch {
		case i == 0:
			open = next
		case differ(open.positions, next.positions) &&
			(open.positions.Shared(next.positions...) == 0 || !next.standsAlone(&l) || !open.standsAlone(&l) || extentOf(open.runs, next.runs).Size() <= l.Total*l.Size()),
			(open.isMinor(&l) || next.isMinor(&l)) && open.ranges.Shared(next.ranges) > 0,
			!f.followsEnd && (open.lacksEndOf(final, f, &l) || open.isRestarted(f, &l, starts) || in.hasStumpBetween(open.last, rangeOf(open.last, &l).End, f.Start)):
			open.runs, open.ranges = append(open.runs, next.runs...), open.ranges.Join(next.ranges)
			open.last = slices.MaxFunc([]*locate.Run{open.last, next.last}, byEnd)
			open.add(next.positions)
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
	return archives
}

// differ reports whether two times of an archive share at most half of the positions of either.
func differ(a, b extent.Set) bool { return 2*a.Shared(b...) <= min(a.Size(), b.Size()) }

// volumesAmong returns how many volumes of a spread archive have some of the positions. For any other archive, it is 0.
func volumesAmong(positions extent.Set, l *geometry.Layout) int {
	if l.Spread == 0 {
		return 0
	}
	has := map[int64]bool{}
	for _, e := range positions {
		for position := e.Start; position < e.End && int64(len(has)) < l.Spread; position++ {
			has[position%l.Spread] = true
		}
	}
	return len(has)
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
	ranges    extent.Extent // takes in the range of each run
	last      *locate.Run   // has the last find
}

func (p *part) isMinor(l *geometry.Layout) bool { return 2*p.positions.Size() <= l.Total }

// standsAlone reports whether the part has most of the sectors, or enough to heal.
func (p *part) standsAlone(l *geometry.Layout) bool {
	return !p.isMinor(l) || l.Recoverable(p.positions)
}

func extentOf(runs, more []*locate.Run) extent.Extent {
	e := runs[0].Extent()
	for _, r := range slices.Concat(runs, more) {
		e = e.Join(r.Extent())
	}
	return e
}

// isRestarted reports whether the part has no valid sector at the archive's last position but those that one of
// the starts cuts short, and ends with a new start that leaves no room for the archive before f, or before a new start among f's runs.
func (p *part) isRestarted(f *founder, l *geometry.Layout, starts extent.Set) bool {
	ends := func(r *locate.Run) bool {
		end := r.Extent().End
		return hasLast(r, l) && starts.Shared(extent.Extent{Start: end - r.CheckBytes(), End: end}) == 0
	}
	room := rangeOf(p.last, l)
	cuts := func(r *locate.Run) bool { return hasFirst(r) && room.Shared(rangeOf(r, l)) > 0 }
	return starts.Shared(extent.Of(room.Start, 1)) > 0 && (room.Shared(f.Extent) > 0 || slices.ContainsFunc(f.runs, cuts)) && !slices.ContainsFunc(p.runs, ends)
}

// lacksEndOf reports whether the part of a spread archive has not come to the end of the volume with the input's
// final run: it lacks that volume's last sector, and has no room for just the rest of it before f.
func (p *part) lacksEndOf(final *locate.Run, f *founder, l *geometry.Layout) bool {
	return final.Step > 1 && p.positions.Shared(extent.Of(l.Total-l.Spread+final.Lane, 1)) == 0 &&
		(p.last.Lane != final.Lane || rangeOf(p.last, l).End != f.Start)
}

// hasStumpBetween reports whether a new start of a run's archive, too short to be found, begins within
// the last sector of a range, if the next range does not start just where that ends.
func (in Input) hasStumpBetween(r *locate.Run, end, next int64) bool {
	from := max(end-r.Size()+1, 0)
	if next <= end || from >= end {
		return false
	}
	start := slices.Concat(r.Sign, make([]byte, geometry.PositionSize))
	return bytes.Contains(in.Peek(from, min(end+int64(len(start))-1, next)-from), start)
}

// shownEnds returns, sorted, the addresses before which the archive was not broken off: its first sector
// stands there, and starts a later part of armored text or follows the bytes with which its last sector ends.
func (in Input) shownEnds(runs []*locate.Run, l *geometry.Layout) (ends []int64) {
	if final := slices.MaxFunc(runs, byEnd); final.Lane != final.Step-1 { // Its volumes are out of order.
		return nil
	}
	var tail []byte
	if lasts := slices.DeleteFunc(slices.Clone(runs), func(r *locate.Run) bool { return !hasLast(r, l) }); len(lasts) > 0 {
		tail = in.tailOf(slices.MaxFunc(lasts, byEnd))
	}
	n := int64(len(tail))
	for _, r := range runs {
		if hasFirst(r) && r.Origin > 0 && (r.TextPart >= r.Origin || !isZeros(tail) && r.Origin >= n && bytes.Equal(in.Peek(r.Origin-n, n), tail)) {
			ends = append(ends, r.Origin)
		}
	}
	slices.Sort(ends)
	return ends
}

// tailOf returns the last bytes of a run's last sector. The check rows of a sector that is mostly
// zeros repeat one another, and it then takes all of them and the checksum to show the end.
func (in Input) tailOf(r *locate.Run) []byte {
	n := r.Size() - r.SumAt() + compared/2
	all := in.Peek(r.Extent().End-n, n)
	if int64(len(all)) < n {
		return nil
	} else if tail := all[n-compared:]; !bytes.Contains(all[:n-1], tail) {
		return tail
	}
	return all[compared/2:]
}

// hasLast reports whether a run has its archive's last sector, and that is valid.
func hasLast(r *locate.Run, l *geometry.Layout) bool {
	return !r.Damaged && (r.Slots.Hull().End-1)*r.Step+r.Lane == l.Total-1
}

// hasFirst reports whether a run has its archive's first sector or block.
func hasFirst(r *locate.Run) bool { return r.Slots[0].Start == 0 && r.Lane == 0 }

func (p *part) add(positions extent.Set) {
	if len(positions) > 8 {
		p.positions = extent.Union(append(p.positions, positions...))
		return
	}
	for _, e := range positions {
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
