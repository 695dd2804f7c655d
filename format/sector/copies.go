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

func (index byIdentity) add(archives []*decide.Archive) byIdentity {
	for _, a := range archives {
		index[a.Identity] = append(index[a.Identity], a)
	}
	return index
}

func (index byIdentity) has(a *decide.Archive) bool {
	return slices.ContainsFunc(index[a.Identity], a.MayEqual)
}

// lacking returns the first recoverable one of some archives that the index does not have, or not as often; or nil.
func (index byIdentity) lacking(archives []*decide.Archive) *decide.Archive {
	times := map[geometry.Identity]int{}
	for _, a := range archives {
		if a.Kind > locate.Blocks || !a.Recoverable {
			continue
		} else if times[a.Identity]++; times[a.Identity] > len(index[a.Identity]) || !index.has(a) {
			return a
		}
	}
	return nil
}

// lendTo merges the archives into the largest of each identity among some others, and into
// further ones that have most of their sectors: the rest may be stale.
func (index byIdentity) lendTo(archives []*decide.Archive, base int64, isHere func(*decide.Archive) bool) {
	const most = 16 // for a further one, to bound the work
	for id, times := range (byIdentity{}).add(protected(archives)) {
		for i, a := range times {
			switch lent := index[id]; {
			case !isHere(a):
			case i == 0:
				a.Merge(lent, base)
			case 2*a.Bytes > a.Size():
				a.Merge(lent[:min(len(lent), most)], base)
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

// A layer is what was found at some addresses: those of a copy, or of its decoded armor.
type layer struct {
	addresses extent.Extent
	archives  []*decide.Archive
}

// A foundCopy is the binary layer of a copy, and that of its armor if it has any.
type foundCopy [2]layer

func (c foundCopy) archives() []*decide.Archive { return slices.Concat(c[0].archives, c[1].archives) }

// merge gives the archives of the first copy the sectors of further ones. Armored archives
// get theirs when their text is opened.
func (f *files) merge(all []*decide.Archive) error {
	if outer := f.m.outer; outer != nil {
		outer.files.lent.lendTo(all, f.copies[1].Start, func(*decide.Archive) bool { return true })
		return nil
	}
	defer func(ofFirst extent.Set) { f.m.others = ofFirst }(f.m.others)
	first, err := f.withArmor(layer{f.copies[0], all})
	if err != nil {
		return err
	}
	lent := byIdentity{}
	for i, addresses := range f.copies[1:] {
		archives, err := f.locate(addresses)
		if err != nil {
			return err
		}
		further, err := f.withArmor(layer{addresses, archives})
		if err != nil {
			return err
		} else if err := f.checkSame(first, further, i+2); err != nil {
			return err
		}
		lent.add(protected(further.archives()))
	}
	lent.lendTo(first.archives(), 0, func(a *decide.Archive) bool { return a.Extent.Start < f.copies[0].End })
	f.lent = lent
	return nil
}

// withArmor decodes to new addresses the armor in a copy, and finds its archives too.
func (f *files) withArmor(binary layer) (foundCopy, error) {
	if !slices.ContainsFunc(binary.archives, func(a *decide.Archive) bool { return a.Kind.IsMarker() }) {
		return foundCopy{binary}, nil
	}
	decoded, err := decodeTo(f.m.decoded, armor.NewReader(f.m.textAt(binary.addresses)))
	if err != nil {
		return foundCopy{}, err
	}
	addresses := f.surface.Append(surface.File{ReaderAt: decoded, Size: decoded.Size()})
	archives, err := f.locate(addresses)
	return foundCopy{binary, {addresses, archives}}, err
}

// checkSame returns an error unless the first copy has the largest archive of the copy with a number, and all that
// is recoverable there. A file without a single sector may be anything, and must not be overwritten.
func (f *files) checkSame(first, further foundCopy, number int) error {
	own, others := protected(first.archives()), protected(further.archives())
	index := byIdentity{}.add(first.archives())
	switch {
	case len(own) == 0 && len(others) == 0:
		return fmt.Errorf("%w with protection, so copies cannot be merged", format.ErrNotArchive)
	case len(own) == 0:
		return fmt.Errorf("%w: file 1 holds no sector of %v", ErrDifferent, others[0].ID)
	case len(others) == 0:
		return fmt.Errorf("%w: file %d holds no sector of %v", ErrDifferent, number, own[0].ID)
	case index.has(others[0]):
	case len(index[others[0].Identity]) > 0:
		return fmt.Errorf("%w: they share the id %v, but not their length", ErrDifferent, others[0].ID)
	case !slices.ContainsFunc(others, index.has):
		return fmt.Errorf("%w: %v and %v", ErrDifferent, own[0].ID, others[0].ID)
	default:
		return errLacking(others[0], number)
	}
	for _, l := range further {
		if index.lacking(l.archives) == nil {
			continue
		}
		order, _, err := decide.Order(l.archives, f.m.input(l.addresses)) // It may be contents, or damage.
		if err != nil {
			return err
		} else if a := index.lacking(order); a != nil {
			return errLacking(a, number)
		}
	}
	return nil
}

func errLacking(a *decide.Archive, number int) error {
	return fmt.Errorf("%w: file %d holds %v too, which file 1 lacks; name first a file that has them all", ErrDifferent, number, a.ID)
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
