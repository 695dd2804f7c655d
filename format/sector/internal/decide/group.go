package decide

import (
	"cmp"
	"math"
	"slices"

	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
)

// group is [Group] for runs that all count.
func group(runs []*locate.Run, in Input) (archives []*Archive) {
	var identities []geometry.Identity
	sectors, blocks := map[geometry.Identity][]*locate.Run{}, map[geometry.Identity][]*locate.Run{}
	for _, r := range runs {
		if r.Kind != locate.Sectors && r.Kind != locate.Blocks {
			archives = append(archives, newArchive([]*locate.Run{r}))
			continue
		}
		if sectors[r.Identity] == nil && blocks[r.Identity] == nil {
			identities = append(identities, r.Identity)
		}
		if r.Kind == locate.Sectors {
			sectors[r.Identity] = append(sectors[r.Identity], r)
		} else {
			blocks[r.Identity] = append(blocks[r.Identity], r)
		}
	}
	for _, id := range identities {
		archives = append(archives, groupBlocks(blocks[id])...)
		hasNamesake := haveTwoLengths(sectors[id])
		for _, same := range byLength(sectors[id]) {
			times := groupSectors(same, in)
			if in.Chosen && in.areInDoubt(times) {
				times = []*Archive{newArchive(same)}
			}
			for _, a := range times {
				a.hasNamesake, archives = hasNamesake, append(archives, a)
			}
		}
	}
	slices.SortStableFunc(archives, byAddress)
	return archives
}

// areInDoubt reports whether some of the times that an archive is there may be one.
func (in Input) areInDoubt(times []*Archive) bool {
	for i, a := range times {
		if a.twin != nil || i > 0 && in.mayRestart(times[i-1], a) {
			return true
		}
	}
	return false
}

// haveTwoLengths reports whether the valid sectors of some runs carry more than one length.
func haveTwoLengths(runs []*locate.Run) bool {
	var length int64
	return slices.ContainsFunc(runs, func(r *locate.Run) bool {
		if r.Damaged || r.Length == 0 {
			return false
		}
		length = cmp.Or(length, r.Length)
		return r.Length != length
	})
}

func byAddress(a, b *Archive) int { return cmp.Compare(a.Extent.Start, b.Extent.Start) }

// groupBlocks starts an archive wherever the offsets fall or an end block has been.
func groupBlocks(runs []*locate.Run) (archives []*Archive) {
	for len(runs) > 0 {
		n := 1
		for n < len(runs) && runs[n-1].Length == 0 && runs[n].Slots[0].Start >= runs[n-1].Slots.Hull().End {
			n++
		}
		archives, runs = append(archives, newArchive(runs[:n:n])), runs[n:]
	}
	return archives
}

// byLength gives the runs of one identity the lengths that they lack, and sorts
// them by length. Those that fit none keep the length 0.
func byLength(runs []*locate.Run) (sorted [][]*locate.Run) {
	type place struct {
		length, origin, step, lane int64
		damaged                    bool
	}
	var carriers []*locate.Run
	atOrigin, merged, index := map[int64][]*locate.Run{}, map[place]*locate.Run{}, map[int64]int{}
	for _, r := range runs {
		if r.Length != 0 {
			carriers, atOrigin[r.Origin] = append(carriers, r), append(atOrigin[r.Origin], r)
		}
	}
	for _, same := range atOrigin {
		slices.SortStableFunc(same, func(a, b *locate.Run) int { return cmp.Compare(doubt(a), doubt(b)) })
	}
	add := func(r *locate.Run, length int64, slots extent.Set) {
		at := place{length, r.Origin, r.Step, r.Lane, r.Damaged}
		if m := merged[at]; m != nil || len(slots) == 0 {
			if m != nil {
				m.Slots = extent.Union(slices.Concat(m.Slots, slots))
			}
			return
		}
		if _, ok := index[length]; !ok {
			index[length], sorted = len(sorted), append(sorted, nil)
		}
		m := *r
		m.Length, m.Slots = length, slots
		merged[at], sorted[index[length]] = &m, append(sorted[index[length]], &m)
	}
	next := 0 // carrier
	for _, r := range runs {
		if r.Length != 0 {
			add(r, r.Length, r.Slots)
			next++
			continue
		}
		const most = 8 // lengths at one origin, to bound the work
		rest, same := r.Slots, atOrigin[r.Origin]
		for _, c := range slices.Concat(same[:min(len(same), most)], carriers[next:min(next+1, len(carriers))], carriers[max(next-1, 0):next]) {
			l := geometry.NewLayout(c.Geometry, c.Length)
			fit := geometry.CeilDiv(l.FirstWithLength()-r.Lane, r.Step)
			add(r, c.Length, rest.Within(extent.Extent{End: fit}))
			if rest = rest.Within(extent.Extent{Start: fit, End: math.MaxInt64}); len(rest) == 0 {
				break
			}
		}
		add(r, 0, rest)
	}
	return sorted
}

// doubt is 0 for a run that has most of the sectors that carry its length, and else 1.
func doubt(r *locate.Run) int {
	if l := geometry.NewLayout(r.Geometry, r.Length); 2*r.Slots.Size()*r.Step > l.Total-l.FirstWithLength() {
		return 0
	}
	return 1
}
