package decide

import (
	"bytes"
	"encoding/binary"
	"slices"
	"sort"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
)

// hosts are the protected archives of an input, in whose sectors damage may have
// uncovered their own blocks and the archives that they store.
type hosts struct {
	Input
	recoverable []*Archive // in the order of the input, like the lists in the maps
	byID        map[format.ID][]*Archive
	byShape     map[shaped][]*Archive
	largest     int64                       // sector
	ends        map[int64]bool              // where the input starts, or an archive's range ends, or its last sector
	loose       map[*Archive][]loosePayload // of the hosts that were looked at last
}

type shaped struct {
	format.ID
	geometry.Shape
}

// withoutContents returns all archives less the runs that healing shows to be contents.
// Healing is dear, so it looks only at the archives that matter.
func withoutContents(all []*Archive, in Input) (rest []*Archive, changed bool) {
	h := hosts{Input: in, byID: map[format.ID][]*Archive{}, byShape: map[shaped][]*Archive{}, ends: map[int64]bool{in.Start: true}}
	h.loose = map[*Archive][]loosePayload{}
	for _, a := range all {
		if h.ends[a.Range.End] = true; a.Kind == locate.Sectors { // What follows a block header without its body is rather in that body.
			h.ends[a.Extent.End] = true
			if a.Recoverable {
				h.recoverable = append(h.recoverable, a)
			}
			h.byID[a.ID], h.largest = append(h.byID[a.ID], a), max(h.largest, a.Shape.Size())
			h.byShape[shaped{a.ID, a.Shape}] = append(h.byShape[shaped{a.ID, a.Shape}], a)
		}
	}
	for _, a := range all {
		isContents := func(r *locate.Run) bool { return h.store(a, r) || h.isDisplaced(a, r) }
		if !h.matters(a) || !slices.ContainsFunc(a.Runs, isContents) {
			rest = append(rest, a)
			continue
		}
		a.kept, changed = false, true
		if runs := slices.DeleteFunc(slices.Clone(a.Runs), isContents); len(runs) > 0 {
			if b := a.withRuns(runs); b.Damaged < b.Bytes || b.slots.Size() >= leastDamaged { // So few count only beside others.
				rest = append(rest, b)
			}
		}
	}
	slices.SortStableFunc(rest, byAddress)
	return rest, changed
}

// matters reports whether the result may depend on a being contents: it is no damage, or widens another's claim, or
// is an archive's own blocks that have joined the end of a newer version with its id, and hide where that starts.
func (h hosts) matters(a *Archive) bool {
	return a.kept ||
		slices.ContainsFunc(a.near, func(b *Archive) bool { return b.kept && b.Extent.Start < a.Extent.Start && h.movedApart(a, b) }) ||
		len(a.Runs) > 1 && a.Kind == locate.Blocks && slices.ContainsFunc(a.Runs, func(r *locate.Run) bool { return r.Length != 0 && h.ends[r.Origin] })
}

