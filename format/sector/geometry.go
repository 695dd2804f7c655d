package sector

import (
	"encoding/binary"

	"github.com/cespare/xxhash/v2"
)

const (
	// A stripe, parity included, has about this many sectors or bytes at most.
	// Thousands of sectors keep random loss close to its mean in every stripe.
	stripeSectors = 5632
	stripeBytes   = 22 << 20

	// leastBurst is the run of bytes that the smallest archive may lose.
	leastBurst = 4096
)

// A geometry is the protection as sectors record it.
type geometry struct {
	shape
	permille int64
	spread   int64 // 0, or the number of volumes that sectors are dealt over
	span     int64 // data sectors in a full span
	volume   int64 // 0, or the sectors in a volume
}

func (g geometry) valid() bool {
	return g.shape.valid() && g.permille <= maxPermille && g.spread != 1 && g.spread <= maxSpread &&
		g.span > 0 && g.span%g.unit() == 0 && (g.spread == 0 || g.volume == 0)
}

// unit returns how many neighbouring sectors go to one stripe together. When
// spread, that is one on each volume, so all stripes suffer alike from its loss.
func (g geometry) unit() int64 { return max(g.spread, 1) }

// place returns the volume of a sector and its offset there.
func (g geometry) place(position int64) (volume int, offset int64) {
	switch {
	case g.spread != 0:
		return int(position % g.spread), position / g.spread * g.size()
	case g.volume != 0:
		return int(min(position/g.volume, 1<<30)), position % g.volume * g.size()
	}
	return 0, position * g.size()
}

// A span is a run of data sectors with the parity that covers it.
type span struct {
	first   int64 // the index of its first data sector
	data    int64 // data sectors
	at      int64 // the position of its first parity sector
	stripes int64
	depth   int64 // data sectors in a stripe; some have one unit fewer
	parity  int64 // parity sectors in each stripe
	unit    int64
}

// divide cuts a span of so many data sectors into stripes.
func (g geometry) divide(data int64) span {
	unit := g.unit()
	widest := min(stripeSectors, stripeBytes/g.size()) * 1000 / (1000 + g.permille)
	if g.spread != 0 {
		widest = widest * (unit - 1) / (unit * unit)
	}
	stripes := ceilDiv(data/unit, max(widest, 1))
	depth := ceilDiv(data/unit, stripes)
	var parity int64
	if g.permille != 0 {
		least := ceilDiv(leastBurst, g.size()) + 1
		parity = max((depth*g.permille+500)/1000, ceilDiv(least, unit))
	}
	if g.spread != 0 {
		parity += ceilDiv(depth+parity, unit-1)
	}
	return span{data: data, stripes: stripes, depth: depth * unit, parity: parity * unit, unit: unit}
}

// paritySectors returns the number of parity sectors in all the stripes.
func (s span) paritySectors() int64 { return s.stripes * s.parity }

// turn returns how far a round of dealing is rotated. The hash keeps periodic
// damage from hitting the same stripe in every round.
func (s span) turn(round int64) int64 {
	if s.stripes == 1 {
		return 0
	}
	var b [8]byte
	binary.LittleEndian.PutUint64(b[:], uint64(round))
	return int64(xxhash.Sum64(b[:]) % uint64(s.stripes))
}

// stripeOf returns the stripe of the span's nth data or nth parity sector.
func (s span) stripeOf(n int64) int64 {
	u := n / s.unit
	return (u + s.turn(u/s.stripes)) % s.stripes
}

// member returns which of the span's data or parity sectors is a stripe's kth.
func (s span) member(stripe, k int64) int64 {
	round := k / s.unit
	u := round*s.stripes + (stripe+s.stripes-s.turn(round))%s.stripes
	return u*s.unit + k%s.unit
}

// A layout says where every sector of an archive stands. The parity of a span
// follows the data of the next one, which lets the last span absorb the
// remainder: D0 D1 P0 D2 P1 D3 D4' P3.
type layout struct {
	geometry
	full span // the shape of every span but the last

	// These are zero while the stream's length is unknown.
	length int64
	last   span
	data   int64 // data sectors
	total  int64 // all sectors
}

func newLayout(g geometry, length int64) layout {
	l := layout{geometry: g, full: g.divide(g.span), length: length}
	if length == 0 {
		return l
	}
	l.data = roundUp(ceilDiv(length, g.payload()), g.unit())
	before := max(ceilDiv(l.data, g.span)-2, 0)
	l.last = g.divide(l.data - before*g.span)
	l.last.first = before * g.span
	l.last.at = l.data + before*l.full.paritySectors()
	l.total = l.last.at + l.last.paritySectors()
	return l
}

// position returns where the data sector with an index stands.
func (l *layout) position(index int64) int64 {
	return index + max(index/l.span-1, 0)*l.full.paritySectors()
}

// spanOf returns the span of a data sector.
func (l *layout) spanOf(index int64) span {
	if l.length != 0 && index >= l.last.first {
		return l.last
	}
	s, k := l.full, index/l.span
	s.first, s.at = k*l.span, (k+2)*l.span+k*s.paritySectors()
	return s
}

// owner returns the index of the data sector at a position. For a parity
// sector it returns the first index of the span, and false.
func (l *layout) owner(position int64) (index int64, isData bool) {
	if l.length != 0 && position >= l.last.at {
		return l.last.first, false
	}
	if position < 2*l.span {
		return position, true
	}
	parity := l.full.paritySectors()
	k, n := (position-2*l.span)/(parity+l.span), (position-2*l.span)%(parity+l.span)
	if n < parity {
		return k * l.span, false
	}
	return (k+2)*l.span + n - parity, true
}

// lengthAt returns the length field of the sector at a position.
func (l *layout) lengthAt(position int64) int64 {
	if l.length == 0 || position < l.position((l.length-1)/l.payload()) {
		return 0
	}
	return l.length
}

// admits reports whether a sector's position and length field fit the layout.
func (l *layout) admits(h header) bool {
	if l.length == 0 {
		return h.length == 0
	}
	return l.total <= maxSectors && h.position < l.total && h.length == l.lengthAt(h.position)
}

// extents returns the ranges of positions that a span's sectors take: its data,
// which another span's parity may split in two, and its parity.
func (l *layout) extents(s span) [3]extent {
	head := min(s.data, l.span)
	a, b := l.position(s.first), l.position(s.first+head)
	return [3]extent{{a, a + head}, {b, b + s.data - head}, {s.at, s.at + s.paritySectors()}}
}

// volumes returns the number of files that the archive is cut into.
func (l *layout) volumes() int {
	last, _ := l.place(max(l.total-1, 0))
	return max(last+1, int(l.spread))
}

// An extent is the numbers from start up to, but not including, end.
type extent struct{ start, end int64 }
