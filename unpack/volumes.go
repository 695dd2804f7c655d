package unpack

import (
	"context"
	"errors"

	"github.com/hamper-archive/hamper/format/volume"
)

// Missing names the volumes that an archive lacks.
type Missing struct {
	// Paths are the first 1,000 of them at most, in order.
	Paths []string
	// After is the last volume that is there, if the archive's end is lost, and
	// with it the count. Any later ones are missing too.
	After string
}

// MissingVolumes tells which files to look for, if [Open] found only some of an
// archive's volumes. It needs no key. For any other Source the result is zero.
func MissingVolumes(ctx context.Context, src *Source) (Missing, error) {
	const most = 1000 // the count comes from the archive
	in := src.inputs[0]
	if len(in.files) == 0 || in.files[0].number == 0 {
		return Missing{}, nil
	}
	infos, err := Describe(ctx, src, DescribeOptions{Keyless: true})
	if err != nil && len(infos) == 0 && !errors.Is(err, ErrLost) {
		return Missing{}, err
	}
	var m Missing
	count := 0
	if len(infos) > 0 {
		count = infos[0].Layout.Volumes
	}
	if last := in.files[len(in.files)-1]; count == 0 {
		if len(in.files) == 1 && last.number != 1 {
			return m, nil // The number may not be a volume's at all.
		}
		count, m.After = last.number, last.path
	}
	present := map[int]bool{}
	for _, f := range in.files {
		present[f.number] = true
	}
	for i := 0; i < count && len(m.Paths) < most; i++ {
		if !present[i+1] {
			m.Paths = append(m.Paths, volume.Name(in.base, i))
		}
	}
	return m, nil
}
