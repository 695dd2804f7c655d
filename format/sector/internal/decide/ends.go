package decide

import (
	"bytes"
	"slices"

	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
)

// ends tells where an archive came to its end, and where a copy of it was broken off and restarted.
type ends struct {
	Input
	layout *geometry.Layout
	starts extent.Set  // the addresses of its first sector
	final  *locate.Run // has its last find
}

// newEnds takes all runs of one identity and length.
func newEnds(runs []*locate.Run, l *geometry.Layout, in Input) *ends {
	e := &ends{Input: in, layout: l, final: slices.MaxFunc(runs, byEnd)}
	for _, r := range runs {
		if hasFirst(r) {
			e.starts.Add(extent.Of(r.Origin, 1))
		}
	}
	return e
}

// isBrokenOff reports whether a part had not come to the archive's end when the next founder began.
func (e *ends) isBrokenOff(p *part, next *founder) bool {
	room := rangeOf(p.last, e.layout)
	return !next.followsEnd && (e.lacksFinalVolume(p, room, next) || e.leavesNoRoom(p, room, next) || e.hasStumpBetween(p.last, room.End, next.Start))
}

// lacksFinalVolume reports whether a part of a spread archive lacks the last sector of the volume that is
// found last, and its room is not just what that volume takes before the next founder.
func (e *ends) lacksFinalVolume(p *part, room extent.Extent, next *founder) bool {
	return e.final.Step > 1 && p.positions.Shared(extent.Of(e.layout.Total-e.layout.Spread+e.final.Lane, 1)) == 0 &&
		(p.last.Lane != e.final.Lane || room.End != next.Start)
}

// isComplete reports whether a run has a valid last sector, which no first sector cuts short.
func (e *ends) isComplete(r *locate.Run) bool {
	end := r.Extent().End
	return hasLast(r, e.layout) && e.starts.Shared(extent.Extent{Start: end - r.CheckBytes(), End: end}) == 0
}

// leavesNoRoom reports whether a part is not complete, and its room reaches into the next founder's, or that
// of a first sector among its runs. The room must begin with a first sector, or the founder's finds follow as
// closely as those of a resumed copy.
func (e *ends) leavesNoRoom(p *part, room extent.Extent, next *founder) bool {
	cuts := func(r *locate.Run) bool { return hasFirst(r) && room.Shared(rangeOf(r, e.layout)) > 0 }
	if p.complete || room.Shared(next.Extent) == 0 && !slices.ContainsFunc(next.runs, cuts) {
		return false
	} else if e.starts.Shared(extent.Of(room.Start, 1)) > 0 {
		return true
	}
	gap := extentOf(next.runs).Start - p.last.Extent().End
	return gap > -e.layout.Size() && gap < 2*e.layout.Size()
}

// mayRestart reports whether an archive may be a new try at the one before it, after other bytes. That has not
// come to its end, and was not damaged in place either: it does not leave just its room, or goes on after its last sector.
func (in Input) mayRestart(before, a *Archive) bool {
	if a.Kind != locate.Sectors || a.Identity != before.Identity || a.Length != before.Length || a.Length == 0 || a.Spread != 0 || a.followsEnd {
		return false
	}
	l, last := a.Layout(), slices.MaxFunc(before.Runs, byEnd)
	if !before.Recoverable && 2*before.slots.Size() <= l.Total || in.Others.Shared(extent.Extent{Start: before.Extent.End, End: a.Extent.Start}) > 0 {
		return false
	}
	end := extent.Of(rangeOf(last, &l).End, 1)
	if in.Armored {
		end = extent.Extent{Start: end.Start - mostGained, End: end.End + mostGained}
	}
	lasts := slices.DeleteFunc(slices.Clone(before.Runs), func(r *locate.Run) bool { return !hasLast(r, &l) })
	startsAtEnd := slices.ContainsFunc(a.Runs, func(r *locate.Run) bool { return end.Shared(extent.Of(r.Origin, 1)) > 0 })
	if len(lasts) == 0 {
		return !startsAtEnd
	}
	return (a.Runs[0].Origin >= end.End && !startsAtEnd || !hasLast(last, &l)) && !slices.ContainsFunc(lasts, in.endsIntact)
}

// mostGained is by how many bytes overwritten text can move what follows, since lost markers count as digits.
const mostGained = 256

// endsIntact reports whether the last sector of a run needs no correcting, as it would if a copy stopped in its check rows.
func (in Input) endsIntact(r *locate.Run) bool {
	sector, sealer := bytes.Clone(in.Peek(r.Extent().End-r.Size(), r.Size())), geometry.NewSealer(r.Shape)
	if int64(len(sector)) < r.Size() { // A pipe has let go of it.
		return true
	}
	flipped, _ := sealer.Mend(sector, geometry.SearchTrials)
	return flipped == 0
}

// hasStumpBetween reports whether a new start of a run's archive, too short to be found, begins within
// the last sector of a range, if the next range does not start just where that ends.
func (in Input) hasStumpBetween(r *locate.Run, end, next int64) bool {
	from := max(end-r.Size()+1, 0)
	if next <= end || from >= end {
		return false
	}
	start := firstHeader(r)
	return bytes.Contains(in.Peek(from, min(end+int64(len(start))-1, next)-from), start)
}

// firstHeader returns how the first sector of a run's archive begins.
func firstHeader(r *locate.Run) []byte {
	return slices.Concat(r.Sign, make([]byte, geometry.PositionSize))
}

// shown returns, sorted, the addresses before which the archive was not broken off: its first sector
// stands there, and starts a later part of armored text or follows the bytes with which its last sector ends.
func (e *ends) shown(runs []*locate.Run) (addresses []int64) {
	if e.final.Lane != e.final.Step-1 { // Its volumes are out of order.
		return nil
	}
	var tail []byte
	if lasts := slices.DeleteFunc(slices.Clone(runs), func(r *locate.Run) bool { return !hasLast(r, e.layout) }); len(lasts) > 0 {
		tail = e.tailOf(slices.MaxFunc(lasts, byEnd))
	}
	n := int64(len(tail))
	for _, r := range runs {
		if hasFirst(r) && r.Origin > 0 && (r.TextPart >= r.Origin || !isZeros(tail) && r.Origin >= n && bytes.Equal(e.Peek(r.Origin-n, n), tail)) {
			addresses = append(addresses, r.Origin)
		}
	}
	slices.Sort(addresses)
	return addresses
}

// tailOf returns the last bytes of a run's last sector. The check rows of a sector that is mostly
// zeros repeat one another, and it then takes all of them and the checksum to show the end.
func (e *ends) tailOf(r *locate.Run) []byte {
	n := r.Size() - r.SumAt() + compared/2
	all := e.Peek(r.Extent().End-n, n)
	if int64(len(all)) < n {
		return nil
	} else if tail := all[n-compared:]; !bytes.Contains(all[:n-1], tail) {
		return tail
	}
	return all[compared/2:]
}

// hasLast reports whether a run has its archive's last sector, and that is valid.
func hasLast(r *locate.Run, l *geometry.Layout) bool {
	return !r.Damaged && (r.Slots.Hull().End-1)*r.Step+r.Lane == l.Total-1
}
