package decide

import (
	"bytes"
	"cmp"
	"slices"
	"sort"

	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
)

// A copy that is resumed from an earlier place repeats sectors, and leaves less than one sector on
// either side of the join. This file tells that from an archive that follows itself with a damaged start.

// A row is sectors of one run that follow one another.
type row struct{ addresses, positions extent.Extent }

func positionsIn(rows []row) extent.Set {
	all := make([]extent.Extent, len(rows))
	for i, r := range rows {
		all[i] = r.positions
	}
	return extent.Union(all)
}

// mayFollowItself reports whether an archive that is not spread may be there a second time after a place
// where its positions fall.
func (in Input) mayFollowItself(a *Archive, l *geometry.Layout) bool {
	if a.Spread != 0 || a.Repeats == 0 {
		return false
	}
	var rows []row
	for _, r := range a.Runs {
		for _, e := range r.Slots {
			rows = append(rows, row{r.Addresses(e), e})
		}
	}
	slices.SortFunc(rows, func(a, b row) int { return cmp.Compare(a.addresses.Start, b.addresses.Start) })
	from := sort.Search(len(rows), func(i int) bool { return 2*positionsIn(rows[:i]).Size() > l.Total })
	for i, r := range rows { // A sector whose magic the Hamming code has mended may have lost its first bytes.
		if r.positions.Start == 0 && in.hasSectorMagic(r.addresses.Start) {
			from = max(from, i+1)
		}
	}
	standsAloneUpTo := sort.Search(len(rows), func(i int) bool {
		later := positionsIn(rows[i:])
		return 2*later.Size() <= l.Total || !l.Recoverable(later)
	})
	start := firstHeader(a.Runs[0])
	for i := from; i < len(rows); i++ {
		before, next := rows[i-1], rows[i]
		gap, hasEnded := next.addresses.Start-before.addresses.End, before.positions.End == l.Total
		switch {
		case next.positions.Start >= before.positions.End:
		case hasEnded && a.Extent.Size() > a.Size() && (gap >= l.Size() || bytes.Equal(in.Peek(before.addresses.End, int64(len(start))), start)):
			return true
		case i < standsAloneUpTo && (gap >= 2*l.Size() || hasEnded && (gap > 0 || !in.hasSectorMagic(next.addresses.Start))):
			return true
		}
	}
	return false
}
