// Package decide is the third stage of reading. It is the rule of the
// specification's section "Which archive is meant", as functions without state:
// [Group] makes archives of runs, and [Order] says which of them are to be read,
// or that the input is ambiguous.
package decide

import (
	"cmp"
	"slices"

	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
)

// An Archive is runs that belong together. A marker of armor, and what is left
// out, is an Archive of one run.
type Archive struct {
	Kind locate.Kind
	geometry.Identity
	Length int64         // of the block stream; 0 if no find tells it
	Runs   []*locate.Run // the largest first
	Copies []*locate.Run // the archive's runs in other copies of the input

	Extent      extent.Extent // from the first find to the end of the last
	Range       extent.Extent // with room for what is missing on both sides
	Bytes       int64         // that were found, repeats not counted
	Damaged     int64         // those of Bytes that are in damaged sectors
	Repeats     int64         // bytes that were found again
	Recoverable bool
	KnownLost   bool     // its neighbours were judged on the ground that it does not heal in its own range
	EndsTwice   bool     // it is text, and has an end marker that follows no begin marker
	Rival       *Archive // another version with its identity and in its place, whose sectors may be taken for its own
	Err         error    // the refusal of the input, when reading comes here

	slots extent.Set // the positions of its sectors, or the offsets of its blocks
	claim extent.Extent
	reach extent.Extent // the range, and those that each run alone would give
	near  []*Archive    // whose reaches overlap this one's
	twin  *Archive      // the same archive once more, if it is in doubt that it is meant twice
	kept  bool

	hasNamesake bool          // valid sectors of its identity have another length
	followsEnd  bool          // it is a later time of an archive, and starts at a shown end
	headless    bool          // it is an end marker that follows no begin marker
	hasStart    bool          // it is a marker that is not headless, or the first find
	textStart   int64         // the address of its begin marker, or of the input's start
	lastMarker  *Archive      // of a text
	textPart    int64         // in decoded armor, where the part of the text starts that has its first find
	remains     []*locate.Run // its damaged sectors, if it is recoverable without them

	// These are nil until they are needed.
	origins   []int64    // of its runs, sorted
	addresses extent.Set // of its finds
	between   extent.Set // the addresses between its finds of one origin
}

func newArchive(runs []*locate.Run) *Archive {
	first := slices.MinFunc(runs, func(a, b *locate.Run) int { return cmp.Compare(a.Extent().Start, b.Extent().Start) })
	a := &Archive{Kind: first.Kind, Identity: first.Identity, Runs: runs, Extent: first.Extent(), Err: first.Err, textPart: first.TextPart}
	for _, r := range runs {
		a.Length, a.Extent = max(a.Length, r.Length), a.Extent.Join(r.Extent())
	}
	slices.SortStableFunc(a.Runs, larger)
	a.measure()
	return a
}

// withRuns returns an archive of other runs with the same identity.
func (a *Archive) withRuns(runs []*locate.Run) *Archive {
	b := newArchive(runs)
	b.hasNamesake, b.followsEnd = a.hasNamesake, a.followsEnd
	return b
}

// larger orders runs by their size, and then as in the input.
func larger(a, b *locate.Run) int {
	return cmp.Or(cmp.Compare(b.Slots.Size(), a.Slots.Size()), cmp.Compare(a.Extent().Start, b.Extent().Start))
}

// Layout describes an archive of sectors.
func (a *Archive) Layout() geometry.Layout { return geometry.NewLayout(a.Geometry, a.Length) }

// Size returns the bytes of the undamaged archive, or the least possible.
func (a *Archive) Size() int64 {
	size := a.Runs[0].SlotSize()
	if a.Kind == locate.Sectors {
		return max(a.Layout().Total, a.slots.Hull().End) * size
	}
	return max(a.Length, a.slots.Hull().End)
}

