package decide

import (
	"slices"

	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
)

// This file has the clause that what has overwritten a part of some armor is damage to it.

// withoutDamageToText drops what lies in texts, and in less than half of the first. Each of them must hold one
// archive, since the markers of two texts may be lost where they meet another archive.
// The archives that are kept come in order, and all has the rest too.
func withoutDamageToText(order, all []*Archive, in Input) (kept, rest []*Archive) {
	var texts extent.Set
	var lostUpTo int64
	damage := map[*Archive]bool{}
	for i, a := range order {
		if !a.Recoverable {
			lostUpTo = max(lostUpTo, a.Extent.End)
		}
		if a.Kind != locate.BeginMarker {
			continue
		}
		after := order[i+1:]
		n := slices.IndexFunc(after, func(b *Archive) bool { return b.Kind.IsMarker() })
		if n >= 0 && after[n].Kind == locate.EndMarker {
			if (n > 0 || lostUpTo > a.Extent.End) && in.isOverwritten(a, after[:n], after[n]) {
				texts = append(texts, extent.Extent{Start: a.Extent.End, End: after[n].Extent.Start})
				for _, b := range after[:n] {
					damage[b] = b.Recoverable
				}
			}
		} else if end, ok := in.endOfOpenText(a, after); ok {
			texts = append(texts, extent.Extent{Start: a.Extent.End, End: end})
		}
	}
	if len(texts) == 0 {
		return order, all
	}
	for _, a := range all {
		found := a.Addresses().Within(a.core())
		if !a.Recoverable && texts.Shared(found...) == found.Size() && 2*a.Bytes < texts.From(a.Extent.Start)[0].Size() {
			a.Recoverable = in.mends(a)
			damage[a] = !a.Recoverable
		}
	}
	isDamage := func(a *Archive) bool { return damage[a] }
	return slices.DeleteFunc(order, isDamage), slices.DeleteFunc(slices.Clone(all), isDamage)
}

// isOverwritten reports whether the archives between two markers can be damage to their text. Those that
// are recoverable must stand in the place of sectors that it lacks, and have moved nothing.
func (in Input) isOverwritten(begin *Archive, between []*Archive, end *Archive) bool {
	text, size := begin.Extent.Join(end.Extent), int64(0)
	recoverable := slices.DeleteFunc(slices.Clone(between), func(a *Archive) bool { return !a.Recoverable })
	for _, a := range recoverable {
		if size += a.Bytes; a.core().End > end.Extent.Start {
			return false
		}
	}
	if 2*size >= end.Extent.Start-begin.Extent.End || in.FullSize(text) == 0 {
		return false
	}
	return size == 0 || in.lieInGaps(text, recoverable...)
}

// lieInGaps reports whether some archives stand in the place of sectors that the archive in a text lacks.
func (in Input) lieInGaps(text extent.Extent, archives ...*Archive) bool {
	gaps := in.Gaps(text)
	return !slices.ContainsFunc(archives, func(a *Archive) bool { return 3*gaps.Shared(a.found()...) < 2*a.found().Size() })
}

// UnmovedGaps returns the addresses between the valid sectors of an archive that was decoded from
// armor, if its finds have about one origin. If the text has its full size, they reach to the ends of the range.
func (a *Archive) UnmovedGaps(full bool) extent.Set {
	const rounding = 64 // Decoding may lose the exact addresses.
	isMoved := func(r *locate.Run) bool { return max(r.Origin-a.Runs[0].Origin, a.Runs[0].Origin-r.Origin) > rounding }
	if a.Kind != locate.Sectors || a.Damaged == a.Bytes || slices.ContainsFunc(a.Runs, isMoved) {
		return nil
	}
	valid := a.withRuns(validRuns(a.Runs)).Addresses()
	gaps := extent.Set{valid.Hull()}
	if full {
		gaps[0] = a.Range
	}
	for _, e := range valid {
		gaps.Remove(e)
	}
	return gaps
}

// endOfOpenText returns where a text without an end marker ends, if the last of the archives in it
// lies in a gap, or the text needs what follows that. None of them is recoverable.
func (in Input) endOfOpenText(begin *Archive, after []*Archive) (end int64, ok bool) {
	n := slices.IndexFunc(after, func(a *Archive) bool { return a.Recoverable })
	if end = in.End; n >= 0 {
		end, after = after[n].Extent.Start, after[:n]
	} else if in.Partial {
		return 0, false
	}
	if len(after) == 0 {
		return 0, false
	}
	text, last := extent.Extent{Start: begin.Extent.Start, End: end}, after[len(after)-1]
	isNeeded := func() bool {
		return last.Extent.End < end && in.FullSize(extent.Extent{Start: text.Start, End: last.Extent.Start}) == 0
	}
	return end, in.FullSize(text) > 0 && (isNeeded() || in.lieInGaps(text, last))
}
