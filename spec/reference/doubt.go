package reference

import (
	"bytes"
	"cmp"
	"maps"
	"slices"
)

// This file has the cases that the section "An archive twice" calls ambiguous.

// doubtfulRepeat tells whether c, one of the archives to be read, is one of them.
func (in input) doubtfulRepeat(c *candidate, archives []*candidate) bool {
	if c.layout == nil {
		return false
	}
	return c.isDoubtfulTime(c.timesAmong(archives)) || !c.isOnce && (c.isInTwoParts() || in.mayFollowItself(c)) || c.hasOtherPayloads()
}

// timesAmong returns the archives that have the identity and length of c.
func (c *candidate) timesAmong(archives []*candidate) []*candidate {
	return slices.DeleteFunc(slices.Clone(archives), func(o *candidate) bool { return o.layout == nil || *o.layout != *c.layout })
}

// healsWithOtherTimes tells whether the sectors of all times of c suffice together.
func (c *candidate) healsWithOtherTimes(archives []*candidate) bool {
	return c.layout != nil && c.layout.canRebuild(payloads(findsOf(c.timesAmong(archives))))
}

// findsOf returns the finds of some archives, by address.
func findsOf(archives []*candidate) (finds []*find) {
	for _, a := range archives {
		finds = append(finds, a.finds...)
	}
	slices.SortFunc(finds, byAddress)
	return finds
}

// isDoubtfulTime is the first case.
func (c *candidate) isDoubtfulTime(times []*candidate) bool {
	if len(times) == 1 {
		return false
	}
	has := positions(c.finds)
	if i := slices.Index(times, c); i > 0 {
		before := times[i-1]
		had, both := len(positions(before.finds)), payloads(slices.Concat(before.finds, c.finds))
		if 2*(had+len(has)-len(both)) <= min(had, len(has)) ||
			!before.recoverable && !c.recoverable && !before.hasDamaged() && !c.hasDamaged() && c.layout.canRebuild(both) {
			return true
		}
	}
	return (c.recoverable || has[0] == nil) && !c.layout.hasMost(c.finds) ||
		slices.ContainsFunc(times, func(o *candidate) bool { return lacksVolume(c.finds, slices.Concat(c.finds, o.finds)) })
}

// mayRepeatByVote tells whether two times of an archive are one rather than in doubt.
func (c *candidate) mayRepeatByVote(o *candidate) bool {
	shared := len(positions(c.finds)) + len(positions(o.finds)) - len(positions(slices.Concat(c.finds, o.finds)))
	return c.hasDamaged() && o.hasDamaged() ||
		(c.hasDamaged() || o.hasDamaged()) && shared == 1 && !c.layout.hasMost(c.finds) && !c.layout.hasMost(o.finds)
}

// followsUnended is the last part of the first case.
func (in input) followsUnended(c *candidate, archives []*candidate) bool {
	i, l := slices.Index(archives, c), c.layout
	if i < 1 || l == nil || l.spread != 0 || !slices.Contains(c.timesAmong(archives), archives[i-1]) {
		return false
	}
	before := archives[i-1]
	last, slack := before.finds[len(before.finds)-1], int64(0)
	if in.decoded {
		slack = 256
	}
	end := startOf(last) + c.length
	startsAtEnd := func(x *find) bool { return max(startOf(x)-end, end-startOf(x)) <= slack }
	isLast := func(x *find) bool { return x.sector.position == l.total-1 && !x.damaged }
	isEnd := func(x *find) bool { return isLast(x) && l.shape.isIntact(in.bytes[x.from:x.whole().to]) }
	isBetween := func(x *find) bool {
		return x.marker == nil && x.id != last.id && last.from < x.from && x.from < c.first().from
	}
	if !l.hasMost(before.finds) && !before.recoverable || slices.ContainsFunc(before.finds, isEnd) || slices.ContainsFunc(in.unchosen, isBetween) ||
		slices.Contains(in.shownEnds(findsOf(c.timesAmong(archives)), *l), c.first().from) {
		return false
	}
	hasLast := slices.ContainsFunc(before.finds, isLast)
	return (!hasLast || startOf(largestRun(c.finds)[0]) > end) && !slices.ContainsFunc(c.finds, startsAtEnd) || hasLast && !isLast(last)
}

