package unpack

import (
	"context"
	"errors"
	"slices"
)

// ErrNotIntact says that [ReadBack] has found damage.
var ErrNotIntact = errors.New("it came back damaged")

// ReadBack is [Verify] for an archive that has just been written, as in the
// options Verify and VerifyDisk of package pack. Any damage at all, even if it
// heals, shows a medium that is not to be trusted, and gives [ErrNotIntact].
//
// To compare the archive with the files that it was made from, see package
// [github.com/hamper-archive/hamper/pack/compare].
func ReadBack(ctx context.Context, src *Source) error {
	reports, err := Verify(ctx, src)
	if err == nil && !allIntact(reports) {
		return ErrNotIntact
	}
	return err
}

func allIntact(reports []Report) bool {
	return !slices.ContainsFunc(reports, func(r Report) bool { return r.State != Intact })
}
