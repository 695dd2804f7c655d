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
	linger   = 2 * time.Second // for which a detour is shown after the last word of it
)

// A Display shows one bar at a time. Its methods are safe for concurrent use.
type Display struct {
	out     *os.File
	enabled bool
	barred  atomic.Bool
	done    atomic.Int64
	detour  atomic.Pointer[detour]

	mu    sync.Mutex
	drawn int // columns that the bar takes on the screen
}

// A detour is slow work that holds up the work that the bar is for.
type detour struct {
	what        string
	done, total int64
	began, told time.Time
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

// Detour makes the bar show other work, for as long as it is told of that.
func (d *Display) Detour(what string, done, total int64) {
	now := time.Now()
	next := &detour{what, done, total, now, now}
	if last := d.detour.Load(); last != nil && last.done <= done {
		next.began = last.began
	}
	d.detour.Store(next)
}

// text returns the line that shows the state of the work, or of its detour.
func (d *Display) text(label string, size int64, start, now time.Time, columns int) string {
	if t := d.detour.Load(); t != nil && now.Sub(t.told) < linger {
		return line(label+": "+t.what, t.done, t.total, now.Sub(t.began), columns)
	}
	return line(label, d.done.Load(), size, now.Sub(start), columns)
}

// Start shows a bar until stop is called. If the work lasts, total is called
// in the background for its size in bytes, which is negative if unknown.
func (d *Display) Start(label string, total func(context.Context) int64) (stop func()) {
	if !d.enabled || d.barred.Load() {
		return func() {}
	}
	d.done.Store(0)
	d.detour.Store(nil)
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
		d.draw(d.text(label, size, start, time.Now(), min(columns, 120)))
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
