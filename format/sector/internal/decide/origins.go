package decide

import (
	"slices"

	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
)

// An origin is filled if three quarters of an archive's sectors stand there, valid or
// damaged. No wrong vote brings that about. If an archive has bit errors and is there
// twice, its valid sectors may look like one archive's, but it fills two origins.

type origin struct {
	geometry.Identity
	address int64
}

// origins is a set of filled ones.
type origins map[origin]bool

func filledOrigins(runs []*locate.Run) origins {
	filled, counts := origins{}, map[origin]int64{}
	for _, r := range runs {
		if r.Kind == locate.Sectors && r.Step == 1 {
			counts[origin{r.Identity, r.Origin}] += r.Slots.Size()
		}
	}
	for _, r := range runs {
		if o := (origin{r.Identity, r.Origin}); counts[o] > 1 && r.Length != 0 && 4*counts[o] >= 3*geometry.NewLayout(r.Geometry, r.Length).Total {
			filled[o] = true
		}
	}
	return filled
}

func (o origins) has(r *locate.Run) bool { return o[origin{r.Identity, r.Origin}] }

// unrefuted returns by identity the archives of valid sectors that do not fill two origins
// whose ranges are apart. An archive and its twin that each fill one are beyond doubt.
func (o origins) unrefuted(valid []*Archive) map[geometry.Identity][]*Archive {
	byIdentity := map[geometry.Identity][]*Archive{}
	for _, a := range valid {
		var own []int64
		for _, r := range a.Runs {
			if o.has(r) {
				own = append(own, r.Origin)
			}
		}
		if len(own) > 0 && a.twin != nil && slices.ContainsFunc(a.twin.Runs, o.has) {
			a.twin = nil
		}
		if a.Kind == locate.Sectors && (len(own) == 0 || slices.Max(own)-slices.Min(own) < a.Size()) {
			byIdentity[a.Identity] = append(byIdentity[a.Identity], a)
		}
	}
	return byIdentity
}
