package locate

import (
	"cmp"
	"slices"

	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
)

// A sector whose magic is damaged is found by standing in line with a neighbour. Where
// sectors have been both shifted and shuffled, or archives mixed, it may be in line only
// with one further off. This file tries those places once the stretch has been scanned.

// These bound the work: the lines and shapes that are tried, and the sectors in vain at each end of a gap.
const mostLines, mostShapes, gapEnds = 16, 6, 32

// A grid is the places for sectors of a shape that lie whole sectors apart.
type grid struct {
	shape geometry.Shape
	phase int64 // of their addresses
}

func gridAt(address int64, shape geometry.Shape) grid { return grid{shape, address % shape.Size()} }

// tryEnd tries every shape for a last sector in which other finds have been made.
func (s *Scanner) tryEnd() bool {
	if s.last == s.end || s.last == s.start {
		return false
	}
	for shape := range everyShape {
		if at := s.end - shape.Size(); at >= s.sealed && at < s.last && !s.isInLatest(at) && s.tries(at, geometry.NewSealer(shape)) {
			s.addSector(at, s.work)
			return true
		}
	}
	return false
}

// grids returns those of the valid sectors that were found, and of the headers that start one under
// the shape of any of these.
func (s *Scanner) grids() (grids []grid) {
	var shapes []geometry.Shape
	know := func(shape geometry.Shape) {
		if shape.Valid() && len(shapes) < mostShapes && !slices.Contains(shapes, shape) {
			shapes = append(shapes, shape)
		}
	}
	isNew := func(g grid) bool { return len(grids) < mostLines && !slices.Contains(grids, g) }
	for _, r := range s.Runs {
		if r.Kind == Sectors && !r.Damaged {
			if g := gridAt(r.Extent().Start, r.Shape); isNew(g) {
				know(r.Shape)
				grids = append(grids, g)
			}
		}
	}
	headers := slices.Concat(s.votes.untried, s.misses)
	for _, at := range headers {
		if b := s.header(at); b != nil {
			know(geometry.Shape(b[geometry.ShapeAt]))
		}
	}
	for _, shape := range shapes {
		for _, at := range headers {
			if g := gridAt(at, shape); isNew(g) && s.tries(at, geometry.NewSealer(shape)) {
				grids = append(grids, g)
			}
		}
	}
	return grids
}

// tryOtherLines tries the ends of each gap between valid sectors on every grid.
func (s *Scanner) tryOtherLines() {
	found := s.tryEnd()
	grids := s.grids()
	var sectors, others []extent.Extent
	for _, r := range s.Runs {
		for _, slots := range r.Slots {
			if e := r.Addresses(slots); r.Kind != Sectors {
				others = append(others, e)
			} else if !r.Damaged {
				sectors = append(sectors, extent.Extent{Start: e.Start, End: e.End - r.CheckBytes()})
			}
		}
	}
	from, taken, stops := s.start, extent.Union(others), append(extent.Union(sectors), extent.Of(s.end, 0))
	if len(grids) < 2 && !found { // The scan has tried all but the gap before it knew the shape.
		stops = stops[:1]
	}
	for _, next := range stops {
		for _, g := range grids {
			size, latest := g.shape.Size(), from
			at := from + (g.phase-from%size+size)%size
			for ; at+size-g.shape.CheckBytes() <= next.Start; at += size {
				if at-latest >= gapEnds*size { // on to the other end
					at += max((next.Start-at)/size-gapEnds, 0) * size
				}
				if taken.Shared(extent.Of(at, 1)) == 0 && s.tries(at, geometry.NewSealer(g.shape)) {
					s.addSector(at, s.work)
					taken.Add(extent.Of(at, size-g.shape.CheckBytes()))
					found, latest = true, at
				}
			}
		}
		from = next.End
	}
	if found {
		slices.SortStableFunc(s.Runs, func(a, b *Run) int { return cmp.Compare(a.Extent().Start, b.Extent().Start) })
	}
}
