package decide

import (
	"slices"

	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
)

// If an archive has bit errors and is there twice, its valid sectors may look like one
// archive's. But with the damaged ones, most of its sectors stand at each of two origins
// whose ranges are apart, and no wrong vote brings that about.

type origin struct {
	geometry.Identity
	address int64
}

// origins has such origins, each with two thirds of an archive's sectors. It tells whether
// an origin is filled: it has three quarters and has come to its end, which leaves no doubt.
type origins map[origin]bool

func repeatedOrigins(runs []*locate.Run, in Input) origins {
	counts, upTo, validUpTo := map[origin]int64{}, map[origin]int64{}, map[origin]int64{}
	for _, r := range runs {
		if o := (origin{r.Identity, r.Origin}); r.Kind == locate.Sectors && r.Step == 1 {
			if counts[o], upTo[o] = counts[o]+r.Slots.Size(), max(upTo[o], r.Extent().End); !r.Damaged {
				validUpTo[o] = max(validUpTo[o], r.Extent().End)
			}
		}
	}
	repeated, latest := origins{}, map[geometry.Identity]extent.Extent{} // the range at such an origin
	for _, r := range runs {
		o := origin{r.Identity, r.Origin}
		if e, ok := latest[r.Identity]; ok && (in.startsAnew(r, e) || resumes(r, e, validUpTo[origin{r.Identity, e.Start}])) {
			delete(latest, r.Identity)
			delete(repeated, origin{r.Identity, e.Start})
		}
		if counts[o] < 2 || r.Length == 0 {
			continue
		}
		if l := geometry.NewLayout(r.Geometry, r.Length); 3*counts[o] >= 2*l.Total {
			if e, ok := latest[r.Identity]; ok && e.End <= r.Origin {
				before := origin{r.Identity, e.Start}
				hasEnded := upTo[before] == e.End || r.Origin == e.End
				repeated[o], repeated[before] = 4*counts[o] >= 3*l.Total, hasEnded && 4*counts[before]*l.Size() >= 3*e.Size()
			}
			latest[r.Identity] = rangeOf(r, &l)
		}
	}
	return repeated
}

// startsAnew reports whether a run shows that its archive was restarted before the end of an earlier range.
func (in Input) startsAnew(r *locate.Run, e extent.Extent) bool {
	return !r.Damaged && hasFirst(r) && e.Start < r.Origin && (r.Origin < e.End || in.hasStumpBetween(r, e.End, r.Origin))
}

// resumes reports whether a run starts within an earlier range, after the address up to which that
// has valid sectors, and repeats a position from before that address.
func resumes(r *locate.Run, e extent.Extent, validUpTo int64) bool {
	start := r.Extent().Start
	return !r.Damaged && validUpTo <= start && start < e.End && e.Start+start-r.Origin < validUpTo
}

func (o origins) has(r *locate.Run) bool {
	_, ok := o[origin{r.Identity, r.Origin}]
	return ok
}

func (o origins) isFilledBy(a *Archive) bool {
	return slices.ContainsFunc(a.Runs, func(r *locate.Run) bool { return o[origin{r.Identity, r.Origin}] })
}

// refutes reports whether an archive of valid sectors has them at two of the origins.
func (o origins) refutes(a *Archive) bool {
	var own []int64
	for _, r := range a.Runs {
		if o.has(r) {
			own = append(own, r.Origin)
		}
	}
	return len(own) > 0 && slices.Max(own)-slices.Min(own) >= a.Size()
}
