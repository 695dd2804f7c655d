package reference

import "slices"

// withoutDamageToText drops what has overwritten a part of some armor.
func (in input) withoutDamageToText(archives []*candidate) []*candidate {
	var texts []interval
	var stale []*candidate // that are recoverable
	markers := slices.DeleteFunc(slices.Clone(archives), func(a *candidate) bool { return a.first().marker == nil })
	for i, m := range markers {
		begin, text := m.first(), interval{m.first().to, int64(len(in.bytes))}
		if !m.beginsText() {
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
		if len(whole)+len(lost) == 0 {
			continue
		}
		t := in.onlyArchive([]*find{begin}, text.to)
		if t == nil {
			continue
		}
		if n := len(lost) - 1; n >= 0 && (t.hasInGaps(lost[n]) || lost[n].extent().to < text.to && in.onlyArchive([]*find{begin}, lost[n].first().from) == nil) {
			texts, m.textEnd = append(texts, text), text.to
		}
		m.fullEnd = begin.from + t.fullSize()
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
	t := in.onlyArchive([]*find{begin, end}, end.to)
	return t != nil && !slices.ContainsFunc(recoverable, func(o *candidate) bool { return !t.hasInGaps(o) })
}

// An armored archive is the only one in some text.
type armored struct {
	*candidate
	text    interval // with its markers
	decoded int64    // how many bytes that gives
}

// fullSize returns the size of the text that a writer makes of the archive.
func (t *armored) fullSize() int64 {
	digits := 4 * ceilDiv(t.length, 3)
	return int64(len(beginMarker+"\n"+endMarker+"\n")) + digits + ceilDiv(digits, 64)
}

// hasInGaps tells whether the archive is not moved, and two thirds of another lie where it has no valid sector.
func (t *armored) hasInGaps(o *candidate) bool {
	origin := startOf(largestRun(t.finds)[0])
	if t.layout == nil || slices.ContainsFunc(t.finds, func(x *find) bool { return max(startOf(x)-origin, origin-startOf(x)) > 64 }) {
		return false
	}
	var valid []interval
	for _, x := range t.finds {
		if !x.damaged {
			valid = append(valid, x.whole())
		}
	}
	size := t.decoded
	if len(valid) > 0 && t.text.size() == t.fullSize() {
		size, valid = t.length, slices.Concat([]interval{{to: t.reach.from}}, valid, []interval{{from: t.reach.to}})
	}
	inText := func(address int64) int64 { return t.text.from + address*t.text.size()/size }
	var covered int64
	for i := 1; i < len(valid); i++ {
		for _, x := range o.finds {
			covered += x.whole().overlap(interval{inText(valid[i-1].to), inText(valid[i].from)})
		}
	}
	return 3*covered >= 2*bytesIn(o.finds)
}

func (c *candidate) beginsText() bool { return c.first().marker != nil && c.first().marker.begins }

// onlyArchive returns the archive in a text, if there is one and no other, and it is recoverable; or nil.
// Damage may put the bytes of a second out of phase, so without a recovery there must be
// no room for one but what line ends add when they turn into digits.
func (in input) onlyArchive(markers []*find, end int64) *armored {
	inner, _ := in.dearmor(markers, end)
	finds, err := inner.finds()
	if inner.noteText(finds); err != nil {
		return nil
	}
	meant, err := inner.meant(inner.withoutContents(withoutCutSectors(finds)))
	if err != nil || len(meant) != 1 || !meant[0].recoverable || in.recovery == nil && int64(len(inner.bytes)) > meant[0].length+meant[0].length/64 {
		return nil
	}
	return &armored{meant[0], interval{markers[0].from, end}, int64(len(inner.bytes))}
}
