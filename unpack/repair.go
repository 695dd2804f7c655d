package unpack

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/hamper-archive/hamper/format/volume"
)

// RepairOptions say where [Repair] writes. With neither Output nor Writer it
// repairs in place the archive that [Open] was given.
type RepairOptions struct {
	Output    string    // a new file or a disk, or the base name of new volumes if the archive has them
	Writer    io.Writer // gets all the volumes' sectors as one stream
	Overwrite bool      // Output may exist
}

// A RepairResult tells what [Repair] found and did.
type RepairResult struct {
	Reports []Report // on the archives before the repair
	Written int64    // bytes
	// Rewritten says that a repair in place had to replace the whole file,
	// because sectors had moved.
	Rewritten bool
	// SetAside has the new names of volumes of another archive that stood in the
	// place of this one's.
	SetAside []string
}

// Repair restores the bytes that were packed, parity included, without
// recompressing. It writes nothing until every block has been checked; if data
// is lost, it writes nothing at all and the error is a [*LostError].
//
// In place it writes only damaged sectors, or else replaces the file at once, so
// that stopping it at any moment leaves the archive no worse. It refuses a file that
// holds other data too, or that was changed while it was read. What it writes to a
// file or a device, it reads back from the medium. On Windows, a file that it
// replaces must not be open elsewhere, and afterwards src can only be closed.
func Repair(ctx context.Context, src *Source, o RepairOptions) (RepairResult, error) {
	p, err := src.begin(ctx, need{seekable: true})
	if err != nil {
		return RepairResult{}, err
	}
	defer src.end(p)
	all, err := examineAll(ctx, p)
	result := RepairResult{Reports: reportsOf(all)}
	switch lost := slices.IndexFunc(all, func(e examined) bool { return e.State == Lost }); {
	case lost >= 0 && err != nil:
		return result, errors.Join(err, all[lost].Lost)
	case lost >= 0:
		return result, all[lost].Lost
	case err != nil:
		return result, err
	}
	switch {
	case o.Writer != nil:
		result.Written, err = rewriteTo(ctx, o.Writer, all)
	case volume.IsDisk(o.Output):
		result.Written, err = rewriteToDisk(ctx, o.Output, o.Overwrite, all)
	case o.Output != "":
		result.Written, err = src.inputs[0].rewriteAs(ctx, o.Output, o.Overwrite, all)
	default:
		if err = repairInPlace(ctx, src, all, &result); result.Written > 0 {
			src.spend(errRepaired)
		}
	}
	return result, err
}
