package decide

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
)

// withoutCutSectors drops each damaged last sector of an archive in which another archive starts that goes
// on beyond it. No header follows a last sector, so a vote cannot tell that it was cut short. It counts them by identity.
func withoutCutSectors(runs []*locate.Run) (kept []*locate.Run, cut map[geometry.Identity]int64) {
	cut = map[geometry.Identity]int64{}
	sorted := slices.SortedFunc(slices.Values(runs), func(a, b *locate.Run) int { return cmp.Compare(a.Extent().Start, b.Extent().Start) })
	for _, r := range runs {
		if r.Damaged && reachesEnd(r) && isCutShort(r, sorted) {
			cut[r.Identity]++
			shorter := *r
			if shorter.Slots = r.Slots.Within(extent.Extent{End: r.Slots.Hull().End - 1}); len(shorter.Slots) == 0 {
				continue
			}
			r = &shorter
		}
		kept = append(kept, r)
	}
	return kept, cut
}

// reachesEnd reports whether a run of sectors has the last of its archive, or of its volume in a spread one.
func reachesEnd(r *locate.Run) bool {
	return r.Length != 0 && r.Slots.Hull().End*r.Step+r.Lane >= geometry.NewLayout(r.Geometry, r.Length).Total
}

// isCutShort reports whether a text, or an archive with another id, starts in the last sector of a run,
// before its check rows, and does not end there. The others are sorted by their first finds.
func isCutShort(r *locate.Run, others []*locate.Run) bool {
	end, textEnd := r.Extent().End, int64(0)
	for _, o := range others[sort.Search(len(others), func(i int) bool { return others[i].Extent().Start > end-r.Size() }):] {
		switch e := o.Extent(); {
		case e.Start >= end:
			return textEnd > end
		case o.Kind == locate.EndMarker:
			textEnd = min(textEnd, e.End)
		case e.Start >= end-r.CheckBytes():
		case o.Kind == locate.BeginMarker:
			textEnd = math.MaxInt64
		case o.ID != r.ID && e.End > end:
			return true
		}
	}
	return textEnd > end
}
