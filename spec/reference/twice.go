package reference

import (
	"bytes"
	"cmp"
	"maps"
	"slices"
)

// This file is the section "An archive twice".

// splitRepeats divides the sectors of one identity and length among the times
// that their archive is there.
func (in input) splitRepeats(sectors []*find, l layout) (times [][]*find) {
	if len(in.volumes) > 0 && (l.spread != 0 || l.volume != 0) {
		return [][]*find{sectors}
	}
	size := int64(l.shape.size())
	whole := func(x *find) interval {
		from := originOf(x).address
		return interval{from, from + l.total/l.unit()*size}
	}
	volumeOf := func(x *find) int64 { return originOf(x).volume }
	lacksVolume := func(finds []*find) bool { return len(groupBy(finds, volumeOf)) < len(groupBy(sectors, volumeOf)) }
	ends := in.shownEnds(sectors, l)
	room := func(x *find) interval {
		r := whole(x)
		for _, end := range ends {
			if end <= x.from {
				r.from = max(r.from, end)
			} else {
				r.to = min(r.to, end)
			}
		}
		return r
	}
	runs := groupBy(sectors, originOf)
	slices.SortStableFunc(runs, func(a, b []*find) int { return cmp.Compare(len(b), len(a)) })
	var founders, others [][]*find
	for _, run := range runs {
		if slices.ContainsFunc(founders, func(f []*find) bool { return room(f[0]).overlap(room(run[0])) > 0 }) {
			others = append(others, run)
		} else {
			founders = append(founders, run)
		}
	}
	slices.SortFunc(founders, func(a, b []*find) int { return cmp.Compare(room(a[0]).from, room(b[0]).from) })
	for _, run := range others {
		best := slices.IndexFunc(founders, func(f []*find) bool { return room(f[0]).has(run[0].from) })
		if best < 0 {
			best = 0
			for i, f := range founders {
				if room(f[0]).overlap(room(run[0])) > room(founders[best][0]).overlap(room(run[0])) {
					best = i
				}
			}
		}
		founders[best] = append(founders[best], run...)
	}

	onceMore := func(before, next []*find) bool {
		a, b := positions(before), positions(next)
		fewer, shared := min(len(a), len(b)), len(a)+len(b)-len(positions(slices.Concat(before, next)))
		overlap := slices.ContainsFunc(before, func(x *find) bool {
			return slices.ContainsFunc(next, func(y *find) bool { return whole(x).overlap(whole(y)) > 0 })
		})
		last := slices.MaxFunc(before, byAddress)
		cuts := func(x *find) bool {
			return (x == next[0] || x.sector.position == 0) && whole(last).overlap(whole(x)) > 0
		}
		isLast := func(x *find) bool {
			return x.sector.position == l.total-1 &&
				!slices.ContainsFunc(sectors, func(y *find) bool {
					return y.sector.position == 0 && interval{x.checked, x.whole().to}.has(y.from)
				})
		}
		restarted := !slices.ContainsFunc(before, isLast) && slices.ContainsFunc(next, cuts) &&
			slices.ContainsFunc(sectors, func(x *find) bool { return x.sector.position == 0 && x.from == whole(last).from })
		start := room(next[0]).from
		if from := max(whole(last).to-size+1, 0); start > whole(last).to && from < whole(last).to {
			stumps := occurrences(in.bytes[from:min(start, int64(len(in.bytes)))], string(last.header[:16])+string(make([]byte, 6)))
			restarted = restarted || len(stumps) > 0 && from+stumps[0] < whole(last).to
		}
		if final := volumeOf(sectors[len(sectors)-1]); l.spread > 1 && a[l.total-l.spread+final] == nil {
			restarted = restarted || volumeOf(last) != final || whole(last).to != start
		}
		restarted = restarted && !slices.Contains(ends, start)
		alone := func(finds []*find) bool {
			return 2*int64(len(positions(finds))) > l.total || l.canRebuild(payloads(finds))
		}
		both := slices.SortedFunc(slices.Values(slices.Concat(before, next)), byAddress)
		roomy := both[len(both)-1].from-both[0].from > (l.total-1)*size
		return (2*shared > fewer || shared > 0 && alone(before) && alone(next) && roomy) && (2*int64(fewer) > l.total || !overlap) && !restarted
	}
	for _, f := range founders {
		if len(times) == 0 || onceMore(times[len(times)-1], f) {
			times = append(times, nil)
		}
		times[len(times)-1] = append(times[len(times)-1], f...)
	}
	for _, once := range times {
		slices.SortFunc(once, byAddress)
	}
	for n := 1; n < len(times); n++ {
		if lacksVolume(times[n]) && volumeOf(times[n][0]) != volumeOf(times[n-1][0]) {
			times = slices.Replace(times, n-1, n+1, slices.SortedFunc(slices.Values(slices.Concat(times[n-1], times[n])), byAddress))
			n--
		}
	}
	return times
}

