package heal

import (
	"bytes"
	"cmp"
	"math"
	"math/bits"
	"slices"
	"sort"

	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/joint"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
)

// This file gets the remains of sectors that are not valid. One whose header is gone
// may stand in line with the finds before it on the medium, or with those after it.

// A stretch is some slots of a run, taken or not.
type stretch struct {
	line
	slots extent.Extent
}

// A line is where a run puts its slots: see [locate.Run].
type line struct{ origin, step, lane int64 }

// stretches record where the finds of an archive lie.
type stretches struct {
	found []stretch
	wide  []stretch // found, joined where they are in line, and widened up to its neighbours; nil if it is outdated
}

func (s *stretches) add(r *locate.Run, slots extent.Extent) {
	l := line{r.Origin, r.Step, r.Lane}
	if s.wide = nil; len(s.found) > 0 {
		if last := &s.found[len(s.found)-1]; last.line == l && slots.Start == last.slots.End {
			last.slots.End = slots.End
			return
		}
	}
	s.found = append(s.found, stretch{l, slots})
}

// forget drops the positions below one, and returns the least address of the rest.
func (s *stretches) forget(position, size int64) (address int64) {
	s.found, s.wide = slices.DeleteFunc(s.found, func(t stretch) bool { return t.slots.End*t.step <= position }), nil
	address = math.MaxInt64
	for _, t := range s.found {
		address = min(address, t.origin+max(t.slots.Start, position/t.step)*size)
	}
	return address
}

func (s *stretches) widened(size int64) []stretch {
	if s.wide != nil {
		return s.wide
	}
	start := func(t stretch) int64 { return t.origin + t.slots.Start*size }
	slices.SortFunc(s.found, func(a, b stretch) int { return cmp.Compare(start(a), start(b)) })
	for _, t := range s.found {
		if n := len(s.wide); n > 0 && s.wide[n-1].line == t.line {
			s.wide[n-1].slots = s.wide[n-1].slots.Join(t.slots)
		} else {
			s.wide = append(s.wide, t)
		}
	}
	s.found = slices.Clone(s.wide)
	before := int64(0) // where the stretch before ends
	for i, t := range s.wide {
		slots := extent.Extent{Start: max(before-t.origin, 0) / size, End: geometry.MaxSectors}
		if i+1 < len(s.wide) {
			slots.End = geometry.CeilDiv(start(s.wide[i+1])-t.origin, size)
		}
		s.wide[i].slots, before = t.slots.Join(slots), t.origin+t.slots.End*size
	}
	return s.wide
}

// placesOf returns the addresses at which each of some sectors may stand. The positions ascend.
func (a *Archive) placesOf(positions []int64) [][]int64 {
	const most = 16 // for one sector
	places, size := make([][]int64, len(positions)), a.Size()
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.presumed {
		for i, position := range positions {
			places[i] = []int64{a.Home(position)}
		}
		return places
	}
	for _, t := range a.stretches.widened(size) {
		i := sort.Search(len(positions), func(i int) bool { return positions[i]/t.step >= t.slots.Start })
		for ; i < len(positions) && positions[i]/t.step < t.slots.End; i++ {
			address := t.origin + positions[i]/t.step*size
			if positions[i]%t.step == t.lane && len(places[i]) < most && !slices.Contains(places[i], address) {
				places[i] = append(places[i], address)
			}
		}
	}
	return places
}

// A gatherer is the memory in which one goroutine collects the remains of a sector.
type gatherer struct {
	*Archive
	layout *geometry.Layout
	// sector is the right sector if gather has found it, and else starts with the right header.
	sector     []byte
	reads      []joint.Read
	unreadable bool // a read has failed
}

func (a *Archive) newGatherer(l *geometry.Layout) *gatherer {
	return &gatherer{Archive: a, layout: l, sector: make([]byte, a.Size())}
}

