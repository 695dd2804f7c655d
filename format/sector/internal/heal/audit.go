package heal

import (
	"math"
	"slices"
	"sync"

	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
)

// mapCells is the most cells in a damage map.
const mapCells = 1024

// An Audit is the state of every sector of an archive.
type Audit struct {
	Rebuilt     int64 // sectors that parity can rebuild
	ParityWrong int64
	Margin      int // how many more sectors the worst stripe could lose
	Map         []Cell

	damaged []groupRef
}

// A Cell is a run of sectors in a damage map.
type Cell struct{ Sectors, Corrected, Lost, Unrecoverable int64 }

// A groupRef names a group by the first data sector of its span.
type groupRef struct{ first, group int64 }

// Audit checks every sector, and recomputes all parity.
func (a *Archive) Audit() (audit Audit, err error) {
	err = a.located(func() (err error) {
		audit, err = a.audit()
		return err
	})
	return audit, err
}

func (a *Archive) audit() (Audit, error) {
	l, presumed := a.view()
	sectors := a.Sectors()
	width := geometry.CeilDiv(sectors, mapCells)
	rebuilt := make([]int64, geometry.CeilDiv(sectors, width)) // for each cell
	audit := Audit{Margin: math.MaxInt32}
	if l.Length == 0 {
		audit.Margin = -1
	}
	var mu sync.Mutex
	for index := int64(0); l.Position(index) < sectors && (l.Length == 0 || index < l.Data); {
		s := a.resultOf(&l, l.SpanOf(index))
		if index = s.span.First + s.span.Data; s.hopeless() {
			if presumed {
				return audit, errForeign
			}
			audit.Margin, index = min(audit.Margin, -int(s.span.Depth)), max(index, a.nextHope(&l, s.span, index-1))
			continue
		}
		err := a.Cache.workers.Each(a.ctx, s.groups, func(i int64) error {
			g, err := a.groupOf(&l, s, i, nil)
			if err != nil {
				return err
			} else if g.presumed && slices.Min(g.margins) < 0 {
				return errForeign
			}
			mu.Lock()
			margin := audit.Margin
			mu.Unlock()
			margin = a.margin(s, g, margin)
			mu.Lock()
			defer mu.Unlock()
			audit.Margin, audit.ParityWrong = min(audit.Margin, margin), audit.ParityWrong+g.wrong
			for k := range g.kept {
				for _, position := range g.rebuilt(k) {
					rebuilt[min(position/width, int64(len(rebuilt)-1))]++
				}
			}
			if g.keepsAny() {
				audit.damaged = append(audit.damaged, groupRef{s.span.First, i})
			}
			return nil
		})
		if err != nil {
			return audit, err
		}
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	for i, n := range rebuilt {
		e := extent.Of(int64(i)*width, min(width, sectors-int64(i)*width))
		present := a.present(e)
		audit.Map = append(audit.Map, Cell{e.Size(), min(a.mended.count(e), present), e.Size() - present, max(e.Size()-present-n, 0)})
		audit.Rebuilt += n
	}
	return audit, nil
}
