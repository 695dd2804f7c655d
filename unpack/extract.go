package unpack

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/osdir"
	"github.com/hamper-archive/hamper/unpack/internal/dest"
	"github.com/hamper-archive/hamper/unpack/internal/walk"
)

// ErrFileSystem is the cause of a [Warning] about an entry, or something of it,
// that the destination's file system cannot hold.
var ErrFileSystem = dest.ErrFileSystem

// ExtractOptions adjust [Extract]. The zero value restores everything that is
// safe to restore, and replaces nothing. No two callbacks among Progress, Visit
// and Warn run at the same time.
type ExtractOptions struct {
	Selection
	// StripComponents removes that many leading elements from each name, and
	// leaves out entries that have no more. A leading slash counts as one.
	StripComponents int
	// Rename, if not nil, then gives the name to use, or "" to leave the entry
	// out. It may be asked about a name several times.
	Rename func(name string) string
	// StreamName is the file for a nameless stream. The streams of concatenated
	// archives are joined in it.
	StreamName string
	// StreamAttrs, if not nil, are given to that file. A stream has none of its own.
	StreamAttrs *osdir.Attrs

	// Overwrite replaces what is in an entry's way, in one step and only by a
	// complete file. It never replaces a directory that has anything in it. Of
	// entries with the very same name, none of them a directory, it keeps the last
	// and not the first, with a Warning. Existing directories are used in any
	// case, but get the archive's attributes only with Overwrite.
	Overwrite bool
	// KeepBroken keeps what is left of a lost file as NAME.broken, with zeros for
	// the missing bytes. Where there are bytes that are likely to be right, but
	// unproven, it keeps those instead, with a Warning. They still count as missing.
	// Without a Selection, what is left of files whose names are lost too is kept, end
	// to end, as nameless-ID-POSITION.broken, with a Warning of the class [ErrUnnamed].
	KeepBroken bool
	// SetID restores setuid and setgid bits, and the extended attributes that can
	// grant privileges too, security.* and trusted.*.
	SetID bool
	// Devices restores block and character devices.
	Devices bool
	// NoOwner keeps root from restoring owners, which it does by number.
	NoOwner bool
	// OwnerNames restores owners and groups by name, and by number only where the
	// archive has no name or this system does not know it.
	OwnerNames bool
	// Groups has other users than root restore groups, where they may. Where they
	// may not, the mode is narrowed so that no other group gains access.
	Groups bool
	// MaxSize, if positive, limits the sum of the entries' sizes. Holes count,
	// and each entry and each implied directory counts at least 512 bytes.
	MaxSize int64
	// Sync flushes what was restored to the medium.
	Sync bool
	// Threads is the number of cores to use; 0 means all.
	Threads int

	Progress func(n int64)      // n more bytes of contents are done
	Visit    func(format.Entry) // an entry is taken up; its Size may be unknown
	Warn     func(Warning)
}

// Extract restores the entries of src in dir, which it creates if need be.
//
// It creates, changes and links to nothing outside dir, and follows no symbolic
// link below it. A file gets its name only when it is complete. An entry that
// cannot be restored is skipped, and the rest goes on; see [ErrIncomplete] and
// [LostError]. A full disk, an invalid archive, MaxSize and ctx end the work at
// once, and leave the files that were complete by then.
//
// Directories that are made above a member get their stored attributes too.
func Extract(ctx context.Context, src *Source, dir string, o ExtractOptions) (Stats, error) {
	picker, err := newPicker(o.Selection, o.StripComponents, o.Rename)
	if err != nil {
		return Stats{}, err
	}
	j, err := picker.contents(ctx, src, o.Threads)
	if err != nil {
		return Stats{}, err
	}
	x := &extraction{
		reporter: reporter{warn: o.Warn, visit: o.Visit, progress: o.Progress},
		quota:    quota{limit: o.MaxSize}, keepBroken: o.KeepBroken, streamName: o.StreamName,
	}
	x.tree = dest.New(ctx, cmp.Or(dir, "."), dest.Options{
		Overwrite: o.Overwrite, SetID: o.SetID, Devices: o.Devices, Owners: !o.NoOwner && os.Geteuid() == 0,
		Groups: o.Groups && !o.NoOwner && runtime.GOOS != "windows", IDs: ownerIDs(o.OwnerNames),
		Parents: len(o.Members) > 0, Stream: o.StreamAttrs, Sync: o.Sync, Threads: o.Threads,
		Report: x.reporter.report, Extra: func(size int64) error { return x.quota.add(max(size, entryCost)) },
	})
	j.Piece, j.Idle, j.Guess, j.Nameless = x.piece, x.tree.Flush, o.KeepBroken, o.KeepBroken && picker.All()
	if len(o.Members) > 0 {
		all, _ := newPicker(Selection{}, o.StripComponents, o.Rename) // Only a pattern can be wrong.
		j.Review = x.parents(all)
	}
	lost, err := j.run(ctx, src)

	if err == nil || lost != nil && ctx.Err() == nil {
		x.stream.broken = x.stream.broken || err != nil || lost != nil && lost.Unnamed
		err = cmp.Or(x.end(&x.stream, x.streamSize), err)
	}
	x.file.discard()
	x.stream.discard()
	entries, bytes, treeErr := x.tree.Close()
	if err = cmp.Or(err, treeErr); err == nil {
		err = picker.unmatched()
	}
	if err != nil && errors.Is(err, context.Cause(ctx)) {
		err = cmp.Or(ctx.Err(), err)
	}
	return Stats{entries, bytes}, join(lost, err, x.reporter.err())
}

