package decide

import (
	"fmt"
	"slices"
	"sort"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/armor"
	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
)

// This file has what the rule says of armor: which text its markers stand for.

// followsText reports whether most of the bytes just before an address are letters or digits.
func (in Input) followsText(address int64) bool {
	const looked = 4096
	from, n := max(address-looked, in.Start), int64(0)
	for _, c := range in.Peek(from, address-from) {
		if c >= '0' && c <= '9' || c|' ' >= 'a' && c|' ' <= 'z' {
			n++
		}
	}
	return 2*n > address-from
}

// pairMarkers notes the begin marker that each end marker follows, or that it follows none.
// Text that comes first may have lost its begin marker, and then starts with the input.
func (in Input) pairMarkers(all []*Archive) {
	var begin *Archive
	for _, a := range all {
		switch a.Kind {
		case locate.BeginMarker:
			begin, a.textStart, a.hasStart = a, a.Extent.Start, true
		case locate.EndMarker:
			if a.headless = begin == nil; a.headless {
				a.textStart, a.hasStart = in.Start, a == all[0]
			} else {
				begin, a.textStart, a.hasStart = nil, begin.textStart, true
			}
		default:
		}
	}
}

// withoutStrayMarkers is for the archives of a chosen id, beside which markers stand for
// text that may hold more of them. It drops the markers that lie within such an archive.
func withoutStrayMarkers(all []*Archive) []*Archive {
	var end int64
	return slices.DeleteFunc(slices.Clone(all), func(a *Archive) bool {
		if !a.Kind.IsMarker() {
			end = max(end, a.core().End)
		}
		return a.Kind.IsMarker() && a.Extent.Start < end
	})
}

// joinMarkers makes one text of the markers that no other find separates, nor a stump after an end marker. An archive
// that is not chosen, or has begun earlier, does that only outside a pair of markers: inside, it may have overwritten text.
func joinMarkers(order, all []*Archive, in Input) (joined []*Archive) {
	binary := slices.Clone(in.Others)
	for _, a := range all {
		if !a.Kind.IsMarker() {
			binary = append(binary, a.Extent)
		}
	}
	binary = extent.Union(binary)
	following := func(a *Archive) *Archive {
		if i := sort.Search(len(all), func(i int) bool { return all[i].Extent.Start > a.Extent.Start }); i < len(all) {
			return all[i]
		}
		return nil
	}
	for i := 0; i < len(order); i++ {
		a := order[i]
		if !a.Kind.IsMarker() {
			joined = append(joined, a)
			continue
		}
		first := i
		for i+1 < len(order) && order[i+1].Kind.IsMarker() && order[i+1] == following(order[i]) {
			if end, next := order[i].Extent.End, order[i+1]; order[i].Kind == locate.EndMarker &&
				(next.Kind == locate.BeginMarker && binary.Shared(extent.Extent{Start: end, End: next.Extent.Start}) > 0 || in.beginsAsArchive(end)) {
				break
			}
			i++
		}
		text := &Archive{Kind: locate.BeginMarker, Runs: a.Runs, Extent: extent.Extent{Start: a.Extent.Start, End: in.End}, Recoverable: true}
		text.EndsTwice = slices.ContainsFunc(order[first:i+1], func(m *Archive) bool { return m.headless })
		text.claim, text.lastMarker = a.Extent.Join(order[i].Extent), order[i]
		next, end := following(order[i]), order[i].Extent.End
		if order[i].Kind == locate.EndMarker && (next != nil || in.Device || len(binary.From(end)) > 0 || in.beginsAsArchive(end)) {
			text.Extent.End = end
		} else if next != nil {
			text.Extent.End = next.Extent.Start
		}
		switch {
		case a.Kind == locate.BeginMarker && binary.Shared(extent.Extent{Start: in.Start, End: a.Extent.Start}) > 0:
		case a == all[0]:
			text.Extent.Start = in.Start
		case a.Kind == locate.EndMarker && !in.Chosen:
			text.Err = errHeadless(a.Extent.Start)
		case a.Kind == locate.EndMarker && len(joined) > 0 && joined[len(joined)-1].Kind.IsMarker() && !in.HoldsChosen(joined[len(joined)-1].Extent):
			// It may start anywhere after the text before. If that has the chosen archive, this may be a piece of it again.
			text.Extent.Start = joined[len(joined)-1].Extent.End
		}
		text.Range, joined = extent.Extent{Start: a.Extent.Start, End: text.Extent.End}, append(joined, text)
	}
	return joined
}

// EndOfMarkers returns the address after the last marker of a text.
func (a *Archive) EndOfMarkers() int64 { return a.lastMarker.Extent.End }

// holdsArmor reports whether samples of the gap between two archives, either of which may be nil,
// meet armor that has lost both its markers. Text that a sector of theirs has stored does not
// count: that is shorter than the sector, and beside other bytes.
func (in Input) holdsArmor(before *Archive, gap extent.Extent, after *Archive) bool {
	if after == nil && (before == nil || in.Device) || after != nil && after.Extent.Start <= gap.Start { // It is unused, or read as text.
		return false
	}
	var sector int64
	for _, a := range []*Archive{before, after} {
		if a != nil {
			sector = max(sector, a.Runs[0].SlotSize())
		}
	}
	for sample := range locate.Samples(gap) {
		for _, text := range textsIn(in.Peek(sample.Start, sample.Size())) {
			if int64(len(text)) >= min(sector, gap.Size()) && armor.Detect(text) {
				return true
			}
		}
	}
	return false
}

// textsIn returns the parts of b that are ASCII, but for lone bytes that a flipped bit explains.
func textsIn(b []byte) (texts [][]byte) {
	const near = 16
	start, last := 0, -near
	for i, c := range b {
		if c <= '~' {
			continue
		}
		if i-last < near {
			if last > start {
				texts = append(texts, b[start:last])
			}
			start = i + 1
		}
		last = i
	}
	return append(texts, b[start:])
}

// errHeadless is the refusal of armor, at or up to an address, that has no begin marker.
func errHeadless(address int64) error {
	return fmt.Errorf("%w: an armored archive at offset %d has lost its start; cut its text out, and read that by itself", format.ErrCorrupt, address)
}
