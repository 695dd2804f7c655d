package sector

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/armor"
	"github.com/hamper-archive/hamper/format/sector/internal/decide"
	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
	"github.com/hamper-archive/hamper/format/sector/internal/surface"
)

// The first copy of an input alone says which archives there are, and which of them are armored.
// Further copies only lend sectors, be those binary or armored.

// ErrDifferent is the class of errors about copies that are not of one archive.
var ErrDifferent = errors.New("the copies are of different archives")

// byIdentity has archives, of each identity in the order in which they were added.
type byIdentity map[geometry.Identity][]*decide.Archive

func indexed(archives []*decide.Archive) byIdentity {
	index := byIdentity{}
	for _, a := range archives {
		index[a.Identity] = append(index[a.Identity], a)
	}
	return index
}

func (index byIdentity) has(a *decide.Archive) bool {
	return slices.ContainsFunc(index[a.Identity], a.MayEqual)
}

// lendTo merges the archives into the largest of each identity among some others, and into
// further ones that have most of their sectors: the rest may be stale. It leaves out those from an address on.
func (index byIdentity) lendTo(archives []*decide.Archive, end, base int64) {
	for id, times := range indexed(protected(archives)) {
		for i, a := range times {
			if a.Extent.Start < end && (i == 0 || 2*a.Bytes > a.Size()) {
				a.Merge(index[id], base)
			}
		}
	}
}

// protected returns the archives of sectors, the largest first.
func protected(archives []*decide.Archive) []*decide.Archive {
	archives = slices.DeleteFunc(slices.Clone(archives), func(a *decide.Archive) bool { return a.Kind != locate.Sectors })
	slices.SortStableFunc(archives, func(a, b *decide.Archive) int { return cmp.Compare(b.Bytes, a.Bytes) })
	return archives
}

// A survey has the archives of one copy, binary and armored.
type survey struct {
	found []*decide.Archive
	meant []*decide.Archive // by the rule, if the copy is read alone
}

// merge gives the archives of the first copy the sectors of further ones. Armored archives
// get theirs when their text is opened.
func (f *files) merge(all []*decide.Archive) error {
	if outer := f.m.outer; outer != nil {
		outer.files.lent.lendTo(all, f.copies[0].End, f.copies[1].Start)
		return nil
	}
	defer func(ofFirst extent.Set) { f.m.others = ofFirst }(f.m.others)
	first, err := f.survey(f.copies[0], all)
	if err != nil {
		return err
	}
	meant, lent, mostTimes := indexed(first.meant), byIdentity{}, map[geometry.Identity]int{}
	for i, addresses := range f.copies[1:] {
		found, err := f.locate(addresses)
		if err != nil {
			return err
		}
		further, err := f.survey(addresses, found)
		if err = cmp.Or(err, f.checkSame(first, further, i+2)); err != nil {
			return err
		}
		for id, times := range indexed(further.meant) {
			mostTimes[id] = max(mostTimes[id], len(slices.DeleteFunc(times, mayBeSurplus)), 1)
		}
		for id, times := range indexed(protected(further.found)) {
			const most = 16 // times of an archive in one copy, to bound the work
			if meant[id] != nil {
				lent[id] = append(lent[id], times[:min(len(times), most)]...)
			}
		}
	}
	for _, a := range protected(first.meant) { // A surplus piece of an archive must not grow into a second time.
		if n, most := len(meant[a.Identity]), mostTimes[a.Identity]; mayBeSurplus(a) && n > most && most > 0 {
			return fmt.Errorf("%w: file 1 holds %v more than once, one time in part; to leave that part out, name first a file without it", ErrDifferent, a.ID)
		}
	}
	lent.lendTo(first.found, f.copies[0].End, 0)
	f.lent = lent
	return nil
}

// mayBeSurplus reports whether a time of an archive is beyond repair and lacks an end, as a piece that was copied again does.
func mayBeSurplus(a *decide.Archive) bool {
	return !a.Recoverable && (a.Length == 0 || a.Range != a.Extent)
}

