package blocks

import (
	"errors"
	"io"

	"github.com/hamper-archive/hamper/format"
)

// A stale sector is left from another archive with the same id. It is valid, so only
// the blocks show that something is wrong, and only the parity can tell what. This file
// asks the parity where a block fails, and reads again from before that block.

// A doubter is a stream in sectors.
type doubter interface {
	Doubt(start, end int64) (int64, error)
}

// doubt holds some bytes against their parity, and returns how many sectors of the
// archive are known to be stale.
func (s *Stream) doubt(start, end int64) (int64, error) {
	protected, ok := s.ReaderAt.(doubter)
	if !ok {
		return 0, nil
	}
	if s.pipe != nil { // Nothing may be released meanwhile.
		s.pipe.mu.Lock()
		defer s.pipe.mu.Unlock()
	}
	return protected.Doubt(start, end)
}

// isSuspect reports whether stale sectors could explain what came of a block.
func (b *Block) isSuspect() bool { return b.Gap || b.Lost || errors.Is(b.err, format.ErrCorrupt) }

// distrust gives up what only the checksums of its sectors vouch for in a lost block, if
// some sectors of the archive have proved stale.
func (b *Block) distrust(anyStale bool) {
	if anyStale && b.Lost && b.key == nil {
		b.Saved = nil
	}
}

// distrustIfUnfollowed does the same if valid sectors show that no header follows the block. They
// and the block's own header cannot be of one archive.
func (b *Block) distrustIfUnfollowed(s *Stream) error {
	if len(b.Saved) == 0 || b.key != nil {
		return nil
	}
	var next [format.HeaderSize]byte
	n, _, err := s.checked().read(next[:], b.After().At)
	b.distrust(n == len(next) && format.FindHeader(next[:]) != 0)
	return err
}

func (b *Block) announcesData() bool {
	return b.Kind == format.KindEntries && b.Table != nil && b.Table.Length > 0
}

// A result is what a pipeline has to deliver. Its block is nil if none was found.
type result struct {
	block *Block
	err   error
}

// Next returns the next block, or io.EOF.
func (p *Pipeline) Next() (*Block, error) {
	for {
		if len(p.taken) == 0 {
			p.taken = append(p.taken, p.take())
		}
		// An entries block may lie wholly in a stale sector, and pass. Its data then does not.
		if b := p.taken[0].block; len(p.taken) == 1 && p.taken[0].err == nil && !p.stream.Bare && b.announcesData() {
			p.taken = append(p.taken, p.take())
		}
		if err := p.ctx.Err(); err != nil {
			return nil, err
		} else if again, err := p.reconsider(); err != nil {
			return nil, err
		} else if !again {
			break
		}
	}
	r := p.taken[0]
	if p.taken = p.taken[1:]; r.err != nil {
		return nil, r.err
	}
	p.misfit = p.misfit || r.block.misfit
	r.block.distrust(p.stale > 0 || p.misfit)
	p.from, p.delivered, p.ended = r.block.After(), p.delivered+1, r.block.Kind == format.KindEnd
	return r.block, nil
}

// reconsider starts the work anew, after the last block that was delivered, if what is
// to come has failed for stale sectors.
func (p *Pipeline) reconsider() (again bool, err error) {
	start, end := p.from.At, int64(0)
	for _, r := range p.taken {
		switch b := r.block; {
		case b != nil && (b.isSuspect() || b.misfit) && p.scans:
			end = b.After().At
		case b != nil && b.isSuspect():
			start, end = b.At, b.After().At
		case p.scans && !p.ended && errors.Is(r.err, io.EOF):
			end = p.stop
		}
	}
	if end <= start {
		return false, nil
	}
	return p.restart(p.from, start, end)
}

// Rewind is for a scan whose blocks from a place on were whole, and yet do not fit
// those before. If stale sectors explain that, it delivers them again, and reports so.
func (p *Pipeline) Rewind(from Cursor) (again bool, err error) {
	return p.restart(from, from.At, p.from.At)
}

// restart begins anew from a place, if more sectors are known to be stale once the
// bytes from start up to end have been doubted.
func (p *Pipeline) restart(from Cursor, start, end int64) (again bool, err error) {
	stale, err := p.stream.doubt(start, end)
	if err != nil || stale <= p.stale {
		return false, err
	}
	p.cancel()
	p.running.Wait()
	p.stale, p.from, p.ended = stale, from, false
	p.begin()
	return true, nil
}
