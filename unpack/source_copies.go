package unpack

import (
	"context"
	"errors"
	"io"
	"math"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/armor"
	"github.com/hamper-archive/hamper/format/sector"
)

// prepareCopies makes every copy a binary file, since it is sectors that are merged. Armor is decoded,
// unless a binary archive beside it would be lost with that. What refuses the first copy alone refuses them all.
func (s *Source) prepareCopies(ctx context.Context) error {
	s.options.Seekable = true
	if err := s.holdPipes(ctx); err != nil {
		return err
	}
	for i, in := range s.inputs {
		if len(in.volumes) > 1 || in.armored {
			continue
		}
		text, head := io.NewSectionReader(in.volumes[0], 0, in.volumes[0].Size), make([]byte, armor.HeadSize)
		if n, _ := text.ReadAt(head, 0); !armor.Detect(head[:n]) { // What cannot be read is no armor.
			continue
		}
		hasBinary, err := s.hasBinaryArchive(ctx, in)
		if err != nil && i == 0 {
			return err
		} else if hasBinary {
			continue
		}
		in.armored = true
		if err := s.hold(ctx, in, armor.NewReader(text)); err != nil {
			return err
		}
	}
	return nil
}

// hasBinaryArchive reports whether a copy, read by itself, gives all of an archive that is not armored.
func (s *Source) hasBinaryArchive(ctx context.Context, in *input) (bool, error) {
	m := sector.NewMedium(ctx, in.volumes)
	defer m.Close()
	m.SetOptions(s.options)
	for {
		stream, err := m.Next()
		if errors.Is(err, io.EOF) || errors.Is(err, format.ErrNotArchive) {
			return false, nil
		} else if err != nil {
			return false, err
		} else if stream.Armored() {
			continue
		}
		if _, err := io.Copy(io.Discard, io.NewSectionReader(stream, 0, math.MaxInt64)); err == nil {
			return true, nil
		}
	}
}
