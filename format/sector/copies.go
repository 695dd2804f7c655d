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

// byIdentity has archives of sectors, the largest of each identity first.
type byIdentity map[geometry.Identity][]*decide.Archive

func indexed(archives []*decide.Archive) byIdentity {
	index := byIdentity{}
	for _, a := range archives {
		index[a.Identity] = append(index[a.Identity], a)
	}
	return index
}

// match returns the archive of which another is a copy, or nil.
func (index byIdentity) match(other *decide.Archive) *decide.Archive {
	for _, a := range index[other.Identity] {
		if a.Length == other.Length || min(a.Length, other.Length) == 0 {
			return a
		}
	}
	return nil
}

// protected returns the archives of sectors, the largest first.
func protected(archives []*decide.Archive) []*decide.Archive {
	archives = slices.DeleteFunc(slices.Clone(archives), func(a *decide.Archive) bool { return a.Kind != locate.Sectors })
	slices.SortStableFunc(archives, func(a, b *decide.Archive) int { return cmp.Compare(b.Bytes, a.Bytes) })
	return archives
}

// merge gives the archives of the first copy the sectors of further ones. What is for
// an armored archive is kept until its text is opened.
func (f *files) merge(all []*decide.Archive) error {
	defer func(ofFirst extent.Set) { f.m.others = ofFirst }(f.m.others)
	all, err := f.withArmored(all, f.copies[0])
	if err != nil {
		return err
	}
	index, forTexts := indexed(all), byIdentity{}
	for i, addresses := range f.copies[1:] {
		others, err := f.locate(addresses)
		if err == nil {
			others, err = f.withArmored(others, addresses)
		}
		if err = cmp.Or(err, checkSame(all, others, index, i+2)); err != nil {
			return err
		}
		for _, other := range others {
			switch a := index.match(other); {
			case a == nil: // It is damage to the largest.
			case a.Extent.Start < f.copies[0].End:
				a.Merge(other, 0)
			default:
				forTexts[a.Identity] = append(forTexts[a.Identity], other)
			}
		}
	}
	f.forTexts = forTexts
	return nil
}

// withArmored returns the archives of sectors among those found in a copy, and those in its armor, the largest
// first. The armor is decoded to new addresses.
func (f *files) withArmored(found []*decide.Archive, addresses extent.Extent) ([]*decide.Archive, error) {
	if !slices.ContainsFunc(found, func(a *decide.Archive) bool { return a.Kind.IsMarker() }) {
		return protected(found), nil
	}
	decoded, err := decodeTo(f.m.decoded, armor.NewReader(f.m.textAt(addresses)))
	if err != nil {
		return nil, err
	}
	armored, err := f.locate(f.surface.Append(surface.File{ReaderAt: decoded, Size: decoded.Size()}))
	return protected(slices.Concat(found, armored)), err
}

// checkSame returns an error unless the largest archive of the copy with a number is among those of the
// first. A file without a single sector may be anything, and must not be overwritten.
func checkSame(first, others []*decide.Archive, index byIdentity, number int) error {
	switch {
	case len(first) == 0 && len(others) == 0:
		return fmt.Errorf("%w with protection, so copies cannot be merged", format.ErrNotArchive)
	case len(first) == 0:
		return fmt.Errorf("%w: file 1 holds no sector of %v", ErrDifferent, others[0].ID)
	case len(others) == 0:
		return fmt.Errorf("%w: file %d holds no sector of %v", ErrDifferent, number, first[0].ID)
	case index.match(others[0]) != nil:
		return nil
	case len(index[others[0].Identity]) > 0:
		return fmt.Errorf("%w: they share the id %v, but not their length", ErrDifferent, others[0].ID)
	}
	return fmt.Errorf("%w: %v and %v", ErrDifferent, first[0].ID, others[0].ID)
}

// ofText returns the Medium of a decoded text. If further copies have sectors for armored archives, all the
// addresses of m follow its own, as a second copy.
func (m *Medium) ofText(decoded *io.SectionReader) *Medium {
	text := []Volume{{ReaderAt: decoded, Size: decoded.Size()}}
	if f := m.files; f != nil && len(f.forTexts) > 0 {
		return NewMedium(m.ctx, text, []Volume{{ReaderAt: f.surface, Size: f.surface.Size()}})
	}
	return NewMedium(m.ctx, text)
}

// mergeInText gives the archives in a decoded text what the outer input has kept for them.
func (f *files) mergeInText(all []*decide.Archive) {
	index := indexed(protected(all))
	for id := range index {
		for _, other := range f.m.outer.files.forTexts[id] {
			if a := index.match(other); a != nil {
				a.Merge(other, f.copies[1].Start)
			}
		}
	}
}
