package decide

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
)

// An Input is what [Order] needs to know beyond the finds.
type Input struct {
	extent.Extent      // of the addresses that have been scanned
	Partial       bool // more of it will come
	Armored       bool // it is decoded from armor
	EndsTwice     bool // that armor has an end marker that follows no begin marker
	Chosen        bool // only the finds with one id are given
	Device        bool // what follows the last archive is unused

	// Others has the extents of the archives that are not chosen.
	Others extent.Set
	// Volumes is nil unless the input is files that are numbered as volumes. It returns
	// the address where those end that have a number of an archive's.
	Volumes func(a *Archive) (end int64)
	// Peek returns up to n bytes of the input.
	Peek func(address, n int64) []byte
	// HoldsOne reports whether some text holds one archive and no more, and that may be recoverable.
	HoldsOne func(text extent.Extent) bool
	// Heal returns the bytes of a protected archive's stream in e, if they can be had.
	Heal func(a *Archive, e extent.Extent) (b []byte, ok bool)
}

// Order returns the archives that are to be read, in order. Each text of armor is
// one of them, of the kind BeginMarker, and a refusal is one with an Err. If the
// input is ambiguous, it returns the candidates as well, which must not be read.
func Order(all []*Archive, in Input) (order, candidates []*Archive, err error) {
	if in.Chosen {
		all = withoutStrayMarkers(all)
	}
	if order, _, err = withoutContentsOrDamage(all, in); err != nil {
		return nil, nil, err
	}
	order, all = withoutDamageToText(order, all, in)
	order = withoutLikelyContents(order, in)
	setClaims(order, in)
	isSet := in.Volumes != nil && slices.ContainsFunc(order, func(a *Archive) bool { return a.InVolumes() })
	if isSet {
		// A set of volumes holds one archive, and what is not recoverable in its volumes is damage.
		best := slices.MinFunc(order, ranking)
		end := in.Volumes(best)
		order = slices.DeleteFunc(order, func(a *Archive) bool { return a != best && !a.Recoverable && a.Extent.End <= end })
		for _, a := range order {
			a.claim = in.Extent
		}
	}
	order = joinMarkers(order, all, in)
	if candidates = overlapping(order, in); !in.Chosen && !isSet {
		order = withRefusals(order, in)
	} else if in.Chosen && len(candidates) > 1 && areOneArchive(candidates) {
		return withOneFor(candidates, order), nil, nil
	}
	return order, candidates, nil
}

// withoutContentsOrDamage returns the archives that are neither, and all that are no contents.
func withoutContentsOrDamage(all []*Archive, in Input) (order, rest []*Archive, err error) {
	noteHeadless(all)
	// Contents claim nothing, so what was damage to them is judged again.
	const rounds = 4
	for round, changed := 1, true; changed; round++ {
		if order, err = withoutDamage(all, in); err != nil || round == rounds {
			break
		}
		all, changed = withoutContents(all, in)
	}
	return order, all, err
}

// areOneArchive reports whether some candidates have one identity and length.
func areOneArchive(candidates []*Archive) bool {
	first := candidates[0]
	return !slices.ContainsFunc(candidates, func(a *Archive) bool {
		return a.Kind != locate.Sectors || a.Identity != first.Identity || a.Length != first.Length
	})
}

// withOneFor puts one archive with all their runs in the place of some that are in order.
func withOneFor(times, order []*Archive) []*Archive {
	var runs []*locate.Run
	for _, a := range times {
		runs, a.kept = append(runs, a.Runs...), false
	}
	one := newArchive(runs)
	order[slices.Index(order, times[0])], one.kept = one, true
	return slices.DeleteFunc(order, func(a *Archive) bool { return a.Kind == locate.Sectors && !a.kept })
}

// Gather returns all that a disk image holds of protected archives, however mixed:
// one for each identity and length, and each text of armor.
func Gather(all []*Archive, in Input) (gathered []*Archive) {
	type name struct {
		geometry.Identity
		length int64
	}
	runs := map[name][]*locate.Run{}
	for _, a := range all {
		runs[name{a.Identity, a.Length}] = append(runs[name{a.Identity, a.Length}], a.Runs...)
	}
	for _, a := range joinMarkers(all, all, Input{Extent: in.Extent, Peek: in.Peek}) {
		if n := (name{a.Identity, a.Length}); a.Kind == locate.Sectors && runs[n] != nil {
			gathered, runs[n] = append(gathered, newArchive(runs[n])), nil
		} else if a.Kind == locate.BeginMarker && a.Err == nil {
			gathered = append(gathered, a)
		}
	}
	return gathered
}

// link tells each archive which others are near.
func link(all []*Archive) error {
	budget := 1<<22 + 16*len(all)
	for _, a := range all {
		a.near, a.kept = nil, true
	}
	var open []*Archive
	for _, a := range slices.SortedFunc(slices.Values(all), func(a, b *Archive) int { return cmp.Compare(a.reach.Start, b.reach.Start) }) {
		open = slices.DeleteFunc(open, func(b *Archive) bool { return b.reach.End <= a.reach.Start })
		if budget -= len(open); budget < 0 {
			return fmt.Errorf("%w: thousands of archives in one place", format.ErrLimit)
		}
		for _, b := range open {
			a.near, b.near = append(a.near, b), append(b.near, a)
		}
		open = append(open, a)
	}
	return nil
}

