package content

import (
	"sync"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/spool"
	"github.com/hamper-archive/hamper/unpack/internal/blocks"
)

const (
	spillMemory = 32 << 20 // is filled before a temporary file is made
	spillBytes  = 4 << 30
	spillItems  = 1 << 20 // blocks, their references and their saved ranges
)

// A spill keeps decoded blocks that would cost too much to decode again, mostly in
// a temporary file. When it is full it starts anew. The zero value is ready.
type spill struct {
	mu     sync.RWMutex
	bytes  spool.Buffer
	blocks map[spillKey]spilled
	items  int
	failed bool // the file could not be written
}

type spillKey struct {
	stream   *blocks.Stream
	position int64
}

type spilled struct {
	at int64
	state
	references format.References
}

// add keeps a block, unless it is kept already, or lost through a read error that may pass.
func (s *spill) add(stream *blocks.Stream, b *blocks.Block) {
	s.mu.Lock()
	defer s.mu.Unlock()
	key := spillKey{stream, b.Position}
	if _, ok := s.blocks[key]; ok || s.failed || b.Lost && b.Cause != nil && !b.Invalid {
		return
	}
	if s.blocks == nil || s.bytes.Size() > spillBytes || s.items > spillItems {
		s.empty()
		s.bytes.Memory, s.bytes.Secret, s.blocks = spillMemory, true, map[spillKey]spilled{}
	}
	s.blocks[key] = spilled{s.bytes.Size(), stateOf(b), b.References}
	s.items += 1 + len(b.References) + len(b.Saved)
	if _, err := s.bytes.Write(b.Raw); err != nil { // the archive itself still has the bytes
		s.empty()
		s.failed = true
	}
}

func (s *spill) empty() {
	_ = s.bytes.Close() // scratch space only
	s.blocks, s.items = nil, 0
}

func (s *spill) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.empty()
}

// references returns those of the block at a position, and whether it is kept.
func (s *spill) references(stream *blocks.Stream, position int64) (format.References, bool) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	b, ok := s.blocks[spillKey{stream, position}]
	return b.references, ok
}

// read returns a copy of 1 or more of the bytes at a place, or the hole there, or
// neither if the block is not kept.
func (s *spill) read(stream *blocks.Stream, p format.Place) ([]byte, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	b, ok := s.blocks[spillKey{stream, p.Block}]
	if !ok {
		return nil, nil
	}
	n, err := b.right(p)
	if err != nil {
		return nil, err
	}
	data := make([]byte, n)
	if got, _ := s.bytes.ReadAt(data, b.at+int64(p.Start)); got < n { // the archive itself still has the bytes
		return nil, nil
	}
	return data, nil
}
