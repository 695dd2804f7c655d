// Package progress draws a progress bar on a terminal and keeps messages from
// running into it.
package progress

import (
	"context"
	"io"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

const (
	delay    = 300 * time.Millisecond // work that is done sooner shows no bar
	interval = 100 * time.Millisecond
)

// A Display shows one bar at a time. Its methods are safe for concurrent use.
type Display struct {
	out     io.Writer
	enabled bool
	barred  atomic.Bool
	done    atomic.Int64

	mu  sync.Mutex
	bar *progressbar.ProgressBar // nil while none is drawn
}

// New returns a display that writes to out, and draws bars only if wanted is
// set and out is a terminal that can show them.
func New(out *os.File, wanted bool) *Display {
	return &Display{out: out, enabled: wanted && os.Getenv("TERM") != "dumb" && term.IsTerminal(int(out.Fd()))}
}

// Allow says whether the next calls of Start may draw, as at first they may.
// They must not while other text is going to the terminal.
func (d *Display) Allow(allowed bool) { d.barred.Store(!allowed) }

// Add counts n more bytes of the present work as done.
func (d *Display) Add(n int64) { d.done.Add(n) }

// Start shows a bar until stop is called. If the work lasts, total is called
// in the background for its size in bytes, which is negative if unknown.
func (d *Display) Start(label string, total func(context.Context) int64) (stop func()) {
	if !d.enabled || d.barred.Load() {
		return func() {}
	}
	d.done.Store(0)
	ctx, cancel := context.WithCancel(context.Background())
	var drawing sync.WaitGroup
	drawing.Go(func() { d.run(ctx, label, total) })
	return func() {
		cancel()
		drawing.Wait()
	}
}

func (d *Display) run(ctx context.Context, label string, total func(context.Context) int64) {
	ticker := time.NewTicker(delay)
	defer ticker.Stop()
	select {
	case <-ctx.Done():
		return
	case <-ticker.C:
	}
	size := total(ctx)
	ticker.Reset(interval)
	defer d.erase()
	for ctx.Err() == nil {
		d.draw(label, size)
		select {
		case <-ctx.Done():
		case <-ticker.C:
		}
	}
}

func (d *Display) draw(label string, size int64) {
	d.mu.Lock()
	defer d.mu.Unlock()
	done := d.done.Load()
	if size > 0 {
		done = min(done, size-1) // Healing reads some bytes twice, and files grow.
	} else {
		size = -1
	}
	if d.bar == nil {
		d.bar = progressbar.NewOptions64(size,
			progressbar.OptionSetWriter(d.out),
			progressbar.OptionSetDescription(shorten(label)),
			progressbar.OptionShowBytes(true),
			progressbar.OptionUseIECUnits(true),
			progressbar.OptionShowCount(),
			progressbar.OptionSetPredictTime(size > 0),
			progressbar.OptionSetSpinnerChangeInterval(0),
			progressbar.OptionFullWidth())
	}
	_ = d.bar.Set64(done) // A bar that cannot be drawn is no reason to stop the work.
}

func (d *Display) erase() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.bar != nil {
		_ = d.bar.Clear()
		d.bar = nil
	}
}

// Write writes a message, first wiping the bar, which then comes back below it.
func (d *Display) Write(p []byte) (int, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.bar != nil {
		_ = d.bar.Clear()
	}
	return d.out.Write(p)
}

// shorten keeps the end of a label, which leaves room for the bar in 80 columns.
func shorten(label string) string {
	const width = 18
	if runes := []rune(label); len(runes) > width {
		return "…" + string(runes[len(runes)-width+1:])
	}
	return label
}
