// Package progress draws a progress bar on a terminal and keeps messages from
// running into it.
package progress

import (
	"context"
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/term"
)

const (
	delay    = 300 * time.Millisecond // work that is done sooner shows no bar
	interval = 100 * time.Millisecond
)

// A Display shows one bar at a time. Its methods are safe for concurrent use.
type Display struct {
	out     *os.File
	enabled bool
	barred  atomic.Bool
	done    atomic.Int64

	mu    sync.Mutex
	drawn int // columns that the bar takes on the screen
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
	start := time.Now()
	ticker := time.NewTicker(delay)
	defer ticker.Stop()
	select {
	case <-ctx.Done():
		return
	case <-ticker.C:
	}
	size := total(ctx)
	ticker.Reset(interval)
	defer d.Write(nil) //nolint:errcheck // It only wipes the bar.
	for ctx.Err() == nil {
		columns, _, err := term.GetSize(int(d.out.Fd()))
		if err != nil || columns <= 0 {
			columns = 80
		}
		d.draw(line(label, d.done.Load(), size, time.Since(start), min(columns, 120)))
		select {
		case <-ctx.Done():
		case <-ticker.C:
		}
	}
}

// draw uses no escape sequences, which not every console understands.
func (d *Display) draw(text string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	fmt.Fprintf(d.out, "\r%s%*s", text, max(0, d.drawn-width(text)), "")
	d.drawn = width(text)
}

// Pause wipes the bar, and holds it and all messages back until resume is called.
func (d *Display) Pause() (resume func()) {
	d.mu.Lock()
	d.wipe()
	return d.mu.Unlock
}

func (d *Display) wipe() {
	if d.drawn > 0 {
		fmt.Fprintf(d.out, "\r%*s\r", d.drawn, "")
		d.drawn = 0
	}
}

// Write writes a message, first wiping the bar, which then comes back below it.
func (d *Display) Write(p []byte) (int, error) {
	defer d.Pause()()
	return d.out.Write(p)
}
