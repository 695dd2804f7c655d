package heal

import (
	"iter"
	"math/bits"
	"slices"

	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
)

// everywhere takes in all positions.
var everywhere = extent.Extent{End: geometry.MaxSectors}

// leaf is how many neighbouring positions share one record of a set or a table.
const leaf = 256

// A set is a sparse set of positions. Its memory follows what is in it, never
// what a header claims. The zero value is empty.
type set struct {
	leaves   map[int64]*[leaf / 64]uint64
	keys     []int64 // of leaves
	unsorted bool

	// The leaf that add has used last, since the next position is mostly a neighbour.
	recent    *[leaf / 64]uint64
	recentKey int64
}

func (s *set) leafOf(position int64) *[leaf / 64]uint64 {
	if s.recent != nil && s.recentKey == position/leaf {
		return s.recent
	}
	return s.leaves[position/leaf]
}

func (s *set) has(position int64) bool {
	l := s.leafOf(position)
	return l != nil && l[position%leaf/64]>>(position%64)&1 != 0
}

// add reports whether the position is new.
func (s *set) add(position int64) bool {
	key, l := position/leaf, s.leafOf(position)
	if l == nil {
		if s.leaves == nil {
			s.leaves = map[int64]*[leaf / 64]uint64{}
		}
		l = new([leaf / 64]uint64)
		s.unsorted = s.unsorted || len(s.keys) > 0 && key < s.keys[len(s.keys)-1]
		s.leaves[key], s.keys = l, append(s.keys, key)
	}
	s.recent, s.recentKey = l, key
	word, bit := &l[position%leaf/64], uint64(1)<<(position%64)
	isNew := *word&bit == 0
	*word |= bit
	return isNew
}

func (s *set) remove(position int64) {
	if l := s.leafOf(position); l != nil {
		l[position%leaf/64] &^= 1 << (position % 64)
	}
}

// split returns the keys below that of a position, and the others.
func (s *set) split(position int64) (below, rest []int64) {
	if s.unsorted {
		slices.Sort(s.keys)
		s.unsorted = false
	}
	i, _ := slices.BinarySearch(s.keys, position/leaf)
	return s.keys[:i], s.keys[i:]
}

// within yields the members in e, ascending.
func (s *set) within(e extent.Extent) iter.Seq[int64] {
	return func(yield func(int64) bool) {
		_, keys := s.split(e.Start)
		for _, key := range keys {
			for i, word := range s.leaves[key] {
				for ; word != 0; word &= word - 1 {
					position := key*leaf + int64(i*64+bits.TrailingZeros64(word))
					if position >= e.End || position >= e.Start && !yield(position) {
						return
					}
				}
			}
		}
	}
}

func (s *set) count(e extent.Extent) (n int64) {
	for range s.within(e) {
		n++
	}
	return n
}

// next returns the first member from a position on.
func (s *set) next(position int64) (int64, bool) {
	for p := range s.within(extent.Extent{Start: position, End: geometry.MaxSectors}) {
		return p, true
	}
	return 0, false
}

// forget drops the leaves below that of a position, and returns their keys.
func (s *set) forget(position int64) []int64 {
	below, rest := s.split(position)
	for _, key := range below {
		delete(s.leaves, key)
	}
	s.keys, s.recent = rest, nil
	return below
}

// A table records the address at which each sector was found.
type table struct {
	set
	lanes, size int64
	maps        map[int64]*leafMap
}

// A leafMap holds the addresses of one leaf. While the sectors of each lane
// (each volume, when spread) lie in order, one number for the lane is enough.
type leafMap struct {
	bases  []int64
	seen   uint32 // a bit for each lane whose base is set
	direct *[leaf]int64
}

func (t *table) find(position int64) (address int64, ok bool) {
	if !t.has(position) {
		return 0, false
	}
	m := t.maps[position/leaf]
	if m.direct != nil {
		return m.direct[position%leaf], true
	}
	return m.bases[position%t.lanes] + position/t.lanes*t.size, true
}

func (t *table) put(position, address int64) {
	m := t.maps[position/leaf]
	if m == nil {
		if t.maps == nil {
			t.maps = map[int64]*leafMap{}
		}
		m = &leafMap{bases: make([]int64, t.lanes)}
		t.maps[position/leaf] = m
	}
	lane, base := position%t.lanes, address-position/t.lanes*t.size
	if m.seen>>lane&1 == 0 {
		m.bases[lane], m.seen = base, m.seen|1<<lane
	}
	if m.direct == nil && m.bases[lane] != base {
		direct := new([leaf]int64)
		for i := range direct {
			direct[i], _ = t.find(position/leaf*leaf + int64(i))
		}
		m.direct = direct
	}
	if m.direct != nil {
		m.direct[position%leaf] = address
	}
	t.add(position)
}

func (t *table) forget(position int64) {
	for _, key := range t.set.forget(position) {
		delete(t.maps, key)
	}
}