// shownEnds returns the addresses of the first sectors before which the archive was not broken off.
func (in input) shownEnds(sectors []*find, l layout) (ends []int64) {
	if originOf(sectors[len(sectors)-1]).volume != l.unit()-1 {
		return nil
	}
	var tail []byte
	for _, x := range sectors {
		if x.sector.position == l.total-1 {
			sector := in.bytes[x.from:x.whole().to]
			if tail = sector[len(sector)-16:]; bytes.Contains(sector[l.shape.sumAt()-8:len(sector)-1], tail) {
				tail = sector[l.shape.sumAt():]
			}
		}
	}
	for _, x := range sectors {
		followsLast := len(bytes.Trim(tail, "\x00")) > 0 && bytes.HasSuffix(in.bytes[:x.from], tail)
		if x.sector.position == 0 && x.from > 0 && (followsLast || x.pair > 0 && in.pairs[x.pair-1] == x.from) {
			ends = append(ends, x.from)
		}
	}
	return ends
}

// doubtfulRepeat tells whether c, one of the archives to be read, is one of the
// things that "An archive twice" calls ambiguous.
func doubtfulRepeat(c *candidate, archives []*candidate) bool {
	if c.layout == nil {
		return false
	}
	first, differing := payloads(c.finds), map[int64]bool{}
	for _, x := range c.finds {
		if !bytes.Equal(x.sector.payload, first[x.sector.position]) {
			differing[x.sector.position] = true
		}
	}
	large := slices.DeleteFunc(groupBy(c.finds, originOf), func(run []*find) bool { return int64(len(run)) < c.layout.D })
	var origins []int64 // of the texts of armor that reach over most of it, or could heal it
	for _, text := range groupBy(c.finds, func(x *find) int { return x.pair }) {
		has := slices.Sorted(maps.Keys(payloads(text)))
		if c.layout.spread == 0 && c.extent().size() > c.length && (2*(has[len(has)-1]+1-has[0]) > c.layout.total || c.layout.canRebuild(payloads(text))) {
			largest := slices.MaxFunc(groupBy(text, originOf), func(a, b []*find) int { return cmp.Compare(len(a), len(b)) })
			origins = append(origins, originOf(largest[0]).address)
		}
	}
	slices.Reverse(origins)
	twice := slices.ContainsFunc(archives, func(o *candidate) bool { return o != c && o.layout != nil && *o.layout == *c.layout })
	i := slices.Index(archives, c)
	var differs bool // from the time before
	for _, o := range archives[:i] {
		if o.layout != nil && *o.layout == *c.layout && o.first().id == c.first().id {
			has := len(positions(o.finds))
			differs = 2*(has+len(first)-len(positions(slices.Concat(o.finds, c.finds)))) <= min(has, len(first))
		}
	}
	return differs || twice && (c.recoverable || first[0] == nil) && 2*int64(len(first)) <= c.layout.total || !slices.IsSorted(origins) && !c.isOnce ||
		2*int64(len(differing)) > c.layout.D || len(differing) > 0 && len(large) > 1
}
