package reference

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
)

// An input is the bytes that "Which archive is meant" is applied to.
type input struct {
	bytes   []byte
	decoded bool // from armor
}

// meant returns the archives to be read, in order, with the markers among them.
func (in input) meant(finds []*find) ([]*candidate, error) {
	archives := in.withoutDamage(makeArchives(in.withoutContents(finds)))
	for _, a := range archives {
		if err := a.first().leftOut; err != nil {
			return nil, err
		}
	}
	// Clauses 4 and 5.
	var claims []interval
	for _, a := range archives {
		claim := in.claim(a, archives)
		if slices.ContainsFunc(claims, func(o interval) bool { return claim.overlap(o) > 0 }) {
			return nil, fmt.Errorf("%w: two claims overlap", ErrAmbiguous)
		}
		if doubtfulRepeat(a, archives) {
			return nil, fmt.Errorf("%w: an archive may be there once or twice", ErrAmbiguous)
		}
		claims = append(claims, claim)
	}
	return archives, nil
}

func largerFirst(a, b *candidate) int { return cmp.Compare(b.size(), a.size()) }

// withoutContents is clause 2: what an archive stores is its contents.
func (in input) withoutContents(finds []*find) []*find {
	contents := map[*find]bool{}
	for _, a := range makeArchives(finds) {
		if a.layout == nil || !a.recoverable || len(a.finds) == len(finds) {
			continue
		}
		l, size := a.layout, int64(a.layout.shape.size())
		stream := l.assemble(payloads(a.finds))
		// shows tells whether x is in the stream if the sector of that position stands at that address.
		shows := func(x *find, address, position int64) bool {
			i, isData := l.dataIndex(position)
			offset := i*int64(l.shape.payload()) + x.from - address - 40
			return isData && x.from >= address+40 && offset < l.L && bytes.HasPrefix(stream[offset:], x.header)
		}
		runs := groupBy(a.finds, originOf)
		for _, x := range finds {
			for _, run := range runs {
				if o := originOf(run[0]); x.from >= o.address {
					n := (x.from - o.address) / size
					contents[x] = contents[x] || shows(x, o.address+n*size, n*l.unit()+o.volume)
				}
			}
			// The remains of a sector name its position, even far from any run.
			from := max(x.from-size, 0)
			for _, at := range occurrences(in.bytes[from:x.from], string(a.first().header[:16])) {
				contents[x] = contents[x] || shows(x, from+at, positionIn(in.bytes[from+at:]))
			}
		}
	}
	return slices.DeleteFunc(slices.Clone(finds), func(x *find) bool { return contents[x] })
}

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
	rest := slices.Clone(a.finds)
	for _, h := range hosts {
		larger, room := h.size() > a.size(), h.extent()
		if !a.recoverable {
			room = in.claim(h, all)
		}
		inside := func(x *find) bool { return x.overlap(room) == x.size() }
		if a.recoverable {
			outside := bytesIn(slices.DeleteFunc(slices.Clone(a.finds), inside))
			if !larger || in.sameStart(a, h) || h.lacks < a.size()-outside {
				continue
			}
		} else if !larger && !h.recoverable {
			continue
		}
		rest = slices.DeleteFunc(rest, inside)
	}
	return len(rest) == 0
}

func (in input) sameStart(a, b *candidate) bool {
	var slack int64
	for _, c := range []*candidate{a, b} {
		if s := c.first().sector; in.decoded && s != nil {
			slack = max(slack, int64(s.shape.size())+128)
		}
	}
	return max(a.reach.from-b.reach.from, b.reach.from-a.reach.from) <= slack
}

// claim returns what a claims among these archives.
func (in input) claim(a *candidate, archives []*candidate) interval {
	seams, both := []int64{0, int64(len(in.bytes))}, false
	for _, o := range archives {
		if o != a && o.first().leftOut == nil {
			seams, both = append(seams, o.reach.from, o.reach.to), both || in.sameStart(a, o)
		}
	}
	claim := a.extent()
	if both || slices.Contains(seams, a.reach.from) {
		claim.from = a.reach.from
	}
	if both || slices.Contains(seams, a.reach.to) {
		claim.to = a.reach.to
	}
	return claim
}

// checkRest is the table of the bytes that are in no archive's range.
func (in input) checkRest(archives []*candidate) error {
	ends := []int64{0}
	for _, a := range archives {
		ends = append(ends, a.reach.to)
	}
	for i, at := range ends {
		if at >= int64(len(in.bytes)) || slices.ContainsFunc(archives, func(a *candidate) bool { return a.reach.has(at) }) {
			continue
		}
		stump := in.bytes[at:]
		if !startsWith(stump, sectorMagic) && !startsWith(stump, blockMagic) {
			continue
		}
		if n := slices.IndexFunc(archives[i:], func(a *candidate) bool { return a.first().from > at }); n >= 0 {
			next := archives[i+n]
			lacksFirst := next.first().sector != nil && next.reach.from < next.first().from
			if lacksFirst || bytes.HasPrefix(next.first().header, stump[:min(16, next.first().from-at)]) {
				continue
			}
		}
		if len(stump) > 4 && stump[4] > 1 {
			return fmt.Errorf("%w: stump of version %d", ErrVersion, stump[4])
		}
		return corrupt("the stump of another archive follows")
	}
	if first := archives[0].first(); first.block != nil && first.from > 0 {
		return lost("an unprotected archive does not start with its first header")
	}
	if last := archives[len(archives)-1]; last.first().block != nil && len(bytes.TrimLeft(in.bytes[last.extent().to:], "\x00")) > 0 {
		return corrupt("bytes other than zeros follow an unprotected archive")
	}
	return nil
}
