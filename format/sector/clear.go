package sector

import (
	"context"
	"errors"
	"fmt"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/armor"
	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
	"github.com/hamper-archive/hamper/format/sector/internal/surface"
)

// ClearRest overwrites with zeros what a reader would find of older archives in the
// rest of a device, from the end of a new archive up to the device's size. It
// reads only samples of a rest that holds none.
func ClearRest(ctx context.Context, device File, end, size int64) error {
	const piece = 1 << 20
	in, zeros := surface.NewFiles(ctx, surface.File{ReaderAt: device, Size: size}), make([]byte, piece)
	for at := end; ; {
		sample, used := locate.FirstUsed(in, extent.Extent{Start: end, End: size})
		if err := context.Cause(ctx); !used || err != nil {
			return err
		} else if sample.End <= at {
			return errors.New("the remains of an older archive come back after they were overwritten: the medium is failing")
		}
		// Without protection, a whole block lies between one sign and the next.
		at = max(at, sample.Start-format.MaxBlockSize)
		for until := sample.End; at < min(until, size) && ctx.Err() == nil; at += piece {
			if !locate.HasSign(surface.Peek(in, at, piece+armor.MarkerView), nil) {
				continue
			}
			if _, err := device.WriteAt(zeros[:min(piece, size-at)], at); err != nil {
				return fmt.Errorf("the remains of an older archive at offset %d cannot be overwritten: %w", at, err)
			}
			until = max(until, at+2*piece+format.MaxBlockSize)
		}
	}
}
