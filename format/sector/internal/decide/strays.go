package decide

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
)

// mostStray is how many damaged sectors a wrong vote among their headers may elect.
const mostStray = 32

// withoutStrays drops what wrong votes have split off an archive. Beside other archives, a
// few damaged sectors are recoverable only if mending confirms them.
func withoutStrays(archives []*Archive, confirms func(*Archive) bool) []*Archive {
	if link(archives) != nil { // Order will refuse the input.
		return archives
	}
	proven := map[*Archive]bool{}
	for _, a := range archives {
		proven[a] = a.Damaged < a.Bytes || a.Recoverable && (len(archives) == 1 || !a.isFew() || confirms(a))
		a.kept = false
	}
	support := func(a *Archive) []int64 { return []int64{oneIf(a.Recoverable), oneIf(proven[a]), a.Bytes} }
	const most = 8 // archives of one geometry, to bound the work
	best, bestLike := map[format.ID]*Archive{}, map[geometry.Geometry][]*Archive{}
	for _, a := range slices.SortedStableFunc(slices.Values(archives), func(a, b *Archive) int { return slices.Compare(support(b), support(a)) }) {
		a.kept = proven[a] || !a.straysFrom(best[a.ID]) && !slices.ContainsFunc(slices.Concat(bestLike[a.Geometry], a.near), a.straysFrom)
		if a.Kind == locate.Sectors && a.kept {
			like := append(bestLike[a.Geometry], a)
			best[a.ID], bestLike[a.Geometry] = cmp.Or(best[a.ID], a), like[:min(len(like), most)]
		}
	}
	for _, a := range archives {
		a.Recoverable = a.Recoverable && proven[a]
	}
	return slices.DeleteFunc(archives, func(a *Archive) bool { return !a.kept })
}

func oneIf(is bool) int64 {
	if is {
		return 1
	}
	return 0
}

func (a *Archive) isFew() bool { return a.Bytes <= mostStray*a.Shape.Size() }

// RestsOnSmallVote reports whether the archive has no valid sector, and a few damaged ones that may heal it.
func (a *Archive) RestsOnSmallVote() bool {
	if a.Kind != locate.Sectors || a.Damaged < a.Bytes || !a.isFew() {
		return false
	}
	l := a.Layout()
	return l.Recoverable(a.slots)
}

// isOtherVersionOf reports whether a starts where b does, with an id and a length that no wrong vote makes of b's.
func (a *Archive) isOtherVersionOf(b *Archive) bool {
	return a.Range.Start == b.Range.Start && a.Length != 0 && a.ID != b.ID &&
		differingBits(a.ID[:], b.ID[:])+bits.OnesCount64(uint64(a.Length^b.Length)) > mostFlippedBits
}

// straysFrom reports whether the damaged sectors of a can be b's, and not b once more, or most of it.
func (a *Archive) straysFrom(b *Archive) bool {
	if b != nil && b.Kind == locate.Blocks { // They have nothing to add to their own blocks, if those are whole.
		mayHold := a.Length == 0 && b.Length <= a.Payload() && a.Extent.Shared(b.Extent) == b.Length
		return b.Recoverable && b.ID == a.ID && (b.Length == a.Length || mayHold)
	}
	if b == nil || !b.kept || b.Kind != locate.Sectors || a.isOtherVersionOf(b) {
		return false
	}
	if isLike := a.Length == b.Length || a.Length == 0; isLike && a.Identity == b.Identity && a.Recoverable {
		return a.isFew() && 2*a.Bytes <= a.Size() && (a.twin == b || b.twin == a)
	} else if isLike && a.isFew() && (a.slots[0].Start > 0 || a.Range.Shared(b.Range) > 0) && differingBits(a.Header(), b.Header()) <= mostFlippedBits {
		return true
	}
	inRange := a.Extent.Shared(b.Range)
	if a.ID == b.ID {
		return a.isFew() || inRange > 0
	}
	// If it starts before that range, its first block will tell whether it is another archive.
	alike := (a.Geometry == b.Geometry || differingBits(a.ID[:], b.ID[:]) <= mostFlippedBits) &&
		(a.slots[0].Start > 0 || a.Extent.Start < b.Range.Start)
	return a.isFew() && (inRange > a.Extent.Size()-a.Shape.Size() || inRange > 0 && alike)
}
