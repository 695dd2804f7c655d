package reference

import (
	"cmp"
	"fmt"
	"slices"
)

// An input is the bytes that "Which archive is meant" is applied to.
type input struct {
	bytes    []byte
	text     []byte  // the same, with zeros for the binary finds
	decoded  bool    // from armor
	parts    []int64 // where each later part of that armor starts
	chosen   bool    // only the finds with one id count
	unchosen []*find // all the finds, if so
	volumes  []int64 // where each file ends, if there are several

	recovery  Recovery // or nil
	firstFind int64    // the address of the first find that may count and is no contents
	endsTwice bool     // its armor has an end marker that follows no begin marker
}

// meant returns the archives to be read, in order, with the markers among them. None of the finds is contents.
func (in input) meant(finds []*find) ([]*candidate, error) {
	archives := in.withoutDamage(in.makeArchives(finds, in.chosen))
	if archives = in.withoutDamageToText(archives); in.isSet(archives) {
		if archives = in.withoutDamageToSet(archives); len(archives) > 1 {
			return nil, fmt.Errorf("%w: a set of volumes has two archives", ErrAmbiguous)
		}
	}
	for _, a := range archives {
		if err := a.first().leftOut; err != nil {
			return nil, err
		}
	}
	if len(archives) > 0 && !slices.ContainsFunc(archives, func(a *candidate) bool { return a.heals() || a.healsWithOtherTimes(archives) }) {
		return archives[:1], nil // It is lost, whichever is meant.
	}
	// Clauses 4 and 5.
	claims := map[*candidate]interval{}
	for _, a := range archives {
		if !in.chosen || a.recoverable {
			claims[a] = in.claim(a, archives)
		}
	}
	overlapping := slices.DeleteFunc(slices.Clone(archives), func(a *candidate) bool {
		return !slices.ContainsFunc(archives, func(o *candidate) bool { return o != a && claims[a].overlap(claims[o]) > 0 })
	})
	if len(overlapping) > 0 {
		one := in.onceChosen(overlapping)
		if one == nil {
			return nil, fmt.Errorf("%w: two claims overlap", ErrAmbiguous)
		}
		archives[slices.Index(archives, overlapping[0])] = one
		return slices.DeleteFunc(archives, func(a *candidate) bool { return slices.Contains(overlapping, a) }), nil
	}
	if slices.ContainsFunc(archives, func(a *candidate) bool {
		return (!in.chosen || a.recoverable) && (in.doubtfulRepeat(a, archives) || in.followsUnended(a, archives))
	}) {
		return nil, fmt.Errorf("%w: an archive may be there once or twice", ErrAmbiguous)
	}
	return archives, nil
}

// onceChosen returns one archive for all, if their id is chosen and they have one identity and length; or nil.
func (in input) onceChosen(archives []*candidate) *candidate {
	first := archives[0]
	if !in.chosen || first.layout == nil || len(first.timesAmong(archives)) < len(archives) {
		return nil
	}
	return in.mend(protectedArchive(findsOf(archives), first.layout))
}

func (c *candidate) inVolumes() bool {
	s := c.first().sector
	return s != nil && (s.spread != 0 || s.volume != 0)
}

func (in input) isSet(archives []*candidate) bool {
	return len(in.volumes) > 0 && slices.ContainsFunc(archives, (*candidate).inVolumes)
}

// withoutDamageToSet drops what is not recoverable in the volumes of the best archive.
func (in input) withoutDamageToSet(archives []*candidate) []*candidate {
	ranked := slices.SortedStableFunc(slices.Values(archives), largerFirst)
	best := ranked[max(slices.IndexFunc(ranked, func(a *candidate) bool { return a.recoverable }), 0)]
	end := int64(len(in.bytes))
	if l := best.layout; !best.inVolumes() {
		end = best.reach.to
	} else if l != nil {
		count := l.spread
		if count == 0 {
			count = ceilDiv(l.total, l.volume)
		}
		end = in.volumes[min(count, int64(len(in.volumes)))-1]
	}
	return slices.DeleteFunc(archives, func(a *candidate) bool { return a != best && !a.recoverable && a.extent().to <= end })
}