func setClaims(all []*Archive, in Input) {
	seams := map[int64]int{in.Start: 1}
	if !in.Partial {
		seams[in.End]++
	}
	for _, a := range all {
		seams[a.Range.Start]++
		seams[a.Range.End]++
	}
	for _, a := range all {
		if a.claim = a.core(); !a.Recoverable && a.Damaged == a.Bytes { // Its range may come from a wrong vote.
			continue
		}
		shared := slices.ContainsFunc(a.near, func(b *Archive) bool { return b.kept && (in.startTogether(a, b) || in.startedTogether(a, b)) })
		// What stands before the first marker is not decoded, so the input may start anywhere before that.
		if shared || seams[a.Range.Start] > 1 || in.Armored && (a.Range.Start < in.Start || in.startsAt(a, in.Start, in.slack(a, a))) {
			a.claim.Start = a.Range.Start
		}
		if shared || seams[a.Range.End] > 1 {
			a.claim.End = a.Range.End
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
	return off(address) <= slack && (in.EndsTwice || a.pair <= max(address, 0) || off(address) <= off(a.pair))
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

// startedTogether is like startTogether, for a recoverable archive that is wholly before the other, where bytes have
// since been lost or gained: any number before the earlier one's last find, and a few after it.
func (in Input) startedTogether(a, b *Archive) bool {
	if b.Extent.Start < a.Extent.Start {
		a, b = b, a
	}
	return a.Recoverable && a.Spread == 0 && a.Kind != locate.EndMarker && a.core().End <= b.Extent.Start && b.Range.Start < b.Extent.Start &&
		in.startsAt(b, a.Range.End-a.Size(), min(sectorAndMore(a, b), a.Size()/2-1))
}

// startsElsewhere reports whether neither the range of host nor any of its runs starts where a does.
func (in Input) startsElsewhere(host, a *Archive) bool {
	if host.origins == nil {
		for _, r := range host.Runs {
			host.origins = append(host.origins, r.Origin)
		}
		slices.Sort(host.origins)
	}
	i, _ := slices.BinarySearch(host.origins, a.Range.Start-in.slack(host, a))
	return !in.startTogether(host, a) && (i == len(host.origins) || host.origins[i] > a.Range.Start+in.slack(host, a))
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
// lie among its finds, the one that lacks least.
func (a *Archive) rival() (rival *Archive) {
	for _, b := range a.near {
		if a.Kind == locate.Sectors && b.Identity == a.Identity && b.Length != a.Length && min(a.Length, b.Length) > 0 &&
			b.Damaged < b.Bytes && (b.Range.Start == a.Range.Start || b.Extent.Shared(a.core()) > 0) && (rival == nil || b.Lacks() < rival.Lacks()) {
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
	found := a.Addresses().Within(a.core())
	for _, host := range a.near {
		switch {
		case !host.kept || host.Kind > locate.Blocks || ranking(host, a) >= 0 && host.Bytes <= a.Bytes, in.mayBeNewer(a, host):
		case !a.Recoverable && in.Partial && (host.Length == 0 || host.Range.End > in.End):
			covered = append(covered, extent.Extent{Start: host.claim.Start, End: math.MaxInt64}) // as far as can be told
		case !a.Recoverable:
			covered = append(covered, host.claim)
		case host.Bytes > a.Bytes && in.startsElsewhere(host, a) && found.Shared(host.Extent) <= host.Size()-host.Bytes+host.Damaged+host.spare():
			covered = append(covered, host.core().Clip(host.home))
		}
	}
	var checked extent.Set // Another archive may start in the check rows of any sector that none follows.
	for _, e := range a.Addresses() {
		checked = append(checked, extent.Extent{Start: e.Start, End: e.End - a.spare()})
	}
	return checked.Shared(extent.Union(covered)...) == checked.Size()
}

// mends reports whether decoding both codes together heals an archive, from parts of sectors that were not found.
func (in Input) mends(a *Archive) bool {
	if a.Kind != locate.Sectors || a.Length == 0 || a.Damaged == a.Bytes {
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
	if !a.headless && (a.Damaged == a.Bytes || !in.EndsTwice && (a.Length == 0 || !in.startTogether(a, host))) {
		return false
	}
	written := extent.Extent{Start: host.Range.Start, End: a.Range.End}
	return 2*host.found().Shared(written) < written.Size() && (!a.headless || in.followsText(a.Extent.Start))
}

// overlapping returns the archives whose claims overlap, or that are in doubt.
func overlapping(order []*Archive, in Input) (candidates []*Archive) {
	doubted := map[*Archive]bool{}
	var furthest *Archive
	for _, a := range slices.SortedStableFunc(slices.Values(order), func(a, b *Archive) int { return cmp.Compare(a.claim.Start, b.claim.Start) }) {
		// A marker need not hold the id, and what is not recoverable will be told as lost.
		if in.Chosen && (a.Kind.IsMarker() || !a.Recoverable && !in.Partial) {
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
