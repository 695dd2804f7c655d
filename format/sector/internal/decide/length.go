package decide

import (
	"math"
	"slices"

	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
)

// withLikelyLengths corrects the lengths that a vote got wrong by one bit. A damaged run takes a length that
// more headers were read with, or a valid sector carries, if it gives as many sectors and their ranges overlap.
// Against a valid sector, a length that hardly any header was read with gives way whatever the number of sectors.
func withLikelyLengths(runs []*locate.Run) []*locate.Run {
	type carried struct {
		geometry.Identity
		length int64
	}
	const valid = math.MaxInt32 // more than any number of headers
	ranges, support := map[carried][]extent.Extent{}, map[carried]int64{}
	for _, r := range runs {
		if key := (carried{r.Identity, r.Length}); r.Kind == locate.Sectors && r.Length != 0 {
			l := geometry.NewLayout(r.Geometry, r.Length)
			ranges[key], support[key] = append(ranges[key], rangeOf(r, &l)), min(support[key]+r.AsRead+oneIf(!r.Damaged)*valid, valid)
		}
	}
	for key, all := range ranges {
		ranges[key] = extent.Union(all)
	}
	runs = slices.Clone(runs)
	for i, r := range runs {
		if !r.Damaged || r.Length == 0 {
			continue
		}
		l, best := geometry.NewLayout(r.Geometry, r.Length), carried{r.Identity, r.Length}
		isWeak := support[best] < leastDamaged
		for bit := int64(1); bit < geometry.MaxLength; bit <<= 1 {
			other := carried{r.Identity, r.Length ^ bit}
			if support[other] <= support[best] || extent.Set(ranges[other]).Shared(rangeOf(r, &l)) == 0 {
				continue
			}
			o := geometry.NewLayout(r.Geometry, other.length)
			if o.Data == l.Data || isWeak && support[other] == valid && (r.Slots.Hull().End-1)*r.Step+r.Lane < o.Total {
				best = other
			}
		}
		if best.length != r.Length {
			corrected := *r
			corrected.Length, runs[i] = best.length, &corrected
		}
	}
	return runs
}
