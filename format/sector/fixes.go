package sector

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/hamper-archive/hamper/format/spool"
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
// hits every stripe of a span in turn, and each is worked out only once.
type fixCache struct {
	mu    sync.Mutex
	spans []*spanFix // the most recently used last
}

type spanFix struct {
	archive  *archive
	span     span
	judge    sync.Once
	hopeless bool
	gangs    int64
	fixes    map[int64]*gangFix // guarded by the cache's lock
	payloads spool.Buffer
	size     atomic.Int64 // bytes of payloads handed out
	closed   atomic.Bool
	warm     sync.Once
}

// A gangFix is what a pass over a gang has shown.
type gangFix struct {
	once     sync.Once
	err      error
	presumed bool            // the pass was made before any scan
	suspect  bool            // lost sectors may be elsewhere
	margins  [maxGang]int    // how many more sectors each stripe could lose
	rebuilt  []int64         // the positions of lost sectors, data and parity
	wrong    []int64         // those of parity sectors that were read, but wrong
	offsets  map[int64]int64 // where the right payloads of both are kept
}

// keep stores the right payload of a sector. Should the temporary file fail,
// the error comes when the payload is read.
func (f *spanFix) keep(fix *gangFix, position int64, payload []byte) {
	offset := f.size.Add(int64(len(payload))) - int64(len(payload))
	fix.offsets[position] = offset
	_, _ = f.payloads.WriteAt(payload, offset)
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
		f := &spanFix{archive: a, span: s, gangs: a.m.crew.gangs(l, s), fixes: map[int64]*gangFix{}}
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

// fixGang returns the record of a span's ith gang, after a pass over it if there
// is none or it is stale.
func (a *archive) fixGang(l *layout, f *spanFix, i int64, stale *gangFix) (*gangFix, error) {
	a.m.fixes.mu.Lock()
	fix := f.fixes[i]
	if fix == nil || fix == stale {
		fix = &gangFix{offsets: map[int64]int64{}}
		f.fixes[i] = fix
	}
	a.m.fixes.mu.Unlock()
	fix.once.Do(func() {
		_, fix.presumed = a.view()
		fix.err = a.m.crew.with(func(r *rig) error { return a.pass(r, l, f, f.span.gang(i, f.gangs), fix) })
	})
	return fix, fix.err
}
