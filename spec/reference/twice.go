package reference

import (
	"bytes"
	"cmp"
	"slices"
)

// This file is the section "An archive twice".

// repeats are the sectors of one identity and length, by address.
type repeats struct {
	input
	layout
	sectors []*find
	ends    []int64 // that are shown
}

func volumeOf(x *find) int64 { return originOf(x).volume }

// whole returns the range that the whole archive, or volume, would have at the origin of x.
func (r repeats) whole(x *find) interval {
	from := originOf(x).address
	return interval{from, from + r.total/r.unit()*int64(r.shape.size())}
}

// room is whole, cut at the shown ends on either side of a run's first find.
func (r repeats) room(run []*find) interval {
	room := r.whole(run[0])
	for _, end := range r.ends {
		if end <= run[0].from {
			room.from = max(room.from, end)
		} else {
			room.to = min(room.to, end)
		}
	}
	return room
}

// splitRepeats divides the sectors of one identity and length among the times
// that their archive is there.
func (in input) splitRepeats(sectors []*find, l layout) (times [][]*find) {
	if len(in.volumes) > 0 && (l.spread != 0 || l.volume != 0) {
		return [][]*find{sectors}
	}
	r := repeats{in, l, sectors, in.shownEnds(sectors, l)}
	for _, f := range r.founders() {
		if n := len(times); n == 0 || r.areApart(times[n-1], f) && !r.wasRestarted(times[n-1], f) {
			times = append(times, nil)
		}
		times[len(times)-1] = append(times[len(times)-1], f...)
	}
	for _, once := range times {
		slices.SortFunc(once, byAddress)
	}
	for n := 1; n < len(times); n++ {
		if lacksVolume(times[n], sectors) && volumeOf(times[n][0]) != volumeOf(times[n-1][0]) {
			times = slices.Replace(times, n-1, n+1, slices.SortedFunc(slices.Values(slices.Concat(times[n-1], times[n])), byAddress))
			n--
		}
	}
	return times
}

func lacksVolume(some, all []*find) bool {
	return len(groupBy(some, volumeOf)) < len(groupBy(all, volumeOf))
}

// founders returns each founder's run with those that go to it, in the order of the input.
func (r repeats) founders() (founders [][]*find) {
	runs := groupBy(r.sectors, originOf)
	slices.SortStableFunc(runs, func(a, b []*find) int { return cmp.Compare(len(b), len(a)) })
	var others [][]*find
	for _, run := range runs {
		if slices.ContainsFunc(founders, func(f []*find) bool { return r.room(f).overlap(r.room(run)) > 0 }) {
			others = append(others, run)
		} else {
			founders = append(founders, run)
		}
	}
	slices.SortFunc(founders, func(a, b []*find) int { return cmp.Compare(r.room(a).from, r.room(b).from) })
	for _, run := range others {
		best := slices.IndexFunc(founders, func(f []*find) bool { return r.room(f).has(run[0].from) })
		if best < 0 {
			best = 0
			for i, f := range founders {
				if r.room(f).overlap(r.room(run)) > r.room(founders[best]).overlap(r.room(run)) {
					best = i
				}
			}
		}
		founders[best] = append(founders[best], run...)
	}
	return founders
}

// areApart tells whether neither of the first two exceptions joins a founder's sectors to the archive before.
func (r repeats) areApart(before, next []*find) bool {
	a, b := positions(before), positions(next)
	both := slices.SortedFunc(slices.Values(slices.Concat(before, next)), byAddress)
	fewer, shared := min(len(a), len(b)), len(a)+len(b)-len(positions(both))
	alone := func(finds []*find) bool { return r.hasMost(finds) || r.canRebuild(payloads(finds)) }
	roomy := both[len(both)-1].from-both[0].from > (r.total-1)*int64(r.shape.size())
	if 2*shared <= fewer && (shared == 0 || !alone(before) || !alone(next) || !roomy) {
		return false
	}
	return 2*int64(fewer) > r.total || !slices.ContainsFunc(before, func(x *find) bool {
		return slices.ContainsFunc(next, func(y *find) bool { return r.whole(x).overlap(r.whole(y)) > 0 })
	})
}

func (l layout) hasMost(sectors []*find) bool { return 2*int64(len(positions(sectors))) > l.total }

// wasRestarted tells whether one of the last three exceptions joins a founder's sectors to the archive before.
func (r repeats) wasRestarted(before, next []*find) bool {
	last, start := slices.MaxFunc(before, byAddress), r.room(next).from
	room := r.whole(last)
	if slices.Contains(r.ends, start) {
		return false
	}
	final := volumeOf(r.sectors[len(r.sectors)-1])
	if r.spread > 1 && positions(before)[r.total-r.spread+final] == nil && (volumeOf(last) != final || room.to != start) {
		return true
	}
	hasFirstIn := func(s interval) bool {
		return slices.ContainsFunc(r.sectors, func(x *find) bool { return x.sector.position == 0 && s.has(x.from) })
	}
	isLast := func(x *find) bool {
		return x.sector.position == r.total-1 && !hasFirstIn(interval{x.checked, x.whole().to})
	}
	cuts := func(x *find) bool { return (x == next[0] || x.sector.position == 0) && room.overlap(r.whole(x)) > 0 }
	gap, size := slices.MinFunc(next, byAddress).from-last.whole().to, int64(r.shape.size())
	if !slices.ContainsFunc(before, isLast) && slices.ContainsFunc(next, cuts) && (hasFirstIn(interval{room.from, room.from + 1}) || -size < gap && gap < 2*size) {
		return true
	}
	from := max(room.to-size+1, 0)
	if start <= room.to || from >= room.to {
		return false
	}
	stumps := occurrences(r.bytes[from:min(start, int64(len(r.bytes)))], firstHeader(last))
	return len(stumps) > 0 && from+stumps[0] < room.to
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
		if x.sector.position == 0 && x.from > 0 && (followsLast || x.part > 0 && in.parts[x.part-1] >= x.from) {
			ends = append(ends, x.from)
		}
	}
	return ends
}
