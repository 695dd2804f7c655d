package decide

import (
	"bytes"
	"slices"

	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
)

// withoutContents drops what damage has uncovered in the archive after or before it.
func withoutContents(order []*Archive, in Input) []*Archive {
	for _, forward := range []bool{false, true} {
		slices.Reverse(order)
		var host *Archive
		for i, a := range order {
			if host != nil && in.stores(host, order[i:], forward) {
				a.kept = false
			} else if a.Kind <= locate.Blocks && (host == nil || a.Extent.Shared(host.Extent) < a.Extent.Size()) {
				host = a
			}
		}
		order = slices.DeleteFunc(order, func(a *Archive) bool { return !a.kept })
	}
	return order
}

// stores reports whether the first of some archives is in host's stream. They stand
// after host if forward is set, and else before it, the nearest first.
func (in Input) stores(host *Archive, others []*Archive, forward bool) bool {
	a := others[0]
	inside := a.Extent.Shared(host.Range) > 0
	if host.Kind == locate.Sectors {
		for _, r := range a.Runs {
			if slices.ContainsFunc(r.Slots, func(e extent.Extent) bool { return r.Addresses(e).Size() > host.Payload() }) {
				return false
			}
		}
		if inside = inside || in.isInRemains(host, a); !inside && a.Recoverable {
			return false
		}
		if stored, ok := in.healingShows(host, a); ok {
			return stored
		}
	}
	// The input fails in any case, and this decides only what is salvaged.
	return !host.Recoverable && inside && (!a.Recoverable || a.ID == host.ID || !in.standInLine(host, others, forward))
}

// isInRemains reports whether a sector of host that is not valid begins just before a.
func (in Input) isInRemains(host, a *Archive) bool {
	from := max(a.Extent.Start-host.Shape.Size(), in.Start)
	if host.Extent.End <= a.Extent.Start {
		from = max(from, host.Extent.End)
	}
	return bytes.Contains(in.Peek(from, a.Extent.Start-from), host.Runs[0].Sign)
}

// healingShows looks for the first find of a in the part of host's stream that should lie there.
func (in Input) healingShows(host, a *Archive) (stored, ok bool) {
	first := a.Runs[slices.IndexFunc(a.Runs, func(r *locate.Run) bool { return r.Extent().Start == a.Extent.Start })]
	where := extent.Of(first.Slots[0].Start, int64(len(first.Sign)))
	if a.Kind != locate.Blocks || a.ID != host.ID {
		l := host.Layout()
		index, isData := l.Owner(min(max(a.Extent.Start-host.Range.Start, 0)/l.Size(), geometry.MaxSectors))
		if !isData {
			return false, true
		}
		// Bytes that are deleted or inserted nearby make the place uncertain.
		const slack = 2 * geometry.MaxSize
		index = min(index, geometry.MaxLength/l.Payload())
		where = extent.Extent{Start: max(index*l.Payload()-slack, 0), End: (index + 2) * l.Payload()}
	}
	stream, ok := in.Heal(host, where)
	return bytes.Contains(stream, first.Sign), ok
}

// standInLine reports whether archives follow one another without a gap, from the
// first up to an end of the input or of host's range, as stored files do not.
func (in Input) standInLine(host *Archive, others []*Archive, forward bool) bool {
	const most = 64 // to bound the work
	for i, a := range others[:min(len(others), most)] {
		if forward && (a.Range.End == in.End || a.Extent.End > host.Range.End) ||
			!forward && (a.Range.Start == in.Start || a.Extent.Start < host.Range.Start) {
			return true
		}
		if i+1 == len(others) || a.Range.End != others[i+1].Range.Start && a.Range.Start != others[i+1].Range.End {
			return false
		}
	}
	return true
}
