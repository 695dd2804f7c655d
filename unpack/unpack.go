// Package unpack reads hamper archives, and heals them as it reads.
//
// Every function takes a [Source], from [Open], [NewSource] or [NewPipeSource],
// and goes through all the archives in it, one after the other. Unless it is a
// pipe, a Source serves any number of calls.
//
//   - [Extract] restores entries in a directory, safely whoever made the archive.
//   - [Reader] gives the entries one by one, like archive/tar.
//   - [OpenFS] gives an [io/fs.FS].
//   - [List], [Describe], [Cat] and [ToTar] do what their names say.
//   - [Verify], [Repair] and [Rescue] look after the archive itself, and
//     [ReadBack] and [MissingVolumes] after its medium.
//
// Wrong bytes are never returned as right. Damage that was healed is no error,
// and [Source.Healed] tells of it. Damage beyond repair gives a [*LostError],
// after all that is whole has been saved. An archive that is undamaged but
// invalid, or too new, gives one of the errors of package format.
package unpack

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/unpack/internal/blocks"
	"github.com/hamper-archive/hamper/unpack/internal/walk"
)

// slack is how far a scan may go back in all, to find blocks that have shifted.
const slack = 2 * format.MaxBlockSize

func blockStream(s *sector.Stream, lock *blocks.Lock) *blocks.Stream {
	b := &blocks.Stream{ReaderAt: s, Size: -1, Slack: slack, Lock: lock}
	b.ID, b.HasID = s.ArchiveID(), true
	_, protected := s.Layout()
	if b.Bare = !protected; protected {
		b.Checked, b.CheckedSize = s.Checked(), s.Length()
	} else if s.Seekable() {
		b.Reread = s.Reread
	}
	if size, ok := s.Size(); ok {
		b.Size = size
	}
	if !s.Seekable() {
		b.Release = s.Release
	}
	return b
}

// A job is one pass over the archives of a Source.
type job struct {
	walk.Options
	// partial says that the job needs only some blocks, so that the loss of
	// others is no error.
	partial bool
	keyless bool // it can do without a key
	// began, if not nil, is told of the pass.
	began func(*pass)
	// before and after, if not nil, are called for each archive.
	before func(*blocks.Stream)
	after  func(*sector.Stream, walk.Result)
}

// run returns what is lost, if anything, and the error that ended it, if any.
func (j job) run(ctx context.Context, src *Source) (lost *LostError, err error) {
	medium, err := src.begin(ctx, need{keyless: j.keyless})
	if err != nil {
		return nil, err
	}
	if j.Locate == nil { // Whoever locates blocks reads them later.
		defer src.end(medium)
	}
	if j.began != nil {
		j.began(medium)
	}
	for damaged := 0; ; {
		if err := ctx.Err(); err != nil {
			return lost, err
		}
		s, err := medium.Next()
		if errors.Is(err, io.EOF) {
			return lost, nil
		} else if err != nil {
			return lost, err
		}
		stream := blockStream(s, medium.lock())
		if damaged >= 8 { // many tiny archives must not each have that much read again
			stream.Slack = 0
		}
		if j.before != nil {
			j.before(stream)
		}
		result, err := walk.Walk(ctx, stream, j.Options)
		j.Listed = result.Listed
		if err == nil {
			err = endStream(s, result)
		}
		if result.Damaged {
			damaged++
		}
		if result.Damaged = result.Damaged && !j.partial; isLoss(result) && result.Cause == nil {
			result.Cause = medium.ReadError()
		}
		if lost = lost.add(result); err != nil {
			return lost, err
		}
		if j.after != nil {
			j.after(s, result)
		}
	}
}

// checkBlocks decodes every block of an archive, checks that they belong
// together and ends the stream. The error is a *LostError if any is lost.
func checkBlocks(ctx context.Context, s *sector.Stream, lock *blocks.Lock) error {
	result, err := walk.Walk(ctx, blockStream(s, lock), walk.Options{Contents: blocks.Check})
	if err != nil {
		return err
	}
	if err := endStream(s, result); err != nil {
		return err
	}
	return join((*LostError)(nil).add(result))
}

// endStream ends a stream that has been walked. Sectors must carry nothing after
// the end block.
func endStream(s *sector.Stream, r walk.Result) error {
	s.End(r.Stop)
	if _, protected := s.Layout(); protected && !r.Damaged {
		if n, _ := s.ReadAt(make([]byte, 1), r.Stop); n > 0 {
			return fmt.Errorf("%w: the sectors carry bytes after the end block", format.ErrCorrupt)
		}
	}
	return nil
}