// gather reads the places of a sector, and asks the medium again so many times. It
// reports whether one held the valid sector.
func (g *gatherer) gather(position int64, places []int64, rereads int) bool {
	g.reads = g.reads[:0]
	g.mu.RLock()
	found := g.damaged.has(position)
	g.mu.RUnlock()
	for _, address := range places {
		for try := 0; try <= rereads && g.read(address, try > 0); try++ {
			copy(g.sector, g.reads[len(g.reads)-1].Bytes)
			trials := geometry.SearchTrials
			// The scan has made the search among double errors, which takes long, under the shape that the sector names.
			if found && bytes.HasPrefix(g.sector, []byte(geometry.Magic)) && geometry.Shape(g.sector[geometry.ShapeAt]) == g.Shape {
				trials = 1
			}
			if _, valid := g.sealer.Mend(g.sector, trials); !valid {
				continue
			}
			h, err := geometry.ParseHeader(g.sector)
			if err == nil && h == g.layout.Header(g.ID, position) && !g.isStale(position) {
				return true
			}
			g.reads = g.reads[:len(g.reads)-1] // It is another sector.
			break
		}
	}
	// It may be valid among finds that were not counted as the archive's. A pipe is asked nothing
	// again, and so must look now wherever a file would.
	for _, address := range g.guess(position) {
		if slices.Contains(places, address) || g.isStale(position) {
			continue
		}
		if n, _, err := g.In.Read(g.sector, address); err == nil && n == len(g.sector) && g.check(g.sector, position, g.layout, false) {
			return true
		}
	}
	g.sealer.Seal(g.sector, g.layout.Header(g.ID, position))
	kept := 0 // Swapping keeps the memory of the others.
	for i, r := range g.reads {
		if !hasOtherPosition(r.Bytes, g.sector) {
			g.reads[kept], g.reads[i] = r, g.reads[kept]
			kept++
		}
	}
	g.reads = g.reads[:kept]
	return false
}

// hasOtherPosition reports whether a header differs from the right one in clearly
// more bits of the position than of all the rest, which is five times as long.
func hasOtherPosition(read, right []byte) bool {
	excess := 0
	for i := range geometry.HeaderSize {
		if n := bits.OnesCount8(read[i] ^ right[i]); i >= geometry.PositionAt && i < geometry.PositionAt+geometry.PositionSize {
			excess += n
		} else {
			excess -= n
		}
	}
	return excess > 2
}

// read adds what stands at an address to the reads, and reports whether there was anything.
func (g *gatherer) read(address int64, again bool) bool {
	g.reads = slices.Grow(g.reads, 1)
	r, size, read := &g.reads[:len(g.reads)+1][len(g.reads)], len(g.sector), g.In.Read
	if again {
		read = g.In.Reread
	}
	cut := int(min(max(-address, 0), int64(size))) // off the start of the input
	r.Bytes = append(r.Bytes[:0], make([]byte, size)...)
	n, bad, err := read(r.Bytes[cut:], address+int64(cut))
	if g.unreadable = g.unreadable || bad.Err != nil; err != nil || n == 0 { // A pipe may have let go of it.
		return false
	}
	r.Missing = r.Missing[:0]
	for _, e := range [...]extent.Extent{extent.Of(address, int64(cut)), {Start: address + int64(cut+n), End: math.MaxInt64}, bad.Extent} {
		if e = e.Clip(extent.Of(address, int64(size))); e.Size() > 0 {
			r.Missing = append(r.Missing, joint.Stretch{Start: int(e.Start - address), End: int(e.End - address)})
		}
	}
	g.reads = g.reads[:len(g.reads)+1]
	return true
}

// Remains calls visit, in order, for the valid sectors and for the damaged ones as they are.
func (a *Archive) Remains(visit func(sector []byte) error) error {
	sector, rest := make([]byte, a.Size()), extent.Extent{End: a.Sectors()}
	for from := int64(0); ; {
		a.mu.Lock()
		position, more := a.damaged.next(from)
		address, _ := a.damaged.find(position)
		valid := a.table.has(position)
		a.mu.Unlock()
		if from = position + 1; !more {
			return a.Each(rest, visit)
		} else if valid {
			continue
		}
		err := a.Each(extent.Extent{Start: rest.Start, End: position}, visit)
		if rest.Start = from; err == nil {
			_, _, err = a.In.Read(sector, address)
		}
		if err == nil {
			err = visit(sector)
		}
		if err != nil {
			return err
		}
	}
}
