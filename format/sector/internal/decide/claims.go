package decide

import (
	"cmp"
	"slices"

	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
)

// This file says what each archive claims, and which claims overlap.

// seams returns how many ranges, and ends of the input, meet at each address.
func (in Input) seams(all []*Archive) map[int64]int {
	seams := map[int64]int{in.Start: 1}
	if !in.Partial {
		seams[in.End]++
	}
	for _, a := range all {
		seams[a.Range.Start]++
		seams[a.Range.End]++
	}
	return seams
}

func setClaims(all []*Archive, in Input) {
	seams := in.seams(all)
	for _, a := range all {
		if a.claim = a.core(); a.isUnproven() {
			continue
		}
		shared := slices.ContainsFunc(a.near, func(b *Archive) bool { return b.kept && (in.startTogether(a, b) || in.movedApart(a, b)) })
		// What stands before the first marker is not decoded, so the input may start anywhere before that.
		if shared || seams[a.Range.Start] > 1 || in.Armored && (a.Range.Start < in.Start || in.startsAt(a, in.Start, in.slack(a, a))) {
			a.claim.Start = a.Range.Start
		}
		// What follows a surplus end marker is not decoded either, and lost markers move the end.
		if shared || seams[a.Range.End] > 1 || in.EndsTwice || in.Armored && !in.Partial && max(a.Range.End-in.End, in.End-a.Range.End) <= mostGained {
			a.claim.End = a.Range.End
		}
	}
}

// claimOpenTexts has each text without an end marker claim its full size, if that ends at a seam.
func (in Input) claimOpenTexts(order []*Archive) {
	var seams map[int64]int
	for i, a := range order {
		if in.Chosen || a.lastMarker == nil || a.lastMarker.Kind != locate.BeginMarker || i+1 == len(order) {
			continue
		} else if seams == nil {
			seams = in.seams(order)
		}
		start := a.lastMarker.Extent.Start
		if end := start + in.FullSize(extent.Extent{Start: start, End: a.Extent.End}); end > a.Extent.End && seams[end] > 0 {
			a.claim.End = end
		}
	}
}

// slack returns how far apart two addresses may be and still count as one.
func (in Input) slack(a, b *Archive) int64 {
	if !in.Armored {
		return 0
	}
	return sectorAndMore(a, b)
}

// sectorAndMore returns the size of the larger sector of two archives, and 128 bytes.
func sectorAndMore(a, b *Archive) int64 { return max(a.Runs[0].SlotSize(), b.Runs[0].SlotSize()) + 128 }

// startsAt reports whether the range of a starts within some slack of an address. In armor it rather
// starts at a later begin marker, if that is nearer.
func (in Input) startsAt(a *Archive, address, slack int64) bool {
	off := func(start int64) int64 { return max(start-a.Range.Start, a.Range.Start-start) }
	return off(address) <= slack && (in.EndsTwice || a.textPart <= max(address, 0) || off(address) <= off(a.textPart))
}

// startTogether reports whether one of two archives may have been written over the start of the other. The
// one that is found later lacks its start.
func (in Input) startTogether(a, b *Archive) bool {
	if b.Extent.Start < a.Extent.Start {
		a, b = b, a
	}
	lacksStart := b.Range.Start < b.Extent.Start || b.Extent.Start == a.Extent.Start
	return lacksStart && in.startsAt(b, a.Range.Start, in.slack(a, b))
}

// movedApart reports whether a recoverable archive, wholly before the other, may have started with it if bytes have
// since been lost or gained: any number before the earlier one's last find, and a few after it. Markers do not
// tell the size of their text, so the other need only start before the middle of that.
func (in Input) movedApart(a, b *Archive) bool {
	if b.Extent.Start < a.Extent.Start {
		a, b = b, a
	}
	if !a.Recoverable || a.Spread != 0 || a.core().End > b.Extent.Start || b.Range.Start >= b.Extent.Start {
		return false
	} else if a.Kind.IsMarker() {
		return a.hasStart && 2*b.Range.Start < a.textStart+a.Extent.End
	}
	return in.startsAt(b, a.Range.End-a.Size(), min(sectorAndMore(a, b), a.Size()/2-1))
}

// overlapping returns the archives whose claims overlap, or that are in doubt.
func overlapping(order []*Archive, in Input) (candidates []*Archive) {
	doubted := map[*Archive]bool{}
	var furthest *Archive
	var binary []extent.Extent
	for _, a := range order {
		if in.Chosen && !a.Kind.IsMarker() && a.Recoverable {
			binary = append(binary, a.claim)
		}
	}
	claimed := extent.Union(binary)
	for _, a := range slices.SortedStableFunc(slices.Values(order), func(a, b *Archive) int { return cmp.Compare(a.claim.Start, b.claim.Start) }) {
		// A text need not hold the id, and what is not recoverable will be told as lost.
		if in.Chosen && (a.Kind.IsMarker() && (claimed.Shared(a.claim) == 0 || !in.HoldsChosen(a.Extent)) || !a.Recoverable && !in.Partial) {
			continue
		}
		if furthest != nil && a.claim.Start < furthest.claim.End {
			doubted[a], doubted[furthest] = true, true
		}
		if a.twin != nil && a.twin.kept && (!in.Partial || a.Range.End <= in.End) {
			doubted[a], doubted[a.twin] = true, true
		}
		if furthest == nil || a.claim.End > furthest.claim.End {
			furthest = a
		}
	}
	for i, a := range order {
		if i > 0 && in.mayRestart(order[i-1], a) {
			doubted[order[i-1]], doubted[a] = true, true
		}
	}
	return slices.DeleteFunc(slices.Clone(order), func(a *Archive) bool { return !doubted[a] })
}

// core returns the extent less the spare bytes at its end, where another archive may start.
func (a *Archive) core() extent.Extent {
	return extent.Extent{Start: a.Extent.Start, End: a.Extent.End - a.spare()}
}

// spare returns how many bytes at its end a find of the archive can lack and still be found.
func (a *Archive) spare() int64 {
	if a.Kind == locate.Sectors {
		return a.CheckBytes()
	}
	return 0
}
