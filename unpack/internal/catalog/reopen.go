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
	} else if !tried.input.Regain() {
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
