package reference

import (
	"cmp"
	"maps"
	"slices"
)

// A candidate is what the rule calls an archive: finds that belong together. A
// marker, and a sector that is left out, are each one by themselves.
type candidate struct {
	finds       []*find  // by address
	reach       interval // its range
	length      int64    // in bytes, if it were whole; or the least possible
	lacks       int64    // bytes
	textEnd     int64    // of a begin marker without an end marker, if its text goes on after damage
	fullEnd     int64    // where that text would end at its full size, if something stands in it
	recoverable bool
	isOnce      bool             // it may be there twice, but its id is chosen or each time has damaged sectors
	layout      *layout          // of sectors that have a length
	mended      map[int64][]byte // all its payloads by position, if a Recovery has them
}

func (c *candidate) first() *find { return c.finds[0] }

func (c *candidate) extent() interval { return interval{c.first().from, c.finds[len(c.finds)-1].to} }

// core returns the extent less the check rows of its last sector, which may be lost.
func (c *candidate) core() interval { return interval{c.first().from, c.finds[len(c.finds)-1].checked} }

// endsAt tells whether its range or its last sector ends at an address, even if a find lies in the last check rows.
func (c *candidate) endsAt(address int64) bool {
	return c.reach.to == address || c.first().sector != nil && c.finds[len(c.finds)-1].whole().to == address
}

// size counts the bytes that were found, each position once and whole.
func (c *candidate) size() int64 {
	if s := c.first().sector; s != nil {
		return int64(len(positions(c.finds)) * s.shape.size())
	}
	return bytesIn(c.finds)
}

func bytesIn(finds []*find) (n int64) {
	for _, x := range finds {
		n += x.size()
	}
	return n
}

// groupBy sorts finds into groups, in the order of their first members.
func groupBy[K comparable](finds []*find, key func(*find) K) (groups [][]*find) {
	index := map[K]int{}
	for _, x := range finds {
		k := key(x)
		if _, ok := index[k]; !ok {
			index[k], groups = len(groups), append(groups, nil)
		}
		groups[index[k]] = append(groups[index[k]], x)
	}
	return groups
}

func byAddress(a, b *find) int { return cmp.Compare(a.from, b.from) }

// makeArchives is clause 1: runs make archives. If their id is chosen, an archive
// that may be there once or twice counts once.
func (in input) makeArchives(finds []*find, chosen bool) (archives []*candidate) {
	var sectors, blocks []*find
	for _, x := range finds {
		switch {
		case x.sector != nil:
			sectors = append(sectors, x)
		case x.block != nil:
			blocks = append(blocks, x)
		default:
			archives = append(archives, &candidate{finds: []*find{x}, reach: x.interval, recoverable: x.marker != nil})
		}
	}
	for _, same := range groupBy(sectors, func(x *find) identity { return x.sector.identity }) {
		lengths := takeLengths(same)
		for _, group := range groupBy(same, func(x *find) int64 { return lengths[x] }) {
			if lengths[group[0]] == 0 {
				archives = append(archives, in.mend(protectedArchive(group, nil)))
				continue
			}
			l := group[0].sector.layout(lengths[group[0]])
			var times []*candidate
			for _, once := range in.splitRepeats(group, l) {
				times = append(times, in.mend(protectedArchive(once, &l)))
			}
			for i := 1; i < len(times) && len(times) > 2; i++ { // Of many times, each is held against the one before.
				pair := times[i-1 : i+1]
				if pair[0].mayRepeatByVote(pair[1]) && (pair[0].isDoubtfulTime(pair) || pair[1].isDoubtfulTime(pair)) {
					times = slices.Replace(times, i-1, i+1, in.mend(protectedArchive(findsOf(pair), &l)))
					i--
					times[i].isOnce = true
				}
			}
			voted := len(times) == 2 && times[0].mayRepeatByVote(times[1]) || len(times) > 2 && !slices.ContainsFunc(times, func(c *candidate) bool { return !c.hasDamaged() })
			isOnce := func(c *candidate) bool {
				return (chosen || voted) && in.doubtfulRepeat(c, times) || chosen && in.followsUnended(c, times)
			}
			if slices.ContainsFunc(times, isOnce) {
				times = []*candidate{in.mend(protectedArchive(group, &l))}
				times[0].isOnce = true
			}
			archives = append(archives, times...)
		}
	}
	for _, same := range groupBy(blocks, func(x *find) [8]byte { return x.id }) {
		for start, i := 0, 1; i <= len(same); i++ {
			if last := same[i-1].block; i == len(same) || last.kind == kindEnd || same[i].block.offset <= last.offset {
				archives, start = append(archives, unprotectedArchive(same[start:i])), i
			}
		}
	}
	slices.SortFunc(archives, func(a, b *candidate) int { return byAddress(a.first(), b.first()) })
	return archives
}