// isInTwoParts is the second case.
func (c *candidate) isInTwoParts() bool {
	var origins []int64 // of the parts that reach over most of it, or could heal it
	for _, part := range groupBy(c.finds, func(x *find) int { return x.part }) {
		has := slices.Sorted(maps.Keys(payloads(part)))
		if c.layout.spread == 0 && c.extent().size() > c.length && (2*(has[len(has)-1]+1-has[0]) > c.layout.total || c.layout.canRebuild(payloads(part))) {
			origins = append(origins, startOf(largestRun(part)[0]))
		}
	}
	slices.Reverse(origins)
	return !slices.IsSorted(origins)
}

// mayFollowItself is the third case.
func (in input) mayFollowItself(c *candidate) bool {
	l := c.layout
	hasMagic := func(x *find) bool { return startsWith(in.bytes[x.from:], sectorMagic) }
	isFirst := func(x *find) bool { return x.sector.position == 0 && hasMagic(x) }
	repeats := len(positions(c.finds)) < len(c.finds)
	standsAlone := func(some []*find) bool { return l.hasMost(some) && l.canRebuild(payloads(some)) }
	for i := 1; i < len(c.finds) && l.spread == 0 && repeats; i++ {
		x, y := c.finds[i-1], c.finds[i]
		if y.sector.position > x.sector.position || !standsAlone(c.finds[:i]) || slices.ContainsFunc(c.finds[i:], isFirst) {
			continue
		}
		gap, size, isLast := y.from-x.whole().to, x.whole().size(), x.sector.position == l.total-1 && !x.damaged
		if isLast && c.extent().size() > c.length && slices.ContainsFunc(c.finds, isFirst) && startsWith(in.bytes[x.whole().to:], firstHeader(x)) ||
			(gap >= 2*size || isLast && (gap > 0 || !hasMagic(y))) && standsAlone(c.finds[i:]) || isLast && gap >= size && l.hasMost(c.finds[i:]) {
			return true
		}
	}
	return false
}

// firstHeader returns the first 22 bytes of the first sector of the archive that has x.
func firstHeader(x *find) string { return string(x.header[:16]) + string(make([]byte, 6)) }

// hasOtherPayloads is the fourth case.
func (c *candidate) hasOtherPayloads() bool {
	first, differing := payloads(c.finds), map[int64]bool{}
	for _, x := range c.finds {
		if !bytes.Equal(x.sector.payload, first[x.sector.position]) {
			differing[x.sector.position] = true
		}
	}
	large := slices.DeleteFunc(groupBy(c.finds, originOf), func(run []*find) bool { return int64(len(run)) < c.layout.D })
	return 2*int64(len(differing)) > c.layout.D || len(differing) > 0 && len(large) > 1 || c.healsInTwoWays()
}

// healsInTwoWays tells whether the two largest runs of valid sectors each give a stream, and those end differently.
func (c *candidate) healsInTwoWays() bool {
	runs := groupBy(slices.DeleteFunc(slices.Clone(c.finds), func(x *find) bool { return x.damaged }), originOf)
	slices.SortStableFunc(runs, func(a, b []*find) int { return cmp.Compare(len(b), len(a)) })
	if len(runs) < 2 || !c.layout.canRebuild(payloads(runs[0])) || !c.layout.canRebuild(payloads(runs[1])) {
		return false
	}
	from := max(c.layout.L-128, 0)
	return !bytes.Equal(c.layout.assemble(payloads(runs[0]))[from:], c.layout.assemble(payloads(runs[1]))[from:])
}
