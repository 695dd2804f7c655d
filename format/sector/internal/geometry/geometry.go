// Package geometry is the arithmetic of protected archives: the bytes of a
// sector, and where each sector stands among spans, stripes and volumes.
package geometry

import (
	"encoding/binary"

	"github.com/cespare/xxhash/v2"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector/internal/extent"
)

// The limits of a geometry.
const (
	MinSize, MaxSize = 512, 65536
	MinRows, MaxRows = 8, 512
	MaxPermille      = 4000
	MaxSpread        = 32
)

const (
	// A stripe, parity included, has about this many sectors or bytes at most.
	// Thousands of sectors keep random loss close to its mean in every stripe.
	stripeSectors = 5632
	stripeBytes   = 22 << 20

	// leastBurst is the run of bytes that the smallest archive may lose.
	leastBurst = 4096
)

// A Geometry is the protection as sectors record it.
type Geometry struct {
	Shape
	Permille int64
	Spread   int64 // 0, or the number of volumes that sectors are dealt over
	Span     int64 // data sectors in a full span
	Volume   int64 // 0, or the sectors in a volume
	// Encrypted sets a flag for which a reader that knows no encryption refuses the sectors.
	Encrypted bool
}

func (g Geometry) Valid() bool {
	return g.Shape.Valid() && g.Permille <= MaxPermille && g.Spread != 1 && g.Spread <= MaxSpread &&
		g.Span > 0 && (g.Spread == 0 || g.Span%g.Spread == 0 && g.Volume == 0)
}

// Unit returns how many neighbouring sectors go to one stripe together. When
// spread, that is one on each volume, so all stripes suffer alike from its loss.
func (g Geometry) Unit() int64 { return max(g.Spread, 1) }

// InVolumes reports whether the archive was written to several files.
func (g Geometry) InVolumes() bool { return g.Spread != 0 || g.Volume != 0 }

// Place returns the volume of a sector and its offset there.
func (g Geometry) Place(position int64) (volume int, offset int64) {
	switch {
	case g.Spread != 0:
		return int(position % g.Spread), position / g.Spread * g.Size()
	case g.Volume != 0:
		return int(min(position/g.Volume, 1<<30)), position % g.Volume * g.Size()
	}
	return 0, position * g.Size()
}

// A Span is a run of data sectors with the parity that covers it.
type Span struct {
	First   int64 // the index of its first data sector
	Data    int64 // data sectors
	At      int64 // the position of its first parity sector
	Stripes int64
	Depth   int64 // data sectors in a stripe; some have one unit fewer
	Parity  int64 // parity sectors in each stripe
	Unit    int64
}

// divide cuts a span of so many data sectors into stripes.
func (g Geometry) divide(data int64) Span {
	unit := g.Unit()
	widest := min(stripeSectors, stripeBytes/g.Size()) * 1000 / (1000 + g.Permille)
	if g.Spread != 0 {
		widest = widest * (unit - 1) / (unit * unit)
	}
	stripes := CeilDiv(data/unit, max(widest, 1))
	depth := CeilDiv(data/unit, stripes)
	var parity int64
	if g.Permille != 0 {
		least := CeilDiv(leastBurst, g.Size()) + 1
		parity = max((depth*g.Permille+500)/1000, CeilDiv(least, unit))
	}
	if g.Spread != 0 {
		parity += CeilDiv(depth+parity, unit-1)
	}
	return Span{Data: data, Stripes: stripes, Depth: depth * unit, Parity: parity * unit, Unit: unit}
}

// ParitySectors returns the number of parity sectors in all the stripes.
func (s Span) ParitySectors() int64 { return s.Stripes * s.Parity }

// turn returns how far a round of dealing is rotated. The hash keeps periodic
// damage from hitting the same stripe in every round.
func (s Span) turn(round int64) int64 {
	if s.Stripes == 1 {
		return 0
	}
	var b [8]byte
	binary.LittleEndian.PutUint64(b[:], uint64(round))
	return int64(xxhash.Sum64(b[:]) % uint64(s.Stripes))
}

// StripeOf returns the stripe of the span's nth data or nth parity sector.
func (s Span) StripeOf(n int64) int64 {
	u := n / s.Unit
	return (u + s.turn(u/s.Stripes)) % s.Stripes
}

// Member returns which of the span's data or parity sectors is a stripe's kth.
func (s Span) Member(stripe, k int64) int64 {
	round := k / s.Unit
	u := round*s.Stripes + (stripe+s.Stripes-s.turn(round))%s.Stripes
	return u*s.Unit + k%s.Unit
}

// A Layout says where every sector of an archive stands. The parity of a span
// follows the data of the next one, which lets the last span absorb the
// remainder: D0 D1 P0 D2 P1 D3 D4' P3.
type Layout struct {
	Geometry
	Full Span // the shape of every span but the last

	// These are zero while the stream's length is unknown.
	Length int64
	Last   Span
	Data   int64 // data sectors
	Total  int64 // all sectors

	firstWithLength int64
}

