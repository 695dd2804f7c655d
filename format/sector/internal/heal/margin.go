package heal

import (
	"slices"

	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/joint"
	"github.com/hamper-archive/hamper/format/sector/internal/stripes"
)

// margin returns how many more sectors the worst stripe of a group could lose. A pass
// that rebuilds a stripe takes a sector with a few flipped bits for wholly lost. With
// more damage the stripe would be mended instead, and pay far less for it.
//
// The result is at most worst. That spares reading again the lost sectors of any
// stripe that is no worse even if they all count in full.
func (a *Archive) margin(s *spanResult, g *groupResult, worst int) int {
	for i, margin := range g.margins {
		positions := g.rebuilt(i)
		if len(positions) > 0 && margin >= 0 && !g.mended[i] {
			margin -= len(slices.DeleteFunc(slices.Clone(positions), func(position int64) bool { return !a.isStale(position) })) // Each costs two.
			// In a wide span, scattered reads cost more than the figure is worth.
			if margin < worst && !stripes.IsWide(g.group.Layout, s.span) {
				margin += a.overcharge(g.group.Layout, positions, s, g)
			}
			margin = max(margin, 0)
		}
		worst = min(worst, margin)
	}
	return worst
}

// overcharge returns by how many parity sectors the rebuilt sectors of a stripe cost
// less than one each.
func (a *Archive) overcharge(l *geometry.Layout, positions []int64, s *spanResult, g *groupResult) int {
	var cost joint.Cost
	cost.Reset(a.shape())
	r := a.newGatherer(l)
	for k, places := range a.placesOf(positions) {
		if r.gather(positions[k], places, 0) {
			continue
		}
		if _, err := s.read(g, positions[k], l.Body(r.sector)); err != nil {
			r.reads = nil
		}
		cost.Add(r.sector, r.reads...)
	}
	return max(len(positions)-cost.Total(), 0)
}
