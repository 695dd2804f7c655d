package catalog

import (
	"cmp"
	"errors"
	"slices"
	"sync"

	"github.com/hamper-archive/hamper/unpack/internal/blocks"
	"github.com/hamper-archive/hamper/unpack/internal/content"
)

// What is known of an input rests on what was readable when it was opened: where its sectors and blocks lie, and
// what its armor decodes to. This file opens it anew when bytes are lost, and a read error has passed since.

// An Input is one opening of the input that a Catalog is built from.
type Input interface {
	// ReadError returns why some of its bytes have stayed unreadable, or nil.
	ReadError() error
	// Regain asks again for some of those, and reports whether any have come.
	Regain() bool
	// Reopen calls SetInput, Begin and Locate of an empty Catalog, for as much as can be read now.
	Reopen(*Catalog)
	// End says that nothing more is read from this opening.
	End()
}

// SetInput lets reads outlast the read errors of an opening.
func (c *Catalog) SetInput(in Input) { c.input = in }

// A reopening is the latest opening of an input after the first.
type reopening struct {
	opening sync.Mutex   // held while a new one is made
	mu      sync.RWMutex // held while catalog is read
	catalog *Catalog     // which has no names; or nil

	// These are guarded by opening.
	gained      bool // unreadable bytes have come since the latest opening
	asked, wait int  // reads that have lost bytes since, and how many that must be
}

// isDue reports whether another opening is worth a scan. A weak medium gives some bytes now and then
// for ever, so the openings become rarer, unless it gives all that it is asked for.
func (r *reopening) isDue(latest Input) bool {
	const sure = 32
	inRow := 0
	for inRow < sure && latest.Regain() {
		inRow++
	}
	r.gained, r.asked = r.gained || inRow > 0, r.asked+1
	if !r.gained || r.asked < r.wait && inRow < sure && latest.ReadError() != nil {
		return false
	}
	r.gained, r.asked, r.wait = false, 0, min(max(4*r.wait, 4), 1<<16)
	return true
}

type archive struct {
	catalog *Catalog
	stream  *blocks.Stream
	store   *content.Store
}

// readAt is [content.Store.ReadAt] for all openings together.
func (a *archive) readAt(p []byte, position int64) (int, error) {
	n, tried, err := a.readOpened(p, position)
	hole, lost := errors.AsType[*content.HoleError](err)
	if !lost || hole.Invalid || a.catalog.input == nil {
		return n, err
	}
	if a.catalog.reopen(tried) {
		var more int
		more, tried, err = a.readOpened(p[n:], position+int64(n))
		n += more
	}
	if hole, lost = errors.AsType[*content.HoleError](err); lost && hole.Err == nil {
		err = &content.HoleError{Start: hole.Start, End: hole.End, Err: tried.input.ReadError()}
	}
	return n, err
}

// readOpened reads from the latest opening, whose Catalog it returns, and from the first what that has lost.
func (a *archive) readOpened(p []byte, position int64) (n int, latest *Catalog, err error) {
	later := &a.catalog.later
	later.mu.RLock()
	defer later.mu.RUnlock()
	latest = cmp.Or(later.catalog, a.catalog)
	if same := a.in(later.catalog); same != nil {
		if n, err = same.store.ReadAt(p, position); err == nil {
			return n, latest, nil
		}
	}
	more, err := a.store.ReadAt(p[n:], position+int64(n))
	return n + more, latest, err
}

// in returns the same archive in another opening, which may be nil. It returns nil if that is in doubt.
func (a *archive) in(c *Catalog) *archive {
	if c == nil {
		return nil
	}
	namesakes := func(c *Catalog) []*archive {
		return slices.DeleteFunc(slices.Clone(c.archives), func(b *archive) bool { return b.stream.ID != a.stream.ID || b.stream.Bare != a.stream.Bare })
	}
	before, now := namesakes(a.catalog), namesakes(c)
	if len(now) != len(before) {
		return nil
	} else if same := now[slices.Index(before, a)]; a.stream.CheckedSize == 0 || same.stream.CheckedSize == a.stream.CheckedSize {
		return same
	}
	return nil
}

// reopen reports whether there is a later opening than the one that was tried, and makes one if that may help.
func (c *Catalog) reopen(tried *Catalog) bool {
	c.later.opening.Lock()
	defer c.later.opening.Unlock()
	if tried != cmp.Or(c.later.catalog, c) {
		return true
	} else if !c.later.isDue(tried.input) {
		return false
	}
	next := &Catalog{cache: c.cache}
	if c.input.Reopen(next); next.input == nil {
		return false
	}
	c.later.mu.Lock()
	defer c.later.mu.Unlock()
	if c.later.catalog = next; tried != c {
		tried.input.End()
	}
	return true
}