func unprotectedArchive(finds []*find) *candidate {
	first, last := finds[0], finds[len(finds)-1]
	c := &candidate{finds: finds, reach: interval{startOf(first), last.from + last.block.size()}}
	c.length = int64(min(last.block.offset, maxPosition)) + last.block.size()
	c.lacks = c.length - c.size()
	c.recoverable = last.block.kind == kindEnd && c.lacks == 0 && c.reach.size() == c.size()
	return c
}

// protectedArchive takes sectors, and their layout if they have a length.
func protectedArchive(finds []*find, l *layout) *candidate {
	c := &candidate{finds: finds, layout: l}
	there, size := positions(finds), int64(finds[0].sector.shape.size())
	sorted := slices.Sorted(maps.Keys(there))
	lowest, highest := sorted[0], sorted[len(sorted)-1]
	total := highest + 1
	if l != nil {
		total, c.recoverable = l.total, l.canRebuild(payloads(finds))
	}
	c.reach = interval{finds[0].from - lowest*size, finds[len(finds)-1].from + (total-highest)*size}
	c.length = total * size
	valid := positions(slices.DeleteFunc(slices.Clone(finds), func(x *find) bool { return x.damaged }))
	c.lacks = (total-int64(len(valid)))*size + size - int64(finds[0].sector.shape.sumAt()) - 8
	return c
}

// largestRun returns the most finds that have one origin.
func largestRun(finds []*find) []*find {
	return slices.MaxFunc(groupBy(finds, startOf), func(a, b []*find) int { return cmp.Compare(len(a), len(b)) })
}

// positions returns the first find of each position.
func positions(sectors []*find) map[int64]*find {
	there := map[int64]*find{}
	for _, x := range slices.Backward(sectors) {
		there[x.sector.position] = x
	}
	return there
}

func payloads(sectors []*find) map[int64][]byte {
	there := map[int64][]byte{}
	for position, x := range positions(sectors) {
		there[position] = x.sector.payload
	}
	return there
}

// An origin is where a sector's file starts. The sectors of a spread archive
// have one for each volume.
type origin struct{ address, volume int64 }

func originOf(x *find) origin {
	s := x.sector
	return origin{x.from - s.position/s.unit()*int64(s.shape.size()), s.position % s.unit()}
}

// startOf returns the origin of a sector or block, and the address of any other find.
func startOf(x *find) int64 {
	switch {
	case x.sector != nil:
		return originOf(x).address
	case x.block != nil:
		return x.from - int64(min(x.block.offset, maxPosition))
	}
	return x.from
}

// takeLengths gives the length of each sector of one identity, or 0 if it fits none.
func takeLengths(sectors []*find) map[*find]int64 {
	lengths, layouts := map[*find]int64{}, map[int64]layout{}
	var carriers []*find
	for _, x := range sectors {
		if s := x.sector; s.length > 0 {
			if layouts[s.length] = s.layout(s.length); layouts[s.length].fits(*s) {
				lengths[x], carriers = s.length, append(carriers, x)
			}
		}
	}
	wellCarried, others := map[origin][]*find{}, map[origin][]*find{}
	var givers []*find // the first sector of each run that has a length
	for _, same := range groupBy(carriers, originOf) {
		for _, run := range groupBy(same, func(x *find) int64 { return x.sector.length }) {
			givers = append(givers, run[0])
			list, l := others, layouts[run[0].sector.length]
			if 2*int64(len(run))*l.unit() > l.total-l.dataPosition(l.filled-1) {
				list = wellCarried
			}
			list[originOf(run[0])] = append(list[originOf(run[0])], run[0])
		}
	}
	slices.SortFunc(givers, byAddress)
	firsts := map[origin]*find{} // of the runs without a length
	for _, x := range sectors {
		if x.sector.length > 0 {
			continue
		}
		firsts[originOf(x)] = cmp.Or(firsts[originOf(x)], x)
		next, _ := slices.BinarySearchFunc(givers, firsts[originOf(x)], byAddress)
		for _, giver := range slices.Concat(wellCarried[originOf(x)], others[originOf(x)], givers[next:min(next+1, len(givers))], givers[max(next-1, 0):next]) {
			if layouts[giver.sector.length].fits(*x.sector) {
				lengths[x] = giver.sector.length
				break
			}
		}
	}
	return lengths
}
