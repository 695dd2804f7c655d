package decide

import (
	"bytes"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
)

// This file finds the contents of a sector that has lost both its header and its place.

// Contents are told from an archive that only equals a stored one by what stands before their
// origin: one of the pieces into which a lead-in is cut must be the same.
const (
	compared = 16 // bytes in a piece
	leadIn   = 8 * compared
)

// A loosePayload is the healed payload of a sector that may lie anywhere, with some of the stream around it.
type loosePayload struct {
	stream []byte
	at     int  // where the payload starts in stream
	valid  bool // the sector stands in its place too
}

// isDisplaced reports whether a run of a lies in such a sector of a host.
func (h hosts) isDisplaced(a *Archive, r *locate.Run) bool {
	if h.ends[r.Origin] || !fitsIn(r, r.Slots.Hull(), h.largest-1) {
		return false
	}
	from := max(r.Origin-h.largest, h.Start)
	around := h.Peek(from, max(r.Origin-from, 0))
	before := around[max(len(around)-leadIn, 0):]
	if r.Kind == locate.EndMarker { // All texts end much alike, and their markers have no id.
		before = before[max(len(before)-compared, 0):]
	}
	for _, host := range neighbours(h.recoverable, r.Origin) {
		if host == a || !fitsIn(r, r.Slots[0], host.Payload()) {
			continue
		}
		for _, p := range h.loosePayloads(host) {
			if (!p.valid || bytes.Contains(around, host.ID[:])) && p.shows(r, before) {
				return true
			}
		}
	}
	return false
}

// shows reports whether the payload has the first find of a run, and some bytes before the run's origin.
func (p loosePayload) shows(r *locate.Run, before []byte) bool {
	lead := r.Extent().Start - r.Origin
	for at := p.at; at < len(p.stream); at++ {
		i := bytes.Index(p.stream[at:], r.Sign)
		if at += i; i < 0 {
			break
		} else if int64(at) >= lead && endAlike(p.stream[:int64(at)-lead], before) {
			return true
		}
	}
	return false
}

// endAlike reports whether a stream has, as far from its end, one of the pieces of a lead-in that are not zeros.
// A lead-in that is shorter than a piece must be there whole.
func endAlike(stream, before []byte) bool {
	for {
		piece := before[max(len(before)-compared, 0):]
		if bytes.HasSuffix(stream, piece) && (len(piece) == 0 || !isZeros(piece)) {
			return true
		} else if min(len(stream), len(before)) < 2*compared {
			return false
		}
		stream, before = stream[:len(stream)-compared], before[:len(before)-compared]
	}
}

// loosePayloads returns those of a host's first data sector, and of the next few that are not valid.
func (h hosts) loosePayloads(host *Archive) []loosePayload {
	const most = 16 // sectors, and hosts that are remembered
	if known, ok := h.loose[host]; ok {
		return known
	} else if len(h.loose) >= most {
		clear(h.loose)
	}
	l, valid := host.Layout(), positions(validRuns(host.Runs))
	var all []loosePayload
	add := func(index int64, valid bool) {
		start := max((index-1)*l.Payload()-leadIn, 0)
		stream, _ := h.Heal(host, extent.Extent{Start: start, End: (index+1)*l.Payload() + format.HeaderSize})
		all = append(all, loosePayload{stream, int(index*l.Payload() - start), valid})
	}
	add(0, valid.Shared(extent.Of(0, 1)) > 0)
	from := int64(1)
	for _, e := range append(valid, extent.Of(l.Total, 0)) {
		for position := from; position < e.Start && len(all) <= most; position++ {
			if index, isData := l.Owner(position); isData && index < l.Data {
				add(index, false)
			}
		}
		from = max(from, e.End)
	}
	h.loose[host] = all
	return all
}