func NewLayout(g Geometry, length int64) Layout {
	l := Layout{Geometry: g, Full: g.divide(g.Span), Length: length}
	if length == 0 {
		return l
	}
	l.Data = RoundUp(CeilDiv(length, g.Payload()), g.Unit())
	before := max(CeilDiv(l.Data, g.Span)-2, 0)
	l.Last = g.divide(l.Data - before*g.Span)
	l.Last.First = before * g.Span
	l.Last.At = l.Data + before*l.Full.ParitySectors()
	l.Total = l.Last.At + l.Last.ParitySectors()
	l.firstWithLength = l.Position((length - 1) / g.Payload())
	return l
}

// Position returns where the data sector with an index stands.
func (l *Layout) Position(index int64) int64 {
	if index < 2*l.Span {
		return index
	}
	return index + (index/l.Span-1)*l.Full.ParitySectors()
}

// SpanOf returns the span of a data sector.
func (l *Layout) SpanOf(index int64) Span {
	if l.Length != 0 && index >= l.Last.First {
		return l.Last
	}
	s, k := l.Full, index/l.Span
	s.First, s.At = k*l.Span, (k+2)*l.Span+k*s.ParitySectors()
	return s
}

// Owner returns the index of the data sector at a position. For a parity
// sector it returns the first index of the span, and false.
func (l *Layout) Owner(position int64) (index int64, isData bool) {
	if l.Length != 0 && position >= l.Last.At {
		return l.Last.First, false
	}
	if position < 2*l.Span {
		return position, true
	}
	parity := l.Full.ParitySectors()
	k, n := (position-2*l.Span)/(parity+l.Span), (position-2*l.Span)%(parity+l.Span)
	if n < parity {
		return k * l.Span, false
	}
	return (k+2)*l.Span + n - parity, true
}

// Stripe returns the span and the stripe of the sector at a position.
func (l *Layout) Stripe(position int64) (Span, int64) {
	index, isData := l.Owner(position)
	s := l.SpanOf(index)
	if isData {
		return s, s.StripeOf(index - s.First)
	}
	return s, s.StripeOf(position - s.At)
}

// FirstWithLength returns the position of the first sector that carries the length.
func (l *Layout) FirstWithLength() int64 { return l.firstWithLength }

// LengthAt returns the length field of the sector at a position.
func (l *Layout) LengthAt(position int64) int64 {
	if l.Length == 0 || position < l.FirstWithLength() {
		return 0
	}
	return l.Length
}

// Header returns the header of the sector at a position.
func (l *Layout) Header(id format.ID, position int64) Header {
	return Header{Identity{id, l.Geometry}, position, l.LengthAt(position)}
}

// Admits reports whether a sector's position and length field fit the layout.
func (l *Layout) Admits(h Header) bool {
	if l.Length == 0 {
		return h.Length == 0
	}
	return l.Total <= MaxSectors && h.Position < l.Total && h.Length == l.LengthAt(h.Position)
}

// Extents returns the ranges of positions that a span's sectors take: its data,
// which another span's parity may split in two, and its parity.
func (l *Layout) Extents(s Span) [3]extent.Extent {
	head := min(s.Data, l.Span)
	a, b := l.Position(s.First), l.Position(s.First+head)
	return [3]extent.Extent{extent.Of(a, head), extent.Of(b, s.Data-head), extent.Of(s.At, s.ParitySectors())}
}

// Volumes returns the number of files that the archive is cut into.
func (l *Layout) Volumes() int {
	last, _ := l.Place(max(l.Total-1, 0))
	return max(last+1, int(l.Spread))
}

// VolumeBytes returns the size of a volume, counting from 0.
func (l *Layout) VolumeBytes(volume int) int64 {
	if l.Volume != 0 {
		return max(min(l.Volume, l.Total-int64(volume)*l.Volume), 0) * l.Size()
	}
	return l.Total / l.Unit() * l.Size()
}

// Recoverable reports whether the sectors at some positions suffice to rebuild all others.
func (l *Layout) Recoverable(present extent.Set) bool {
	if l.Length == 0 || present.Size() < l.Data { // That bounds the work by the sectors that are there.
		return false
	}
	lost := map[[2]int64]int64{}
	for position := range present.Missing(extent.Extent{End: l.Total}) {
		s, i := l.Stripe(position)
		stripe := [2]int64{s.First, i}
		if lost[stripe]++; lost[stripe] > s.Parity {
			return false
		}
	}
	return true
}

// CeilDiv returns a / b, rounded up.
func CeilDiv(a, b int64) int64 { return (a + b - 1) / b }

// RoundUp returns the least multiple of b that is not below a.
func RoundUp(a, b int64) int64 { return CeilDiv(a, b) * b }
