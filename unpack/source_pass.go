package unpack

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/hamper-archive/hamper/format/sector"
)

// Why a Source serves no more calls.
var (
	errClosed   = fmt.Errorf("unpack: the Source cannot be read: %w", fs.ErrClosed)
	errPipeRead = errors.New("unpack: the Source is a pipe, and has been read already")
	errRepaired = errors.New("unpack: the Source has been repaired in place, and must be opened again")
)

// A pass is one reading of a Source, with a medium and a keyring of its own.
type pass struct {
	*sector.Medium
	keyring
	ended bool // only what it has counted may still be asked for
}

// A need is what a pass asks of a Source.
type need struct {
	seekable bool // it reads in any order
	image    bool // it wants every archive of which there is a sector
	keyless  bool // it can do without a key
}

// begin starts a pass. Its memory and temporary files are released by
// [Source.Close], or when another begins after its end.
func (s *Source) begin(ctx context.Context, n need) (*pass, error) {
	if n.seekable {
		if err := s.seekable(ctx); err != nil {
			return nil, err
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.spent != nil {
		return nil, s.spent
	}
	if len(s.inputs) > 1 {
		if s.spent = s.holdPipes(ctx); s.spent != nil {
			return nil, s.spent
		}
	}
	p := &pass{keyring: keyring{keys: s.keys, optional: n.keyless}}
	switch first := s.inputs[0]; {
	case first.pipe != nil:
		p.Medium, s.spent = sector.NewPipeMedium(ctx, first.pipe), errPipeRead
	case n.image:
		p.Medium = sector.NewImageMedium(ctx, first.volumes[0].ReaderAt, first.volumes[0].Size)
	default:
		var copies [][]sector.Volume
		for _, in := range s.inputs[1:] {
			copies = append(copies, in.volumes)
		}
		p.Medium = sector.NewMedium(ctx, first.volumes, copies...)
	}
	p.SetOptions(s.options)
	s.passes = slices.DeleteFunc(s.passes, func(old *pass) bool {
		if old.ended {
			old.Close()
		}
		return old.ended
	})
	s.passes = append(s.passes, p)
	s.latest.Store(p)
	return p, nil
}

func (s *Source) end(p *pass) {
	s.mu.Lock()
	defer s.mu.Unlock()
	p.ended = true
}

// spend makes every later call fail with why.
func (s *Source) spend(why error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.spent = why
}
