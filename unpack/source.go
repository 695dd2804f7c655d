package unpack

import (
	"context"
	"errors"
	"io"
	"sync"
	"sync/atomic"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/format/spool"
)

// Healing counts the damage that reading has met.
type Healing = sector.Healing

// An AmbiguousError says that an input holds archives of which nothing tells which
// is meant. It lists each as a [Candidate], and [Source.Choose] takes one.
type AmbiguousError = sector.AmbiguousError

// A Candidate is an archive in an ambiguous input.
type Candidate = sector.Candidate

// ErrAmbiguous is the class of every [*AmbiguousError].
var ErrAmbiguous = sector.ErrAmbiguous

// A Source is an input that holds one archive, or several one after the other.
// It must be closed.
//
// It serves any number of calls of [Extract], [Verify] and the like, also at the
// same time, and each starts from the beginning. But a pipe serves only one,
// and a [Repair] in place must run alone and come last.
type Source struct {
	inputs []*input // the archive, then its copies
	size   int64
	keys   *Keys
	latest atomic.Pointer[pass]

	mu      sync.Mutex // guards the following, and what inputs read from
	options sector.Options
	passes  []*pass
	spent   error // why no further pass can begin
	closers []io.Closer
}

// An input is one copy of an archive: a pipe, or else volumes.
type input struct {
	pipe    io.Reader
	volumes []sector.Volume
	base    string  // the name without a volume's number, if it has one
	files   []*file // of the volumes, if they were opened by name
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

// Choose makes only the archives with an id count, and the rest of the input be
// passed over. It must come before the call that reads.
func (s *Source) Choose(id format.ID) { s.options.Archive = &id }

// SetRetries says how often a sector that is needed and cannot be read is asked for
// again, which is otherwise twice. It must come before the call that reads.
func (s *Source) SetRetries(n int) {
	if s.options.Retries = n; n == 0 {
		s.options.Retries = -1
	}
}

// OnMending has tell called while damage is so dense that both codes must be decoded
// together, which is slow. It is told how many bytes of the archive that has come to, and
// of how many, from any goroutine. It must come before the call that reads.
func (s *Source) OnMending(tell func(done, total int64)) { s.options.Mending = tell }

// Size returns the number of bytes in the input, or -1 for a pipe.
func (s *Source) Size() int64 { return s.size }

// Healed sums up the damage that the latest call, or the [FS] that it gave, has
// met so far.
func (s *Source) Healed() Healing {
	if p := s.latest.Load(); p != nil {
		return p.Healed()
	}
	return Healing{}
}

// HoldsOtherData reports, after a call that has read all the archives, whether
// anything else may be lost with the input, such as a letter around armor.
func (s *Source) HoldsOtherData() bool {
	p := s.latest.Load()
	return p == nil || p.CheckAlone() != nil
}

// Close closes the files that [Open] opened, and removes temporary ones.
func (s *Source) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	var errs []error
	for _, c := range s.closers {
		errs = append(errs, c.Close())
	}
	for _, p := range s.passes {
		errs = append(errs, p.Close())
	}
	s.closers, s.passes, s.spent = nil, nil, errClosed
	return errors.Join(errs...)
}

// seekable moves pipes to temporary files, and has armor decoded to some.
func (s *Source) seekable(ctx context.Context) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.spent == nil {
		s.options.Seekable, s.spent = true, s.holdPipes(ctx)
	}
	return s.spent
}

// seekableIfRoom is seekable, but a lone pipe stays one if no temporary file can
// take all of it. It reports whether the source can now be read more than once.
func (s *Source) seekableIfRoom(ctx context.Context) (bool, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if in := s.inputs[0]; s.spent == nil && in.pipe != nil && len(s.inputs) == 1 {
		held := new(spool.Buffer)
		s.closers = append(s.closers, held)
		var all bool
		if all, s.spent = held.Fill(contextReader{ctx, in.pipe}); !all {
			in.pipe = io.MultiReader(io.NewSectionReader(held, 0, held.Size()), in.pipe)
			return false, s.spent
		}
		in.pipe, in.volumes = nil, []sector.Volume{{ReaderAt: held, Size: held.Size()}}
	}
	s.options.Seekable = true // Copies are held when the pass begins.
	return s.spent == nil, s.spent
}

// holdPipes moves what pipes give to temporary files.
func (s *Source) holdPipes(ctx context.Context) error {
	for _, in := range s.inputs {
		if in.pipe == nil {
			continue
		}
		held := new(spool.Buffer)
		s.closers = append(s.closers, held)
		size, err := io.Copy(held, contextReader{ctx, in.pipe})
		if in.pipe, in.volumes = nil, []sector.Volume{{ReaderAt: held, Size: size}}; err != nil {
			return err
		}
	}
	return nil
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
