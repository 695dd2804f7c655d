package stripes

import (
	"context"
	"runtime"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
)

// A span is passed over in one of two ways. One that the system's cache can hold is
// cut into narrow groups, one for each worker at a time. A larger one is cut into
// wide groups, one at a time for all cores, so that the medium is read in ascending
// order and in long pieces.
const (
	// maxWorkers bounds the narrow groups in memory at once, whatever the number of cores.
	maxWorkers = 4
	// A narrow group has at most narrowStripes, and reads about narrowBytes at a time.
	narrowStripes = 4
	narrowBytes   = 8 << 20

	// A wide group is read in pieces of pieceBytes on average, or as long as WideMemory allows.
	pieceBytes = 256 << 10
)

// Tests lower these.
var (
	// CachedSpan is the most data that the system's cache is relied on to hold.
	CachedSpan int64 = 1 << 30
	// WideMemory bounds a group. The rest of 512 MB is for blocks and for rebuilt sectors.
	WideMemory int64 = 340 << 20
)

// IsWide reports whether a span is passed over in wide groups.
func IsWide(l *geometry.Layout, s geometry.Span) bool {
	return (min(s.Data, l.Span)-s.Unit)*l.Payload() > CachedSpan
}

// A Pool is the workers that goroutines borrow.
type Pool struct{ narrow, wide chan *Worker }

// NewPool returns a Pool for so many cores.
func NewPool(threads int) Pool {
	p := Pool{make(chan *Worker, min(max(threads, 1), maxWorkers)), make(chan *Worker, 1)}
	for range cap(p.narrow) {
		p.narrow <- newWorker(1)
	}
	p.wide <- newWorker(cap(p.narrow))
	return p
}

// Groups returns how many groups a span is divided into.
func (p Pool) Groups(l *geometry.Layout, s geometry.Span) int64 {
	if IsWide(l, s) {
		// The end of each round cuts one group's piece in two. Once in n rounds, a part joins the next round's.
		n := max(s.Stripes*l.Size()/pieceBytes, 1)
		for n > 1 && n*s.Stripes*l.Size() < (n*n+n-1)*pieceBytes {
			n--
		}
		widest := max(WideMemory/stripeMemory(l, s, 2), 1)
		return max(n, geometry.CeilDiv(s.Stripes, widest))
	}
	widest := min(max(narrowBytes/(window(s)*l.Size()), 1), narrowStripes)
	return min(geometry.RoundUp(geometry.CeilDiv(s.Stripes, widest), int64(cap(p.narrow))), s.Stripes)
}

// stripeMemory returns the bytes that a stripe takes if each window is read in so many parts.
func stripeMemory(l *geometry.Layout, s geometry.Span, parts int64) int64 {
	return window(s)*l.Payload() + window(s)/parts*l.Size()
}

// With lends work a worker for a group.
func (p Pool) With(g Group, work func(*Worker) error) error {
	workers := p.narrow
	if IsWide(g.Layout, g.Span) {
		workers = p.wide
	}
	w := <-workers
	defer func() { workers <- w }()
	return work(w)
}

// Shrink frees the memory of wide groups, for when those to come are smaller.
func (p Pool) Shrink() {
	w := <-p.wide
	if len(w.Positions) > 0 {
		w = newWorker(len(w.cores))
		runtime.GC()
	}
	p.wide <- w
}

// Each calls work for the numbers below n, in as many goroutines as there are workers.
func (p Pool) Each(ctx context.Context, n int64, work func(i int64) error) error {
	group, ctx := errgroup.WithContext(ctx)
	var next atomic.Int64
	for range min(int64(cap(p.narrow)), n) {
		group.Go(func() error {
			for i := next.Add(1) - 1; i < n; i = next.Add(1) - 1 {
				if err := context.Cause(ctx); err != nil {
					return err
				}
				if err := work(i); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return group.Wait()
}
