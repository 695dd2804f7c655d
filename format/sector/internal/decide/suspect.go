package decide

import (
	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
)

// Suspect returns the parts of the stream that lie in runs which may be left from another archive with the same id:
// those whose range is apart from that of the largest, and, if the input has such an archive, those at whose origin
// no sector carries the length. The archive should start at an address.
func (a *Archive) Suspect(start int64) extent.Set {
	if a.Kind != locate.Sectors || a.Spread != 0 || len(a.Runs) == 1 && !a.hasNamesake {
		return nil
	}
	l, size, main := a.Layout(), a.Size(), a.Runs[0]
	hasLength := map[int64]bool{} // by origin
	for _, r := range a.Runs {
		hasLength[r.Origin] = hasLength[r.Origin] || a.Length == 0 || r.Slots.Hull().End > l.FirstWithLength()
	}
	isSuspect := func(r *locate.Run) bool {
		return a.hasNamesake && !hasLength[r.Origin] || extent.Of(r.Origin, size).Shared(extent.Of(main.Origin, size)) == 0
	}
	var parts []extent.Extent
	for _, r := range a.Runs {
		if !isSuspect(r) {
			continue
		}
		var taken extent.Set // from the largest run instead, which healing prefers to all but one at the start
		if !main.Damaged && !isSuspect(main) && r.Origin != start {
			taken = main.Slots
		}
		for _, e := range r.Slots {
			for position := range taken.Missing(e) {
				if index, isData := l.Owner(position); isData && index <= geometry.MaxLength/l.Payload() {
					parts = append(parts, extent.Of(index*l.Payload(), l.Payload()))
				}
			}
		}
	}
	return extent.Union(parts)
}