// store reports whether a run of a is the contents of one of the hosts.
func (h hosts) store(a *Archive, r *locate.Run) bool {
	at := r.Extent().Start
	namesake := nearest(h.byID[a.ID], at)
	mayBeOwn := namesake != nil && a.Kind == locate.Blocks && (!a.Recoverable || !h.ends[a.Extent.Start] || a.Extent.Shared(namesake.Range) > 0)
	if slices.ContainsFunc(r.Slots, func(e extent.Extent) bool { return !fitsIn(r, e, h.largest-1) }) {
		return mayBeOwn && h.showsAll(namesake, r) // Just the bytes between two payloads may be lost.
	}
	if mayBeOwn {
		if shown, healed := h.shows(namesake, extent.Of(r.Slots[0].Start, int64(len(r.Sign))), r); shown || !healed && namesake.kept && !a.Recoverable {
			return true
		}
	}
	for _, host := range a.near {
		const most = 16 // origins, to bound the work
		around := slices.DeleteFunc(slices.Clone(host.remains[:min(len(host.remains), most)]), func(own *locate.Run) bool {
			return own.Extent().Shared(extent.Of(at, 1)) == 0
		})
		for _, own := range slices.Concat(host.Runs[:min(len(host.Runs), most)], around) {
			if host.Kind == locate.Sectors && at >= own.Origin && h.holds(host, (at-own.Origin)/own.Size()*own.Step+own.Lane, r) {
				return true
			}
		}
	}
	// The remains of a sector name its position, even far from any run.
	from := max(at-h.largest+1, h.Start)
	for before := h.Peek(from, at-from); ; before = before[1:] {
		i := bytes.Index(before, []byte(geometry.Magic))
		if i < 0 || len(before)-i < geometry.HeaderSize {
			return false
		}
		before = before[i:]
		id, position := format.ID(before[geometry.IDAt:]), int64(binary.LittleEndian.Uint64(before[geometry.PositionAt:])%geometry.MaxSectors)
		same := h.byShape[shaped{id, geometry.Shape(before[geometry.ShapeAt])}]
		if len(same) == 0 {
			same = h.byID[id]
		}
		for _, host := range neighbours(same, at) {
			if host != a && int64(len(before)) < host.Shape.Size() && h.holds(host, position, r) {
				return true
			}
		}
	}
}

// fitsIn reports whether some slots of a run can have been found in a payload of a size.
// A sector may jut out at either end, since it is valid without its check rows, or mended by them.
func fitsIn(r *locate.Run, slots extent.Extent, payload int64) bool {
	if r.Kind == locate.Sectors && r.SumAt() < payload {
		payload += 2 * r.SlotSize()
	}
	return r.Addresses(slots).Size() <= payload
}

// neighbours returns those of some hosts that start closest to an address, on either side.
func neighbours(hosts []*Archive, address int64) []*Archive {
	const most = 4 // to bound the work
	i := sort.Search(len(hosts), func(i int) bool { return hosts[i].Extent.Start > address })
	return hosts[max(i-most, 0):min(i+most, len(hosts))]
}

// nearest returns the one of some hosts that is next to an address, a recoverable one
// if it can, or nil.
func nearest(same []*Archive, address int64) *Archive {
	if len(same) == 0 {
		return nil
	}
	i := sort.Search(len(same), func(i int) bool { return same[i].Extent.End > address })
	before, after := same[max(i-1, 0)], same[min(i, len(same)-1)]
	if before.Recoverable == after.Recoverable && before.Range.End > address || before.Recoverable && !after.Recoverable {
		return before
	}
	return after
}

// holds reports whether healing shows a run in the payload of host's sector at a position.
func (h hosts) holds(host *Archive, position int64, r *locate.Run) bool {
	l := host.Layout()
	index, isData := l.Owner(min(position, geometry.MaxSectors))
	if !isData || index > geometry.MaxLength/l.Payload() || !fitsIn(r, r.Slots[0], l.Payload()) {
		return false
	}
	shown, _ := h.shows(host, extent.Of(index*l.Payload(), l.Payload()+int64(len(r.Sign))), r)
	return shown
}

// showsAll reports whether a run of blocks is short, and all of it stands at its offsets in host's stream.
func (h hosts) showsAll(host *Archive, r *locate.Run) bool {
	return r.Extent().Size() <= looked && !slices.ContainsFunc(r.Slots, func(e extent.Extent) bool {
		stream, _ := h.Heal(host, e)
		return int64(len(stream)) < e.Size() || !bytes.Equal(stream, h.Peek(r.Origin+e.Start, e.Size()))
	})
}

// shows looks for the first bytes of a run in a part of host's stream.
func (h hosts) shows(host *Archive, part extent.Extent, r *locate.Run) (shown, healed bool) {
	stream, healed := h.Heal(host, part)
	if e := r.Extent(); r.Kind == locate.BeginMarker && e.Start-2*compared >= h.Start { // The digits after it may be damaged.
		shown = bytes.Contains(stream, h.Peek(e.Start-2*compared, 2*compared+e.Size()))
	}
	return shown || bytes.Contains(stream, r.Sign), healed
}