func largerFirst(a, b *candidate) int { return cmp.Compare(b.size(), a.size()) }

func (in input) sameStart(a, b *candidate) bool {
	if b.first().from < a.first().from {
		a, b = b, a
	}
	if b.reach.from == b.first().from && b.first().from > a.first().from {
		return false
	}
	return in.startsAt(b, a, a.reach.from) && !in.startsItsText(b, a.reach.from)
}

// movedApart tells whether the earlier of two may be a newer version, and bytes were then lost or gained.
func (in input) movedApart(a, b *candidate) bool {
	if b.first().from < a.first().from {
		a, b = b, a
	}
	first, size := a.first(), cmp.Or(a.length, a.reach.size())
	if !a.recoverable || first.sector != nil && first.sector.spread != 0 || a.core().to > b.first().from || b.reach.from == b.first().from {
		return false
	} else if m := first.marker; m != nil {
		return (!m.headless || first.from == in.firstFind) && b.reach.from < first.to && 2*b.reach.from < m.textStart+first.to
	}
	start := a.reach.to - size
	return b.distanceTo(start) <= sectorAndMore(a, b) && b.distanceTo(start) < size/2 && !in.startsItsText(b, start)
}

// startsItsText tells whether a starts nearer to a later begin marker before its first find than to an address.
func (in input) startsItsText(a *candidate, address int64) bool {
	own := a.first().part
	return !in.endsTwice && own > 0 && in.parts[own-1] > address && a.distanceTo(address) > a.distanceTo(in.parts[own-1])
}

// hasOriginAt tells whether a find of h has its origin where a starts.
func (in input) hasOriginAt(h, a *candidate) bool {
	return slices.ContainsFunc(h.finds, func(x *find) bool { return (x.block != nil || x.sector != nil) && in.startsAt(a, h, startOf(x)) })
}

// startsAt tells whether a starts at an address of b's.
func (in input) startsAt(a, b *candidate, address int64) bool {
	return a.reach.from == address || in.decoded && a.reach.overlap(b.reach) > 0 && a.distanceTo(address) <= sectorAndMore(a, b)
}

// sectorAndMore returns the size of the larger sector of two archives, and 128 bytes.
func sectorAndMore(a, b *candidate) int64 {
	size := 1
	for _, c := range []*candidate{a, b} {
		if s := c.first().sector; s != nil {
			size = max(size, s.shape.size())
		}
	}
	return int64(size) + 128
}

// distanceTo returns how far from an address the range of c starts.
func (c *candidate) distanceTo(address int64) int64 {
	return max(c.reach.from-address, address-c.reach.from)
}

// claim returns what a claims among these archives.
func (in input) claim(a *candidate, archives []*candidate) interval {
	seams, both := []int64{0, int64(len(in.bytes))}, false
	for _, o := range archives {
		if o != a && o.first().leftOut == nil {
			seams, both = append(seams, o.reach.from, o.reach.to), both || in.sameStart(a, o) || in.movedApart(a, o)
		}
	}
	claim := a.core()
	if both || slices.Contains(seams, a.reach.from) || in.startsAt(a, a, 0) && !in.startsItsText(a, 0) || in.decoded && a.reach.from < 0 {
		claim.from = a.reach.from
	}
	toEnd := int64(len(in.bytes)) - a.reach.to
	if both || slices.Contains(seams, a.reach.to) || in.endsTwice || in.decoded && max(toEnd, -toEnd) <= 256 {
		claim.to = a.reach.to
	}
	if a.fullEnd > 0 && !in.chosen && slices.Contains(seams, a.fullEnd) {
		claim.to = a.fullEnd
	}
	return claim
}
