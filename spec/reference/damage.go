package reference

import (
	"bytes"
	"cmp"
	"slices"
	"strings"
)

// withoutDamage is clause 3: what has overwritten a part of an archive is damage to it.
func (in input) withoutDamage(archives []*candidate) []*candidate {
	order := slices.Clone(archives)
	slices.SortStableFunc(order, largerFirst)
	var kept []*candidate
	for _, recoverable := range []bool{true, false} {
		for _, a := range order {
			if a.recoverable == recoverable && !in.isDamage(a, kept, archives) {
				kept = append(kept, a)
			}
		}
	}
	// Only now is it known which archives that are not recoverable are no damage themselves.
	return slices.DeleteFunc(archives, func(a *candidate) bool {
		return !slices.Contains(kept, a) || a.recoverable && in.isDamage(a, kept, nil)
	})
}

// isDamage tells whether a is damage to some of the hosts. All archives make seams.
func (in input) isDamage(a *candidate, hosts, all []*candidate) bool {
	var rooms []interval
	for _, h := range hosts {
		if in.mayBeNewer(a, h) {
			continue
		}
		larger, room := h.size() > a.size(), h.core()
		if h.recoverable && h.first().sector != nil && in.isFragment(a, hosts) {
			room = h.reach
		} else if !a.recoverable {
			room = in.claim(h, all)
		}
		inside := func(x *find) bool { return x.overlap(room) == x.size() }
		if a.recoverable {
			outside := bytesIn(slices.DeleteFunc(slices.Clone(a.finds), inside))
			if !larger || in.sameStart(a, h) || in.hasOriginAt(h, a) || h.lacks < bytesIn(a.finds)-outside {
				continue
			}
			for _, run := range groupBy(h.finds, startOf) {
				rooms = append(rooms, interval{run[0].from, min(room.to, run[len(run)-1].whole().to)})
			}
		} else if larger || h.recoverable {
			rooms = append(rooms, room)
		}
	}
	slices.SortFunc(rooms, func(a, b interval) int { return cmp.Compare(a.from, b.from) })
	return !slices.ContainsFunc(a.finds, func(x *find) bool {
		covered := x.from
		for _, room := range rooms {
			if room.has(covered) {
				covered = room.to
			}
		}
		followed := slices.ContainsFunc(a.finds, func(y *find) bool { return y.from == x.to })
		return covered < x.to && (x.sector == nil || followed || covered < x.checked)
	})
}

// isFragment tells whether c is small and without a block, lacks its last sector, and the input's start or one
// of the others leaves no room for its first.
func (in input) isFragment(c *candidate, others []*candidate) bool {
	from, to := c.first().from, c.finds[len(c.finds)-1].whole().to
	if c.recoverable || c.first().sector == nil || c.layout != nil && c.reach.to == to ||
		to-from > 256<<10 || bytes.Contains(in.bytes[from:min(to, int64(len(in.bytes)))], []byte(blockMagic)) {
		return false
	}
	return c.reach.from < 0 || slices.ContainsFunc(others, func(o *candidate) bool {
		return o.recoverable && c.reach.from < o.core().to && o.core().to <= from
	})
}

// mayBeNewer tells whether a may have been written over the start of h, to its own end.
func (in input) mayBeNewer(a, h *candidate) bool {
	last := a.finds[len(a.finds)-1]
	ends := a.layout != nil || last.block != nil && last.block.kind == kindEnd
	written, kept := interval{h.reach.from, a.reach.to}, int64(0)
	for _, x := range h.finds {
		kept += x.whole().overlap(written)
	}
	return (ends && in.sameStart(a, h) || in.endsTwice || last.marker != nil && last.marker.headless && in.followsText(last)) && 2*kept < written.size()
}

// followsText tells whether most of the 4096 bytes before x are letters or digits.
func (in input) followsText(x *find) bool {
	before := in.bytes[max(x.from-4096, 0):x.from]
	others := slices.DeleteFunc(slices.Clone(before), func(c byte) bool { return strings.IndexByte(digits[:62], c) >= 0 })
	return 2*len(others) < len(before)
}
