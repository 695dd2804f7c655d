// Package extent has runs of numbers, such as addresses and positions, and sets of them.
package extent

import (
	"cmp"
	"iter"
	"slices"
	"sort"
)

// An Extent is the numbers from Start up to, but not including, End.
type Extent struct{ Start, End int64 }

// Of returns the n numbers from start on.
func Of(start, n int64) Extent { return Extent{start, start + n} }

// Size returns how many numbers e has.
func (e Extent) Size() int64 { return max(e.End-e.Start, 0) }

// Shared returns how many numbers are in both extents.
func (e Extent) Shared(f Extent) int64 { return e.Clip(f).Size() }

// Clip returns the part of e that is in f.
func (e Extent) Clip(f Extent) Extent { return Extent{max(e.Start, f.Start), min(e.End, f.End)} }

// Join returns the least extent that has both.
func (e Extent) Join(f Extent) Extent { return Extent{min(e.Start, f.Start), max(e.End, f.End)} }

// A Set is extents that ascend, are not empty and do not touch.
type Set []Extent

// Union returns the set of extents in any order, whose memory it takes over.
func Union(extents []Extent) Set {
	slices.SortFunc(extents, func(a, b Extent) int { return cmp.Compare(a.Start, b.Start) })
	s := Set(extents[:0])
	for _, e := range extents {
		s.Add(e)
	}
	return s
}

// From returns the extents that end after n.
func (s Set) From(n int64) Set {
	return s[sort.Search(len(s), func(i int) bool { return s[i].End > n }):]
}

// Add is fast at the set's end.
func (s *Set) Add(e Extent) {
	if e.Size() == 0 {
		return
	}
	i := len(*s) - len(s.From(e.Start-1))
	j := i
	for ; j < len(*s) && (*s)[j].Start <= e.End; j++ {
		e = e.Join((*s)[j])
	}
	*s = slices.Replace(*s, i, j, e)
}

// Within returns a copy of the part of s that is in e.
func (s Set) Within(e Extent) (part Set) {
	for s = s.From(e.Start); len(s) > 0 && s[0].Start < e.End; s = s[1:] {
		part.Add(s[0].Clip(e))
	}
	return part
}

// Size returns how many numbers s has.
func (s Set) Size() (n int64) {
	for _, e := range s {
		n += e.Size()
	}
	return n
}

// Shared returns how many numbers are in both sets.
func (s Set) Shared(t ...Extent) (n int64) {
	for _, e := range t {
		for rest := s.From(e.Start); len(rest) > 0 && rest[0].Start < e.End; rest = rest[1:] {
			n += rest[0].Shared(e)
		}
	}
	return n
}

// Hull returns the least extent that has all of s, which must not be empty.
func (s Set) Hull() Extent { return Extent{s[0].Start, s[len(s)-1].End} }

// Missing yields the numbers of e that s lacks.
func (s Set) Missing(e Extent) iter.Seq[int64] {
	return func(yield func(int64) bool) {
		for n := e.Start; n < e.End; n++ {
			if s = s.From(n); len(s) > 0 && s[0].Start <= n {
				n = s[0].End - 1
			} else if !yield(n) {
				return
			}
		}
	}
}

// Remove takes the numbers of e out of s.
func (s *Set) Remove(e Extent) {
	s.Add(e)
	if i := len(*s) - len(s.From(e.Start)); e.Size() > 0 {
		var rest Set
		rest.Add(Extent{(*s)[i].Start, e.Start})
		rest.Add(Extent{e.End, (*s)[i].End})
		*s = slices.Replace(*s, i, i+1, rest...)
	}
}
