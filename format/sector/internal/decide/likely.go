package decide

import (
	"bytes"
	"slices"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
)

// withoutLikelyContents drops what seems to be stored in the archive before or after it,
// where that is beyond repair. The input fails in any case, and this decides only
// what is salvaged. A host that heals after all keeps its neighbours, and is recoverable
// from then on: healed says that the archives must be judged again.
func withoutLikelyContents(order []*Archive, in Input) (kept []*Archive, healed bool) {
	isLost := func(host *Archive) bool {
		if !host.KnownLost && host.Kind == locate.Sectors && host.Length > 0 && in.blocksHold(host) {
			host.Recoverable, healed = true, true
		}
		host.KnownLost = !host.Recoverable
		return host.KnownLost
	}
	for _, forward := range []bool{false, true} {
		slices.Reverse(order)
		var host *Archive
		for i, a := range order {
			if host != nil && !host.Recoverable && in.mayStore(host, order[i:], forward) && isLost(host) {
				a.kept = false
			} else if a.Kind <= locate.Blocks && (host == nil || a.Extent.Shared(host.Extent) < a.Extent.Size()) {
				host = a
			}
		}
		order = slices.DeleteFunc(order, func(a *Archive) bool { return !a.kept })
	}
	return order, healed
}

// mayStore reports whether the first of some archives can be in host's stream. They
// stand after host if forward is set, and else before it, the nearest first.
func (in Input) mayStore(host *Archive, others []*Archive, forward bool) bool {
	a := others[0]
	inRange := a.Extent.Shared(host.Range) > 0
	if !inRange && !in.isInRemains(host, a) {
		return false
	}
	if forward && a.Kind == locate.BeginMarker && len(others) > 1 && others[1].Kind == locate.EndMarker && !in.mayStore(host, others[1:], true) {
		return false // Its text goes on outside.
	}
	if host.Kind == locate.Sectors && a.Recoverable && in.healsAt(host, a.Extent.Start) {
		return false // Healing would have shown it.
	}
	if a.ID == host.ID {
		mayBeItsOwn := inRange && (!in.Chosen || !host.isUnproven()) // A wrong vote must not hide what was chosen.
		return a.Kind == locate.Blocks && host.Kind == locate.Sectors && (mayBeItsOwn || !a.Recoverable) || a.Kind == host.Kind && !a.Recoverable && inRange
	}
	for _, r := range a.Runs {
		if host.Kind == locate.Sectors && slices.ContainsFunc(r.Slots, func(e extent.Extent) bool { return !fitsIn(r, e, host.Payload()) }) {
			return false
		}
	}
	later := a.Range.Start >= host.Extent.Start+format.HeaderSize ||
		!in.startTogether(a, host) && (a.Range.Start > host.Range.Start || a.Extent.Start > host.Extent.Start)
	return !a.Recoverable || later && !in.standInLine(host, others, forward)
}

// healsAt reports whether the data sector of host that is next to an address can be had. Decoding
// both codes together may heal an archive that does not seem recoverable.
func (in Input) healsAt(host *Archive, address int64) bool {
	l := host.Layout()
	index, isData := l.Owner(max(address-host.Range.Start, 0) / l.Size())
	if !isData {
		return false
	}
	_, healed := in.Heal(host, extent.Of(index*l.Payload(), l.Payload()))
	return healed
}

// isInRemains reports whether a sector of host that is not valid begins just before a.
func (in Input) isInRemains(host, a *Archive) bool {
	if host.Kind != locate.Sectors {
		return false
	}
	from := max(a.Extent.Start-host.Shape.Size()+1, in.Start)
	if host.Extent.End <= a.Extent.Start {
		from = max(from, host.Extent.End)
	}
	return bytes.Contains(in.Peek(from, a.Extent.Start-from), host.Runs[0].Sign)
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