type extraction struct {
	reporter   reporter
	quota      quota
	tree       *dest.Tree
	keepBroken bool
	streamName string

	file, stream output
	streamSize   int64 // of the streams that have ended
}

// An output is a file that is written piece by piece.
type output struct {
	file   *dest.File // nil until there is something to write
	broken bool
}

func (o *output) discard() {
	if o.file != nil {
		o.file.Discard()
	}
	*o = output{}
}

func (x *extraction) piece(p *walk.Piece) error {
	if p.Type == format.TypeStream {
		if p.Name = x.streamName; p.Name == "" {
			return ErrNameless
		}
	}
	if err := x.quota.piece(p); err != nil {
		return err
	}
	if x.reporter.piece(p); p.Nameless && p.Last {
		x.reporter.report(p.Name+dest.BrokenSuffix, namelessError(p), false)
	}
	switch {
	case p.Type == format.TypeStream:
		return x.streamPiece(p)
	case p.Withdrawn:
		x.file.discard()
		return nil
	case p.First && p.Last && !p.Broken && !p.Sparse:
		return x.tree.Add(&p.Entry, p.Data, p.Block)
	}
	if err := x.write(&x.file, p, 0); err != nil || !p.Last {
		return err
	}
	return x.end(&x.file, p.Size)
}

// namelessError describes the file that a last nameless piece ends.
func namelessError(p *walk.Piece) error {
	var text []byte
	if p.Unproven {
		text = append(text, "; some may be wrong or misplaced"...)
	}
	before := "; missing: bytes"
	for _, x := range p.Missing {
		text, before = fmt.Appendf(text, "%s %d-%d", before, x.Offset, x.Offset+x.Length-1), ","
	}
	return fmt.Errorf("holds %d bytes of %w, end to end%s", p.Size, ErrUnnamed, text)
}

// streamPiece adds to the file for streams, which stays open to the end.
func (x *extraction) streamPiece(p *walk.Piece) error {
	if p.Withdrawn {
		if x.streamSize == 0 {
			x.stream.discard()
		} else if x.stream.file != nil {
			return x.stream.file.Truncate(x.streamSize)
		}
		return nil
	}
	x.stream.broken = x.stream.broken || p.Gap
	err := x.write(&x.stream, p, x.streamSize)
	if p.Last {
		x.streamSize += p.Before + p.Length
	}
	return err
}

func (x *extraction) write(o *output, p *walk.Piece, base int64) (err error) {
	if o.broken = o.broken || p.Broken; o.broken && (!x.keepBroken || len(p.Data) == 0) {
		return nil
	}
	if o.file == nil {
		if o.file, err = x.tree.Create(&p.Entry); err != nil {
			return err
		}
	}
	for off, data := range p.Runs() {
		if p.Unproven {
			x.reporter.report(p.Name, fmt.Errorf("bytes %d-%d are kept, but unproven: they count as missing", off, off+int64(len(data))-1), false)
		}
		if err := o.file.WriteAt(data, base+off); err != nil {
			return err
		}
	}
	return nil
}

func (x *extraction) end(o *output, size int64) error {
	defer o.discard()
	switch {
	case o.file == nil:
	case !o.broken:
		return o.file.Commit(size)
	case x.keepBroken:
		return o.file.Keep(size)
	}
	return nil
}
