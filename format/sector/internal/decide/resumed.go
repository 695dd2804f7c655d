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
type row struct {
	addresses, positions extent.Extent
	damaged              bool
}

func positionsIn(rows []row) extent.Set {
	all := make([]extent.Extent, len(rows))
	for i, r := range rows {
		all[i] = r.positions
	}
	return extent.Union(all)
}

// mayFollowItself reports whether an archive that is not spread may be there a second time after a place
// where its positions fall. Without a repeated one, a shuffle and a flipped bit can explain that place.
func (in Input) mayFollowItself(a *Archive, l *geometry.Layout) bool {
	if a.Spread != 0 || a.Repeats == 0 {
		return false
	}
	var rows []row
	for _, r := range a.Runs {
		for _, e := range r.Slots {
			rows = append(rows, row{r.Addresses(e), e, r.Damaged})
		}
	}
	slices.SortFunc(rows, func(a, b row) int { return cmp.Compare(a.addresses.Start, b.addresses.Start) })
	standsAlone := func(rows []row) bool {
		has := positionsIn(rows)
		return 2*has.Size() > l.Total && l.Recoverable(has)
	}
	from, firstAt := sort.Search(len(rows), func(i int) bool { return standsAlone(rows[:i]) }), len(rows)
	for i, r := range rows { // A sector whose magic the Hamming code has mended may have lost its first bytes.
		if r.positions.Start == 0 && in.hasSectorMagic(r.addresses.Start) {
			from, firstAt = max(from, i+1), i
		}
	}
	upTo, start := sort.Search(len(rows), func(i int) bool { return !standsAlone(rows[i:]) }), firstHeader(a.Runs[0])
	mostUpTo := sort.Search(len(rows), func(i int) bool { return 2*positionsIn(rows[i:]).Size() <= l.Total })
	for i := from; i < len(rows); i++ {
		before, next := rows[i-1], rows[i]
		gap, hasEnded := next.addresses.Start-before.addresses.End, before.positions.End == l.Total && !before.damaged
		switch {
		case next.positions.Start >= before.positions.End:
		case hasEnded && firstAt < i && a.Extent.Size() > a.Size() && bytes.Equal(in.Peek(before.addresses.End, int64(len(start))), start),
			i < upTo && (gap >= 2*l.Size() || hasEnded && (gap > 0 || !in.hasSectorMagic(next.addresses.Start))),
			i < mostUpTo && hasEnded && gap >= l.Size():
			return true
		}
	}
	return false
}
