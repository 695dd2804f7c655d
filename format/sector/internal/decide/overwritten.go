package decide

import (
	"bytes"
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
)

// This file has the clause that what has overwritten a part of an archive is damage to it.

// startsElsewhere reports whether neither the range of host nor any of its runs starts where a does.
func (in Input) startsElsewhere(host, a *Archive) bool {
	return !in.startTogether(host, a) && !host.hasOrigin(a.Range.Start, in.slack(host, a))
}

// hasOrigin reports whether a run of a has its origin within some slack of an address.
func (a *Archive) hasOrigin(address, slack int64) bool {
	if a.origins == nil {
		for _, r := range a.Runs {
			a.origins = append(a.origins, r.Origin)
		}
		slices.Sort(a.origins)
	}
	i, _ := slices.BinarySearch(a.origins, address-slack)
	return i < len(a.origins) && a.origins[i] <= address+slack
}

// ranking puts recoverable archives first, and larger before smaller.
func ranking(a, b *Archive) int {
	switch {
	case a.Recoverable == b.Recoverable:
		return cmp.Compare(b.Bytes, a.Bytes)
	case a.Recoverable:
		return -1
	}
	return 1
}

// withoutDamage drops what has overwritten a part of other archives.
func withoutDamage(all []*Archive, in Input) ([]*Archive, error) {
	if err := link(all); err != nil {
		return nil, err
	}
	setClaims(all, in)
	ranked := slices.SortedStableFunc(slices.Values(all), ranking)
	for _, a := range ranked {
		a.kept, a.Rival = false, a.rival()
	}
	for _, a := range ranked {
		if a.kept = !in.isDamage(a); !a.kept && !a.Recoverable && in.mends(a) {
			a.Recoverable = true
			a.kept = !in.isDamage(a)
		}
	}
	for _, a := range ranked { // now also beside the archives that are not recoverable
		a.kept = a.kept && (!a.Recoverable || !in.isDamage(a))
	}
	return slices.DeleteFunc(slices.Clone(all), func(a *Archive) bool { return !a.kept }), nil
}

// rival returns, of the archives that differ from a only in their length, and start with it or
// lie among its finds, the one that lacks least. One that lacks nothing comes last: the rule has judged it.
func (a *Archive) rival() (rival *Archive) {
	rank := func(b *Archive) []int64 { return []int64{oneIf(b.Recoverable), b.Lacks()} }
	for _, b := range a.near {
		isMixedIn := func() bool {
			return a.Range.Start == b.Range.Start || a.hasOrigin(b.Range.Start, 0) || b.hasOrigin(a.Range.Start, 0) || b.Extent.Shared(a.core()) > 0
		}
		if a.Kind == locate.Sectors && b.Identity == a.Identity && b.Length != a.Length && min(a.Length, b.Length) > 0 &&
			b.Damaged < b.Bytes && isMixedIn() && (rival == nil || slices.Compare(rank(b), rank(rival)) < 0) {
			rival = b
		}
	}
	return rival
}

func (in Input) isDamage(a *Archive) bool {
	if len(a.near) == 0 {
		return false
	}
	var covered []extent.Extent
	found, isFragment := a.Addresses().Within(a.core()), in.isFragment(a)
	for _, host := range a.near {
		room := host.claim
		if isFragment && host.Kind == locate.Sectors && (host.Recoverable || in.Partial && host.Length == 0) {
			room = host.Range
		}
		switch {
		case !host.kept || host.Kind > locate.Blocks || ranking(host, a) >= 0 && host.Bytes <= a.Bytes, in.mayBeNewer(a, host):
		case !a.Recoverable && in.Partial && (host.Length == 0 || host.Range.End > in.End):
			covered = append(covered, extent.Extent{Start: room.Start, End: math.MaxInt64}) // as far as can be told
		case !a.Recoverable:
			covered = append(covered, room)
		case in.Chosen && host.isUnproven(): // It is read in its turn, and is lost.
		case host.Bytes > a.Bytes && in.startsElsewhere(host, a) && found.Shared(host.Extent) <= host.Size()-host.Bytes+host.Damaged+host.spare():
			covered = append(covered, host.unshifted().Within(host.core().Clip(a.Extent))...)
		}
	}
	var checked extent.Set // Another archive may start in the check rows of any sector that none follows.
	for _, e := range a.Addresses() {
		checked = append(checked, extent.Extent{Start: e.Start, End: e.End - a.spare()})
	}
	return checked.Shared(extent.Union(covered)...) == checked.Size()
}

