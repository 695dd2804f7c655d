package sector

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/hamper-archive/hamper/format/internal/spool"
)

const (
	// The rebuilt sectors of keptSpans spans are kept, fixMemory of each in memory.
	keptSpans = 3
	fixMemory = 32 << 20

	// A span that has less than one sector for every hopelessShare of its data
	// is not tried. That bounds the work by the input, whatever sectors claim.
	hopelessShare = 16
)

// A fixCache holds what was rebuilt in the spans that were last read. A burst
// hits every stripe of a span in turn, and each is rebuilt only once.
type fixCache struct {
	mu    sync.Mutex
	spans []*spanFix // the most recently used last
}

type spanFix struct {
	archive  *archive
	span     span
	judge    sync.Once
	hopeless bool
	stripes  map[int64]*stripeFix // guarded by the cache's lock
	payloads spool.Buffer
	size     atomic.Int64 // bytes of payloads handed out
	closed   atomic.Bool
	warm     sync.Once
}

type stripeFix struct {
	once      sync.Once
	err       error
	presumed  bool // it was tried before any scan
	ok        bool
	positions []int64 // of the rebuilt data sectors, ascending
	offset    int64   // of their payloads
}

func (c *fixCache) close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.trim(0)
}

func (c *fixCache) trim(n int) {
	for ; len(c.spans) > n; c.spans = c.spans[1:] {
		c.spans[0].closed.Store(true)
		c.spans[0].payloads.Close()
	}
}

// fixFor returns the cache's record of a span.
func (a *archive) fixFor(l *layout, s span) *spanFix {
	c := &a.m.fixes
	c.mu.Lock()
	i := slices.IndexFunc(c.spans, func(f *spanFix) bool { return f.archive == a && f.span == s })
	if i < 0 {
		f := &spanFix{archive: a, span: s, stripes: map[int64]*stripeFix{}}
		f.payloads.Memory = fixMemory
		c.trim(keptSpans - 1)
		i, c.spans = len(c.spans), append(c.spans, f)
	}
	f := c.spans[i]
	c.spans = append(slices.Delete(c.spans, i, i+1), f)
	c.mu.Unlock()
	f.judge.Do(func() { f.hopeless = a.hopeless(l, s) })
	return f
}

func (a *archive) hopeless(l *layout, s span) bool {
	a.m.mu.Lock()
	defer a.m.mu.Unlock()
	var n int64
	for _, e := range l.extents(s) {
		n += a.present(e)
	}
	return n*hopelessShare < s.data
}

// stripe returns the record of a stripe, a fresh one in place of stale.
func (c *fixCache) stripe(f *spanFix, stripe int64, stale *stripeFix) *stripeFix {
	c.mu.Lock()
	defer c.mu.Unlock()
	if fix := f.stripes[stripe]; fix == nil || fix == stale {
		f.stripes[stripe] = new(stripeFix)
	}
	return f.stripes[stripe]
}
