package surface

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/hamper-archive/hamper/format/spool"
)

// ErrNeedsFile says that bytes of a pipe were needed again, and had not been kept.
var ErrNeedsFile = errors.New("the archive is damaged or deduplicated, and that needs a file instead of a pipe, or more temporary space")

// A Pipe is a Surface whose bytes can be read again until they are discarded.
// When the temporary directory is short of room, only the latest are kept: an
// undamaged archive never needs them, and reading them gives the error.
type Pipe struct {
	ctx  context.Context
	in   io.Reader
	held spool.Buffer

	mu  sync.Mutex
	buf []byte
	err error // io.EOF at the end
}

// NewPipe returns the Surface of r, of which the latest bytes stay in memory.
func NewPipe(ctx context.Context, r io.Reader, memory int) *Pipe {
	return &Pipe{ctx: ctx, in: r, held: spool.Buffer{Memory: memory, Modest: true}}
}

// Read implements [Surface].
func (s *Pipe) Read(p []byte, address int64) (int, Unreadable, error) {
	if err := s.fill(address + int64(len(p))); err != nil {
		return 0, Unreadable{}, err
	}
	n, err := s.held.ReadAt(p[:max(min(int64(len(p)), s.held.Size()-address), 0)], address)
	if err != nil {
		err = fmt.Errorf("%w: %w", ErrNeedsFile, err)
	}
	return n, Unreadable{}, err
}

// Reread implements [Surface].
func (s *Pipe) Reread(p []byte, address int64) (int, Unreadable, error) { return s.Read(p, address) }

// Refine implements [Surface].
func (s *Pipe) Refine(int64) bool { return false }

// Discard drops the bytes before an address.
func (s *Pipe) Discard(address int64) { s.held.Discard(address) }

// Close drops all the bytes.
func (s *Pipe) Close() error { return s.held.Close() }

func (s *Pipe) fill(end int64) error {
	if s.held.Size() >= end {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.buf == nil {
		s.buf = make([]byte, 256<<10)
	}
	for s.err == nil && s.held.Size() < end {
		if err := context.Cause(s.ctx); err != nil {
			return err
		}
		var n int
		n, s.err = io.ReadAtLeast(s.in, s.buf, 1)
		_, _ = s.held.Write(s.buf[:n]) // See the comment on the type.
	}
	if s.held.Size() >= end || errors.Is(s.err, io.EOF) {
		return nil
	}
	return s.err
}
