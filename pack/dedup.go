package pack

import (
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/pack/internal/dedup"
)

// matching is what a job needs for deduplication.
type matching struct {
	ends       []int // of the files' pieces in the job's data
	fragments  []dedup.Fragment
	references format.References
	// Chunks are cut and hashed at once, but matched in order, so that the archive
	// does not depend on the number of threads.
	turn, matched chan struct{}
}

// queueForMatching gives a chunk the turn after that of the previous one.
func (p *pipeline) queueForMatching(j *job) {
	j.turn, j.matched = p.matched, make(chan struct{})
	p.matched = j.matched
}

// deduplicate finds the job's references, and returns its literals.
func (p *pipeline) deduplicate(j *job) ([]byte, error) {
	j.fragments = p.index.Cut(j.fragments[:0], j.data, j.ends)
	if j.turn != nil {
		select {
		case <-j.turn:
		case <-p.ctx.Done():
			return nil, p.err()
		}
	}
	j.references = p.index.Match(j.references[:0], j.table.Position(), j.fragments)
	close(j.matched)
	return dedup.Literals(j.data, j.references), nil
}

// carryOver moves what follows the last cut of a file that goes on, whose last n
// bytes are in the chunk, to the next chunk. Otherwise a fragment would be torn
// wherever a block ends. It returns how many bytes stay, which may be none.
func (c *chunker) carryOver(n int64) int64 {
	data := c.chunk.data
	reach := min(dedup.MaxFragment, len(data)/2)
	tail := data[len(data)-min(int(n), reach):]
	cut := dedup.LastCut(tail)
	if cut == 0 && int(n) > reach || len(c.carried) > 0 {
		return n
	}
	c.carryBuffer = append(c.carryBuffer[:0], tail[cut:]...)
	c.carried, c.chunk.data = c.carryBuffer, data[:len(data)-len(c.carryBuffer)]
	return n - int64(len(c.carried))
}
