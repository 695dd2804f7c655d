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
func (a *Archive) margin(group stripes.Group, s *spanResult, g *groupResult) int {
	margins, lost := slices.Clone(g.margins), make([][]int64, group.Count)
	for _, position := range slices.Sorted(slices.Values(g.rebuilt)) {
		_, stripe := group.Layout.Stripe(position)
		lost[stripe-group.First] = append(lost[stripe-group.First], position)
	}
	for i, positions := range lost {
		if len(positions) == 0 || margins[i] < 0 || g.mended[i] {
			continue
		}
		if !stripes.IsWide(group.Layout, group.Span) { // There, scattered reads cost more than the figure is worth.
			margins[i] += a.overcharge(group.Layout, positions, s, g)
		}
		stale := slices.DeleteFunc(positions, func(position int64) bool { return !a.isStale(position) })
		margins[i] = max(margins[i]-len(stale), 0) // Each costs two.
	}
	return slices.Min(margins)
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
		if _, err := s.payloads.ReadAt(l.Body(r.sector), g.offsets[positions[k]]); err != nil {
			r.reads = nil
		}
		cost.Add(r.sector, r.reads...)
	}
	return max(len(positions)-cost.Total(), 0)
}
