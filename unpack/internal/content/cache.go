package content

import (
	"cmp"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/hamper-archive/hamper/unpack/internal/blocks"
)

const (
	cacheBytes  = 48 << 20
	cacheBlocks = 256
)

// A Cache keeps the blocks that were used last, of any number of stores. The
// zero value is ready.
type Cache struct {
	mu    sync.Mutex
	slots []*slot // the latest is last
	size  int
	most  int // bytes, if not cacheBytes; at least those of the largest block

	spill  spill
	wasted atomic.Int64 // bytes decoded for references, less a multiple of those used
}

type slot struct {
	stream *blocks.Stream
	row    blocks.Row
	read   func() (*blocks.Block, error) // does the work once, however many wait
}

// get returns the slot for a block, and whether it was there before.
func (c *Cache) get(s *blocks.Stream, row blocks.Row) (_ *slot, cached bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for i, found := range slices.Backward(c.slots) {
		if found.stream == s && found.row == row {
			c.slots = append(slices.Delete(c.slots, i, i+1), found)
			return found, true
		}
	}
	for c.size += row.Length; c.size > cmp.Or(c.most, cacheBytes) || len(c.slots) == cacheBlocks; {
		c.removeAt(0)
	}
	added := &slot{s, row, sync.OnceValues(func() (*blocks.Block, error) { return blocks.Read(s, row) })}
	c.slots = append(c.slots, added)
	return added, false
}

func (c *Cache) remove(s *slot) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if i := slices.Index(c.slots, s); i >= 0 {
		c.removeAt(i)
	}
}

func (c *Cache) removeAt(i int) {
	c.size -= c.slots[i].row.Length
	c.slots = slices.Delete(c.slots, i, i+1)
}