// isFragment reports whether an archive lacks its last sector, has no room for its first, and nothing to
// salvage. If it was concatenated with others, it was cut at both ends.
func (in Input) isFragment(a *Archive) bool {
	if a.Recoverable || a.Length != 0 && a.Range.End == a.Extent.End {
		return false
	}
	lacksRoom := a.Range.Start < in.Start || slices.ContainsFunc(a.near, func(b *Archive) bool {
		return b.kept && b.Recoverable && a.Range.Start < b.core().End && b.core().End <= a.Extent.Start
	})
	return lacksRoom && in.HasNoBlock(a)
}

// HasNoBlock reports whether an archive is a few sectors in which no block starts.
func (in Input) HasNoBlock(a *Archive) bool {
	return a.Kind == locate.Sectors && a.Extent.Size() <= looked && !bytes.Contains(in.startOf(a.Extent), []byte(format.BlockMagic))
}

// isUnproven reports whether an archive has no valid sector and is not recoverable. Its range may come from a wrong vote.
func (a *Archive) isUnproven() bool { return !a.Recoverable && a.Damaged == a.Bytes }

// unshifted returns the addresses between the finds of an archive that have one origin. Overwriting moves
// nothing, so only there can it have left another archive.
func (a *Archive) unshifted() extent.Set {
	if a.between == nil {
		byOrigin := map[int64]extent.Extent{}
		for _, r := range a.Runs {
			byOrigin[r.Origin] = cmp.Or(byOrigin[r.Origin], r.Extent()).Join(r.Extent())
		}
		a.between = extent.Union(slices.Collect(maps.Values(byOrigin)))
	}
	return a.between
}

// mends reports whether decoding both codes together heals an archive, from parts of sectors that were not found.
func (in Input) mends(a *Archive) bool {
	if a.Kind != locate.Sectors || a.Length == 0 || a.Damaged == a.Bytes {
		return false
	} else if l := a.Layout(); a.slots.Hull().End <= l.FirstWithLength() { // Its length is another's, which may not count once an id is chosen.
		return false
	}
	room := a.Range.Clip(in.Extent)
	free := room.Size()
	for _, host := range a.near {
		if host.kept {
			free -= host.found().Shared(room)
		}
	}
	return free >= a.Length && in.blocksHold(a)
}

// blocksHold reports whether all blocks of a protected archive can be had, and have their checksums.
func (in Input) blocksHold(a *Archive) bool {
	for at := int64(0); at < a.Length; {
		header, _ := in.Heal(a, extent.Of(at, format.HeaderSize))
		h, err := format.ParseHeader(header)
		if err != nil {
			return false
		}
		if body, _ := in.Heal(a, extent.Of(at+format.HeaderSize, h.Size()-format.HeaderSize)); h.CheckBody(body) != nil {
			return false
		}
		at += h.Size()
	}
	return true
}

// mayBeNewer reports whether a may have been written over the start of host, and to its own
// end: it can start where host does, and up to that end host has less than half of the bytes.
// A surplus end marker shows by itself that another text has ended, wherever that started.
func (in Input) mayBeNewer(a, host *Archive) bool {
	if !a.headless && (a.Damaged == a.Bytes && !a.isOtherVersionOf(host) || !in.EndsTwice && (a.Length == 0 || !in.startTogether(a, host))) {
		return false
	}
	written := extent.Extent{Start: host.Range.Start, End: a.Range.End}
	return 2*host.found().Shared(written) < written.Size() && (!a.headless || in.followsText(a.Extent.Start))
}
