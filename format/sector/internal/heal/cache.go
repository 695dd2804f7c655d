package heal

import (
	"errors"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/stripes"
	"github.com/hamper-archive/hamper/format/spool"
)

const (
	// The rebuilt sectors of keptSpans spans are kept, spanMemory of each in memory,
	// or half as much beside wide groups.
	keptSpans  = 3
	spanMemory = 32 << 20
	// Older spans are kept too while they are no larger than smallSpans together, so that
	// reading to and fro in a small archive decodes each once. A span counts as leastSpan
	// or more, which is what the buffer of its payloads takes.
	smallSpans, leastSpan = 4 << 20, 256 << 10

	// A span that has less than one sector for every hopelessShare of its data
	// is not tried. That bounds the work by the input, whatever sectors claim.
	hopelessShare = 16
)

// A Cache holds what was rebuilt in the spans that were last read. A burst hits
// every stripe of a span in turn, and each is worked out only once. The archives
// of one input share a Cache, so that their number does not add to the memory.
type Cache struct {
	workers stripes.Pool
	mender  mender

	mu    sync.Mutex
	spans []*spanResult // the most recently used last
}

// NewCache returns an empty Cache, which must be closed.
func NewCache() *Cache { return &Cache{workers: stripes.NewPool(runtime.GOMAXPROCS(0))} }

// Close empties the Cache.
func (c *Cache) Close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.trim(0)
}

// makeRoom lets go of the spans that one more would displace.
func (c *Cache) makeRoom() {
	n, older := keptSpans-1, int64(0)
	for ; n < len(c.spans); n++ {
		s := c.spans[len(c.spans)-1-n]
		if older += max((s.span.Data+s.span.Stripes*s.span.Parity)*s.archive.Size(), leastSpan); older > smallSpans {
			break
		}
	}
	c.trim(n)
}

// trim keeps the n spans that were last used.
func (c *Cache) trim(n int) {
	for ; len(c.spans) > n; c.spans = c.spans[1:] {
		c.spans[0].closed.Store(true)
		c.spans[0].payloads.Close()
	}
}

// A spanResult is what the passes over a span have shown.
type spanResult struct {
	archive  *Archive
	span     geometry.Span
	hopeless func() bool
	groups   int64
	results  map[int64]*groupResult // guarded by the cache's lock
	payloads spool.Buffer
	size     atomic.Int64 // bytes of payloads handed out
	closed   atomic.Bool
	preload  sync.Once
}

// A groupResult is what a pass over a group of stripes has shown.
type groupResult struct {
	group    stripes.Group
	once     sync.Once
	err      error
	presumed bool        // the pass was made before any scan
	doubted  bool        // or else after a call of [Archive.Doubt]
	mended   []bool      // for each stripe
	margins  []int       // how many more sectors each stripe could lose
	wrong    int64       // parity sectors that were read, but wrong
	kept     [][]keptRun // for each stripe, the right payloads of lost and of wrong sectors
}

// groupIndex returns the number of the group that has a stripe.
func (s *spanResult) groupIndex(stripe int64) int64 { return stripe * s.groups / s.span.Stripes }

// resultOf returns the cache's record of a span.
func (a *Archive) resultOf(l *geometry.Layout, span geometry.Span) *spanResult {
	c := a.Cache
	c.mu.Lock()
	defer c.mu.Unlock()
	i := slices.IndexFunc(c.spans, func(s *spanResult) bool { return s.archive == a && s.span == span })
	if i < 0 {
		s := &spanResult{archive: a, span: span, groups: a.groups(l, span), results: map[int64]*groupResult{}}
		s.payloads.Memory, s.hopeless = spanMemory, sync.OnceValue(func() bool { return a.isHopeless(span) })
		if stripes.IsWide(l, span) {
			s.payloads.Memory /= 2
		}
		c.makeRoom()
		i, c.spans = len(c.spans), append(c.spans, s)
	}
	s := c.spans[i]
	c.spans = append(slices.Delete(c.spans, i, i+1), s)
	return s
}

// groups returns how many groups a span is divided into. Where there are damaged
// sectors, wide groups leave half of their memory for mending.
func (a *Archive) groups(l *geometry.Layout, span geometry.Span) int64 {
	n := a.Cache.workers.Groups(l, span)
	a.mu.RLock()
	defer a.mu.RUnlock()
	if len(a.damaged.leaves) > 0 && stripes.IsWide(l, span) {
		return min(2*n, span.Stripes)
	}
	return n
}

func (a *Archive) isHopeless(s geometry.Span) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	var n int64
	for _, e := range a.layout.Extents(s) {
		n += a.present(e) + a.damaged.count(e)
	}
	return n*hopelessShare < s.Data
}

// groupOf returns the record of a span's ith group, after a pass over it if there
// is none or it is outdated.
func (a *Archive) groupOf(l *geometry.Layout, s *spanResult, i int64, outdated *groupResult) (*groupResult, error) {
	a.Cache.mu.Lock()
	g := s.results[i]
	if g == nil || g == outdated {
		g = new(groupResult)
		s.results[i] = g
	}
	a.Cache.mu.Unlock()
	g.once.Do(func() {
		_, g.presumed = a.view()
		g.doubted = !g.presumed && a.doubted.Load()
		g.group = stripes.GroupOf(new(*l), s.span, i, s.groups)
		g.kept = make([][]keptRun, g.group.Count)
		g.err = a.Cache.workers.With(g.group, func(w *stripes.Worker) error {
			return (&pass{retrier: retrier{Archive: a, layout: l}, worker: w, group: g.group, span: s, result: g}).run()
		})
	})
	return g, g.err
}

// passOverLost makes side by side the passes that the lost data sectors of a batch
// need, which a read would make one after another. It stops at the first that fails
// or leaves a stripe lost: the read will find that in the group's record.
func (a *Archive) passOverLost(b *stripes.Batch) {
	first := slices.Index(b.Lost, true)
	if first < 0 {
		return
	}
	l := a.Layout()
	if l.Length == 0 || b.Positions[first] >= l.Total {
		return
	}
	span, _ := l.Stripe(b.Positions[first])
	if stripes.IsWide(&l, span) { // One pass takes all cores.
		return
	}
	s := a.resultOf(&l, span)
	var groups []int64
	a.Cache.mu.Lock()
	for k, position := range b.Positions {
		if !b.Lost[k] || position >= l.Total {
			continue
		}
		other, stripe := l.Stripe(position)
		if i := s.groupIndex(stripe); other == span && s.results[i] == nil && !slices.Contains(groups, i) {
			groups = append(groups, i)
		}
	}
	a.Cache.mu.Unlock()
	if len(groups) < 2 || s.hopeless() {
		return
	}
	_ = a.Cache.workers.Each(a.ctx, int64(len(groups)), func(k int64) error {
		g, err := a.groupOf(&l, s, groups[k], nil)
		if err == nil && slices.Min(g.margins) < 0 {
			return errors.New("a stripe is lost")
		}
		return err
	})
}
