package reference

import "slices"

// withoutDamageToText drops what has overwritten a part of some armor.
func (in input) withoutDamageToText(archives []*candidate) []*candidate {
	var texts []interval
	var stale []*candidate // that are recoverable
	markers := slices.DeleteFunc(slices.Clone(archives), func(a *candidate) bool { return a.first().marker == nil })
	for i, m := range markers {
		begin, text := m.first(), interval{m.first().to, int64(len(in.bytes))}
		if !begin.marker.begins {
			continue
		}
		if i+1 < len(markers) {
			text.to = markers[i+1].first().from
		}
		whole := slices.DeleteFunc(slices.Clone(archives), func(a *candidate) bool { return !a.recoverable || !text.has(a.first().from) })
		if i+1 < len(markers) && !markers[i+1].first().marker.begins {
			hit := slices.ContainsFunc(archives, func(a *candidate) bool { return a.extent().overlap(text) > 0 })
			if hit && in.isOverwritten(begin, markers[i+1].first(), whole) {
				texts, stale = append(texts, text), append(stale, whole...)
			}
			continue
		}
		if len(whole) > 0 {
			text.to = whole[0].first().from
		}
		lost := slices.DeleteFunc(slices.Clone(archives), func(a *candidate) bool { return !text.has(a.first().from) })
		if n := len(lost) - 1; n >= 0 && lost[n].extent().to < text.to && !in.holdsOne(begin, lost[n].first().from) && in.holdsOne(begin, text.to) {
			texts, m.textEnd = append(texts, text), text.to
		}
	}
	textOf := func(x *find) int {
		return slices.IndexFunc(texts, func(t interval) bool { return t.from <= x.from && x.checked <= t.to })
	}
	return slices.DeleteFunc(archives, func(a *candidate) bool {
		return slices.Contains(stale, a) ||
			!a.recoverable && !slices.ContainsFunc(a.finds, func(x *find) bool { return textOf(x) < 0 }) && 2*a.size() < texts[textOf(a.first())].size()
	})
}

// isOverwritten tells whether what lies between two markers can be damage to their text, some recoverable archives included.
func (in input) isOverwritten(begin, end *find, recoverable []*candidate) bool {
	var size int64
	for _, a := range recoverable {
		if size += a.size(); a.core().to > end.from {
			return false
		}
	}
	if 2*size >= end.from-begin.to {
		return false
	}
	a, decoded := in.onlyArchive([]*find{begin, end}, end.to)
	if a == nil || size == 0 {
		return a != nil
	}
	valid := slices.DeleteFunc(slices.Clone(a.finds), func(x *find) bool { return x.damaged })
	origin := startOf(largestRun(a.finds)[0])
	isMoved := func(x *find) bool { return max(startOf(x)-origin, origin-startOf(x)) > 64 }
	inText := func(address int64) int64 { return begin.from + address*(end.to-begin.from)/decoded }
	isInGaps := func(o *candidate) bool {
		var covered int64
		for i := 1; i < len(valid); i++ {
			for _, x := range o.finds {
				covered += x.whole().overlap(interval{inText(valid[i-1].whole().to), inText(valid[i].from)})
			}
		}
		return 3*covered >= 2*bytesIn(o.finds)
	}
	return a.layout != nil && !slices.ContainsFunc(a.finds, isMoved) && !slices.ContainsFunc(recoverable, func(o *candidate) bool { return !isInGaps(o) })
}

func (in input) holdsOne(begin *find, end int64) bool {
	a, _ := in.onlyArchive([]*find{begin}, end)
	return a != nil
}

// onlyArchive returns the archive in a text, if there is one and no other, and it is recoverable; or nil.
// It also returns how many bytes the text stands for.
// Damage may put the bytes of a second out of phase, so without a recovery there must be
// no room for one but what line ends add when they turn into digits.
func (in input) onlyArchive(markers []*find, end int64) (*candidate, int64) {
	inner, _ := in.dearmor(markers, end)
	finds, err := inner.finds()
	if inner.noteText(finds); err != nil {
		return nil, 0
	}
	meant, err := inner.meant(inner.withoutContents(withoutCutSectors(finds)))
	if err != nil || len(meant) != 1 || !meant[0].recoverable || in.recovery == nil && int64(len(inner.bytes)) > meant[0].length+meant[0].length/64 {
		return nil, 0
	}
	return meant[0], int64(len(inner.bytes))
}
