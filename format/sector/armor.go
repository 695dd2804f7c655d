package sector

import (
	"fmt"
	"io"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/armor"
	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/surface"
	"github.com/hamper-archive/hamper/format/spool"
)

// maxArmor bounds the memory that text within text can take.
const maxArmor = 3

// openText returns the Medium of the archives that are armored in some text.
func (m *Medium) openText(text io.Reader, seekable bool) (*Medium, error) {
	if m.armored == maxArmor {
		return nil, fmt.Errorf("%w: armor within armor, more than %d times", format.ErrLimit, maxArmor)
	}
	inner := NewPipeMedium(m.ctx, armor.NewReader(text))
	if m.files != nil && (seekable || m.files.image) {
		decoded := new(spool.Buffer)
		size, err := io.Copy(decoded, armor.NewReader(text))
		if err != nil {
			decoded.Close()
			return nil, err
		}
		inner = NewMedium(m.ctx, []Volume{{ReaderAt: decoded, Size: size}})
		inner.closers, inner.files.image = []io.Closer{decoded}, m.files.image
	}
	inner.options = Options{Archive: m.options.Archive, Retries: -1, Seekable: seekable, Mending: m.options.Mending}
	inner.armored, inner.outer = m.armored+1, m
	m.mu.Lock()
	defer m.mu.Unlock()
	m.closers = append(m.closers, inner)
	return inner, nil
}

// A section reads some addresses in order. Bytes that are unreadable come as zeros.
type section struct {
	in            surface.Surface
	extent.Extent // what is left
}

func (s *section) Read(p []byte) (int, error) {
	n, _, err := s.in.Read(p[:min(int64(len(p)), s.Size())], s.Start)
	if s.Start += int64(n); n == 0 && err == nil && len(p) > 0 {
		return 0, io.EOF
	}
	return n, err
}
