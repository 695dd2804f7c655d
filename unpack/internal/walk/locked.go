package walk

import (
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack/internal/blocks"
)

// locked takes a block of an encrypted archive whose description is unknown:
// there is no key, or the description is lost.
func (s *scan) locked(b *blocks.Block) error {
	if b.Lost {
		s.doubt, s.indexed, s.forged = true, 0, s.forged || b.Invalid
		return s.chunk()
	}
	if s.unchecked {
		return nil
	}
	s.complete = b.Kind == format.KindEnd
	return s.checker.Block(b.Header)
}
