package unpack

import (
	"bufio"
	"context"
	"errors"
	"io"

	"github.com/hamper-archive/hamper/format/armor"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/format/spool"
)

// armorHead is how much of an input is searched for the start of armor.
const armorHead = 64 << 10

// Healing counts the damage that reading has met.
type Healing = sector.Healing

// A Source is an input that holds one archive, or several one after the other.
// It serves one call of [Extract], [Verify] or the like, and must be closed.
type Source struct {
	inputs  []*input // the archive, then its copies
	size    int64
	image   bool
	opened  *sector.Medium
	closers []io.Closer
}

// An input is one copy of an archive: a pipe, or else volumes.
type input struct {
	pipe    io.Reader
	volumes []sector.Volume
	base    string   // the name without a volume's number, if it has one
	paths   []string // of the volumes
	armored bool
	probed  bool // for armor
}

// NewSource returns a Source of the size bytes of r. Errors of r count as
// damage: reading steps over the bad sectors.
func NewSource(r io.ReaderAt, size int64) *Source {
	return &Source{inputs: []*input{{volumes: []sector.Volume{{ReaderAt: r, Size: size}}}}, size: size}
}

// NewPipeSource returns a Source that reads r once, from start to end. What
// healing may need is kept in a temporary file.
func NewPipeSource(r io.Reader) *Source {
	return &Source{inputs: []*input{{pipe: r}}, size: -1}
}

// Size returns the number of bytes in the input, or -1 for a pipe.
func (s *Source) Size() int64 { return s.size }

// Healed sums up the damage that reading has met so far.
func (s *Source) Healed() Healing {
	if s.opened == nil {
		return Healing{}
	}
	return s.opened.Healed()
}

// Close closes the files that [Open] opened, and removes temporary ones.
func (s *Source) Close() error {
	var errs []error
	for _, c := range s.closers {
		errs = append(errs, c.Close())
	}
	s.closers = nil
	return errors.Join(errs...)
}

// medium returns the reader of the source's archives.
func (s *Source) medium(ctx context.Context) (*sector.Medium, error) {
	if s.opened != nil {
		return nil, errors.New("unpack: the Source has been read already")
	}
	first := s.inputs[0]
	first.unarmor()
	if len(s.inputs) > 1 {
		if err := s.seekable(ctx); err != nil {
			return nil, err
		}
	}
	switch {
	case first.pipe != nil:
		s.opened = sector.NewPipeMedium(ctx, first.pipe)
	case s.image:
		s.opened = sector.NewImageMedium(ctx, first.volumes[0].ReaderAt, first.volumes[0].Size)
	default:
		var copies [][]sector.Volume
		for _, in := range s.inputs[1:] {
			copies = append(copies, in.volumes)
		}
		s.opened = sector.NewMedium(ctx, first.volumes, copies...)
	}
	s.closers = append(s.closers, s.opened)
	return s.opened, nil
}

// seekable moves pipes and decoded armor to temporary files.
func (s *Source) seekable(ctx context.Context) error {
	for _, in := range s.inputs {
		if in.unarmor(); in.pipe == nil {
			continue
		}
		held := &spool.Buffer{}
		s.closers = append(s.closers, held)
		size, err := io.Copy(held, contextReader{ctx, in.pipe})
		if err != nil {
			return err
		}
		in.pipe, in.volumes = nil, []sector.Volume{{ReaderAt: held, Size: size}}
	}
	return nil
}

// unarmor turns an input of armored text into a pipe of its bytes.
func (in *input) unarmor() {
	if in.probed || len(in.volumes) > 1 {
		return
	}
	in.probed = true
	text := in.pipe
	if text == nil {
		text = io.NewSectionReader(in.volumes[0], 0, in.volumes[0].Size)
	}
	// Peek swallows an error, which must come again for whoever reads on.
	buffered := bufio.NewReaderSize(&stickyReader{r: text}, armorHead)
	if in.pipe != nil {
		in.pipe = buffered
	}
	if head, _ := buffered.Peek(armorHead); armor.Detect(head) {
		in.pipe, in.volumes, in.armored = armor.NewReader(buffered), nil, true
	}
}

// A stickyReader repeats its first error.
type stickyReader struct {
	r   io.Reader
	err error
}

func (s *stickyReader) Read(p []byte) (n int, _ error) {
	if s.err == nil {
		n, s.err = s.r.Read(p)
	}
	return n, s.err
}

type contextReader struct {
	ctx context.Context
	r   io.Reader
}

func (c contextReader) Read(p []byte) (int, error) {
	if err := context.Cause(c.ctx); err != nil {
		return 0, err
	}
	return c.r.Read(p)
}
