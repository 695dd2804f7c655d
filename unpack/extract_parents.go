package unpack

import (
	"cmp"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack/internal/walk"
)

// parents returns the review of an archive that gives the directories above the
// picked entries their attributes. All gives every entry its new name.
func (x *extraction) parents(all *picker) func(walk.List) error {
	return func(list walk.List) error {
		if !x.tree.WantsParents() {
			return nil
		}
		var failure error
		whole, err := list(func(p *walk.Piece) {
			if p.Type != format.TypeDir || failure != nil {
				return
			}
			e, ok := p.Entry, false
			if e.Name, ok = all.pick(e.Name); ok {
				failure = x.tree.Parent(&e)
			}
		})
		if whole && err == nil {
			x.tree.ParentsDone()
		}
		return cmp.Or(failure, err)
	}
}
