package blocks

import (
	"context"
	"math/bits"
	"slices"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/hamper-archive/hamper/format/buffer"
)

// budget bounds the memory of the blocks that a pipeline has in hand. It has
// room for a consumer to hold the largest block while it waits for the next.
const budget = 72 << 20

// A pool rations memory and reuses buffers. Unlike a sync.Pool, it keeps no
// more of them on many cores than on few.
type pool struct {
	ration    *semaphore.Weighted
	overdraft sync.Mutex // held by the one block that may exceed its ration

	mu   sync.Mutex
	free [][]byte
	held int64 // bytes in all buffers, free or not
}

func newPool() *pool { return &pool{ration: semaphore.NewWeighted(budget)} }

func (p *pool) charge(ctx context.Context, cost int64) error { return p.ration.Acquire(ctx, cost) }
func (p *pool) refund(cost int64)                            { p.ration.Release(cost) }

// capacity returns the size of the buffer that holds n bytes.
func capacity(n int) int64 { return 1 << bits.Len(uint(max(n, 512)-1)) }

func (p *pool) get(n int) []byte {
	size := capacity(n)
	p.mu.Lock()
	for i, buf := range slices.Backward(p.free) { // the latest is the warmest
		if int64(cap(buf)) == size {
			p.free = slices.Delete(p.free, i, i+1)
			p.mu.Unlock()
			return buf[:n]
		}
	}
	p.held += size
	for p.held > budget && len(p.free) > 0 {
		p.held -= int64(cap(p.free[0]))
		p.free = slices.Delete(p.free, 0, 1)
	}
	p.mu.Unlock()
	return buffer.Make(int(size))[:n]
}

func (p *pool) put(buf []byte) {
	if buf == nil {
		return
	}
	p.mu.Lock()
	p.free = append(p.free, buf)
	p.mu.Unlock()
}
