// Package drill damages scratch copies of an archive and heals them.
package drill

import (
	"bufio"
	"context"
	"errors"
	"io"

	"github.com/cespare/xxhash/v2"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/armor"
	"github.com/hamper-archive/hamper/format/spool"
	"github.com/hamper-archive/hamper/fuzz/damage"
	"github.com/hamper-archive/hamper/unpack"
)

// window bounds memory. The copy is damaged in pieces of this size, of which
// the last takes the remainder too.
const window = 32 << 20

// A Drill holds a sound copy of one archive, and room for a damaged one.
type Drill struct {
	Report  unpack.Report // on the original
	Size    int64
	Armored bool // the original is, but the copies are not

	sound, damaged spool.Buffer
	sum            uint64
}

// An Outcome is the result of a trial.
type Outcome struct {
	Healed bool // the repaired copy is the sound one, byte for byte
	Report unpack.Report
}

// New copies the archive in src, healed if need be, to a temporary file.
func New(ctx context.Context, src *unpack.Source) (*Drill, error) {
	d := &Drill{}
	if err := d.load(ctx, src); err != nil {
		d.Close()
		return nil, err
	}
	return d, nil
}

func (d *Drill) load(ctx context.Context, src *unpack.Source) (err error) {
	result, err := unpack.Repair(ctx, src, unpack.RepairOptions{Writer: &d.damaged})
	if err != nil {
		return err
	}
	if len(result.Reports) != 1 {
		return errors.New("holds several archives, and a drill takes one")
	}
	// The promises are about sectors, so it is those that are damaged, and not
	// the text that armor makes of them.
	text := bufio.NewReaderSize(io.NewSectionReader(&d.damaged, 0, result.Written), 64<<10)
	sectors := io.Reader(text)
	if head, _ := text.Peek(text.Size()); armor.Detect(head) { // An error comes again in Copy.
		d.Armored, sectors = true, armor.NewReader(text)
	}
	hash := xxhash.New()
	d.Size, err = io.Copy(io.MultiWriter(&d.sound, hash), sectors)
	d.Report, d.sum = result.Reports[0], hash.Sum64()
	return err
}

// Close removes the copies.
func (d *Drill) Close() {
	d.sound.Close()
	d.damaged.Close()
}

// Run damages a fresh copy as t says, repairs it and compares the result.
func (d *Drill) Run(ctx context.Context, t Trial, seed uint64) (Outcome, error) {
	size, err := d.damage(ctx, t, seed)
	if err != nil {
		return Outcome{}, err
	}
	src := unpack.NewSource(&d.damaged, size)
	defer src.Close()
	hash := xxhash.New()
	result, err := unpack.Repair(ctx, src, unpack.RepairOptions{Writer: hash})
	outcome := Outcome{Healed: err == nil && hash.Sum64() == d.sum, Report: unpack.Report{State: unpack.Lost}}
	if len(result.Reports) > 0 {
		outcome.Report = result.Reports[0]
	}
	if errors.Is(err, unpack.ErrLost) || errors.Is(err, format.ErrNotArchive) {
		err = nil
	}
	return outcome, err
}

// damage fills the damaged copy and returns its size.
func (d *Drill) damage(ctx context.Context, t Trial, seed uint64) (size int64, err error) {
	windows := max(1, d.Size/window)
	buf := make([]byte, d.Size-(windows-1)*window)
	for i := range windows {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		piece := buf
		if i < windows-1 {
			piece = buf[:window]
		}
		if _, err := d.sound.ReadAt(piece, i*window); err != nil {
			return 0, err
		}
		if t.place.covers(i, windows) {
			if piece, err = damage.Apply(piece, seed+uint64(i), t.Steps...); err != nil {
				return 0, err
			}
		}
		if _, err := d.damaged.WriteAt(piece, size); err != nil {
			return 0, err
		}
		size += int64(len(piece))
	}
	return size, nil
}