// survey judges what was found in a copy. It decodes any armor to new addresses, and adds the archives there.
func (f *files) survey(addresses extent.Extent, found []*decide.Archive) (survey, error) {
	meant, _, err := decide.Order(slices.Clone(found), f.m.input(addresses))
	var lost []extent.Extent // An archive beyond repair cannot show that it stores the markers among its sectors.
	for _, a := range protected(meant) {
		if !a.Recoverable {
			lost = append(lost, a.Range.Clip(extent.Extent{Start: a.Extent.Start - a.Shape.Size(), End: a.Extent.End + a.Shape.Size()}))
		}
	}
	hosts := extent.Union(lost)
	if err != nil || !slices.ContainsFunc(found, func(a *decide.Archive) bool { return a.Kind.IsMarker() && hosts.Shared(a.Extent) == 0 }) {
		return survey{found, meant}, err
	}
	decoded, err := decodeTo(f.m.decoded, armor.NewReader(f.m.textAt(addresses)))
	if err != nil {
		return survey{}, err
	}
	addresses = f.surface.Append(surface.File{ReaderAt: decoded, Size: decoded.Size()})
	armored, err := f.locate(addresses)
	if err != nil {
		return survey{}, err
	}
	meantInArmor, _, err := decide.Order(slices.Clone(armored), f.m.input(addresses))
	return survey{slices.Concat(found, armored), slices.Concat(meant, meantInArmor)}, err
}

// checkSame returns an error unless the first copy has the archives of the one with a number. A file
// without a single sector may be anything, and must not be overwritten.
func (f *files) checkSame(first, further survey, number int) error {
	own, others, index := protected(first.meant), protected(further.meant), indexed(first.meant)
	switch {
	case len(own) == 0 && len(others) == 0:
		return fmt.Errorf("%w with protection, so copies cannot be merged", format.ErrNotArchive)
	case len(own) == 0:
		return fmt.Errorf("%w: file 1 holds no sector of %v", ErrDifferent, others[0].ID)
	case len(others) == 0:
		return fmt.Errorf("%w: file %d holds no sector of %v", ErrDifferent, number, own[0].ID)
	case !index.has(others[0]) && index[others[0].Identity] != nil:
		return fmt.Errorf("%w: they share the id %v, but not their length", ErrDifferent, others[0].ID)
	case !slices.ContainsFunc(others, index.has) && own[0].ID == others[0].ID:
		return fmt.Errorf("%w: they share the id %v, but were packed with other protection", ErrDifferent, own[0].ID)
	case !slices.ContainsFunc(others, index.has):
		return fmt.Errorf("%w: %v and %v", ErrDifferent, own[0].ID, others[0].ID)
	}
	in, recoverable := f.m.input(extent.Extent{}), map[geometry.Identity]int{}
	for _, a := range further.meant {
		if a.Recoverable {
			recoverable[a.Identity]++
		} else if a != others[0] && (a.Damaged == a.Bytes || in.HasNoBlock(a)) { // It may be a wrong vote, or stale.
			continue
		}
		switch {
		case a.Kind > locate.Blocks:
		case !index.has(a):
			return fmt.Errorf("%w: file %d holds %v too, which file 1 lacks; name first a file that has them all, or choose one by id", ErrDifferent, number, a.ID)
		case recoverable[a.Identity] > len(index[a.Identity]):
			return fmt.Errorf("%w: file %d holds %v more often than file 1; name it first", ErrDifferent, number, a.ID)
		}
	}
	return nil
}

// ofText returns the Medium of a decoded text. If there are further copies, all the files of m follow as a second.
func (m *Medium) ofText(decoded *io.SectionReader) *Medium {
	text := []Volume{{ReaderAt: decoded, Size: decoded.Size()}}
	if m.files == nil || m.files.lent == nil {
		return NewMedium(m.ctx, text)
	}
	var all []Volume
	for _, file := range m.files.surface.All() {
		all = append(all, Volume{ReaderAt: file.ReaderAt, Size: file.Size})
	}
	return NewMedium(m.ctx, text, all)
}