// measure derives the range and the state from the runs.
func (a *Archive) measure() {
	main := a.Runs[0]
	size, total := main.SlotSize(), a.Length
	if a.slots = positions(a.Runs); a.Kind == locate.Sectors {
		l := a.Layout()
		total, a.Recoverable = l.Total, l.Recoverable(positions(slices.Concat(a.Runs, a.Copies)))
	} else {
		a.Recoverable = a.Kind.IsMarker() || main.Slots.Size() == a.Length
	}
	a.Bytes = a.slots.Size() * size
	a.Repeats, a.Damaged = -a.Bytes, a.damagedBytes()
	below, highest := main.Slots[0].Start, int64(0)
	for _, r := range a.Runs {
		a.Repeats += r.Slots.Size() * size
		below, highest, total = min(below, r.Slots[0].Start), max(highest, r.Slots.Hull().End*r.Step), max(total, r.Reach)
	}
	a.Range = extent.Extent{Start: a.Extent.Start - below*size, End: a.Extent.End + max(total-highest, 0)/main.Step*size}
	a.reach = a.Range
	for _, r := range a.Runs {
		a.reach = a.reach.Join(extent.Of(r.Origin, total/r.Step*size))
	}
}

// MayHideAnother reports whether so many sectors, which repeat positions of the
// archive with other payloads, make the input ambiguous. One is enough if a second run may heal by itself.
func (a *Archive) MayHideAnother(differing int64) bool {
	if a.Length == 0 || differing <= 0 {
		return false
	}
	data, valid := a.Layout().Data, validRuns(a.Runs)
	return 2*differing > data || len(valid) > 1 && valid[1].Slots.Size() >= data
}

// MayHealTwice reports whether the sectors that were found again, or a second run of valid ones, may make an archive by themselves.
func (a *Archive) MayHealTwice() bool {
	l := a.Layout()
	return a.Length != 0 && a.Repeats >= l.Data*l.Size() || a.healsFrom(1)
}

// Sufficient returns the two largest runs of valid sectors, if each suffices to heal the archive.
func (a *Archive) Sufficient() []*locate.Run {
	if !a.healsFrom(1) || !a.healsFrom(0) {
		return nil
	}
	return validRuns(a.Runs)[:2]
}

// healsFrom reports whether one run of valid sectors suffices to heal the archive. The largest has the rank 0.
func (a *Archive) healsFrom(rank int) bool {
	valid, l := validRuns(a.Runs), a.Layout()
	return a.Length != 0 && rank < len(valid) && l.Recoverable(positions(valid[rank:rank+1]))
}

// Lacks returns how many more sectors the archive needs at least to be recoverable.
func (a *Archive) Lacks() int64 { return a.Layout().Data - a.slots.Size() }

// MayEqual reports whether nothing tells that an archive in another copy of the input is not a.
func (a *Archive) MayEqual(other *Archive) bool {
	return a.Kind == other.Kind && a.Identity == other.Identity && (a.Length == other.Length || min(a.Length, other.Length) == 0)
}

// Merge lets the sectors of those others count for a that may equal it. Their addresses count from base.
func (a *Archive) Merge(others []*Archive, base int64) {
	for _, other := range others {
		if !a.MayEqual(other) {
			continue
		}
		for _, r := range other.Runs {
			moved := *r
			moved.Origin += base
			a.Copies = append(a.Copies, &moved)
		}
		a.Length, a.KnownLost = max(a.Length, other.Length), false
	}
	a.measure()
}

// positions returns the positions of the runs' sectors, or the offsets of their blocks.
func positions(runs []*locate.Run) extent.Set {
	var all []extent.Extent
	for _, r := range runs {
		if r.Step == 1 {
			all = append(all, r.Slots...)
			continue
		}
		for _, e := range r.Slots {
			for slot := e.Start; slot < e.End; slot++ {
				all = append(all, extent.Of(slot*r.Step+r.Lane, 1))
			}
		}
	}
	return extent.Union(all)
}

// Addresses returns where the archive's finds lie.
func (a *Archive) Addresses() extent.Set {
	var all []extent.Extent
	for _, r := range a.Runs {
		for _, e := range r.Slots {
			all = append(all, r.Addresses(e))
		}
	}
	return extent.Union(all)
}

// found is Addresses, and remembers them.
func (a *Archive) found() extent.Set {
	if a.addresses == nil {
		a.addresses = a.Addresses()
	}
	return a.addresses
}
