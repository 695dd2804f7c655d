package sector

import (
	"io"
	"math"
	"slices"
	"sync"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector/internal/decide"
	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/heal"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
	"github.com/hamper-archive/hamper/format/sector/internal/surface"
)

// lookAhead is how much of a pipe, from the start of an archive on, is scanned before
// the archive is read; four times as much if it is badly damaged. Only tests change it.
var lookAhead int64 = usualLookAhead

const (
	usualLookAhead = 32 << 20
	// steps is how often the input is decided on while one look-ahead is scanned.
	steps = 8
	// pipeMemory holds all that an undamaged input needs.
	pipeMemory = usualLookAhead + usualLookAhead/2 + format.MaxBlockSize + 2*locate.LookBack
	// giveUp is how much of a pipe may hold no sign of an archive.
	giveUp = 1 << 30
)

// pipe is the finder of an input that comes once. It decides on a window, again
// and again. An archive that reaches beyond the window is open: it is read while
// its sectors come, and it is a late error if the next decision goes against it.
type pipe struct {
	m       *Medium
	surface *surface.Pipe

	mu      sync.Mutex // guards the rest, and is held while the input is waited for
	scanner *locate.Scanner
	window  extent.Extent     // of the last decision
	queue   []*decide.Archive // what that has left to be read
	given   *decide.Archive   // the latest
	before  *decide.Archive   // the one before it
	open    *openArchive      // given, if it is open
}

// An openArchive follows the finds of an archive that is being read.
type openArchive struct {
	*decide.Archive
	stream *Stream     // nil for text
	run    *locate.Run // of its last find
	seen   int64       // the address after that find
	end    int64       // where it ends, as far as that is known
	closed bool        // text has met a binary archive
}

func (p *pipe) next() (*decide.Archive, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.scanner == nil {
		p.scanner = locate.NewScanner(p.surface, extent.Extent{End: math.MaxInt64})
		p.scanner.Found, p.scanner.LookAhead = p.found, lookAhead
	}
	wasOpen := p.open
	if err := p.leave(); err != nil {
		return nil, err
	}
	p.open = nil
	for ; wasOpen != nil || !p.ready(); wasOpen = nil {
		if p.given == nil && len(p.scanner.Runs) == 0 && p.scanner.At() > giveUp {
			return nil, nil
		}
		if err := p.decide(wasOpen); err != nil {
			return nil, err
		}
	}
	if len(p.queue) == 0 {
		return nil, nil
	}
	a := p.queue[0]
	p.before, p.given, p.queue = p.given, a, p.queue[1:]
	followed := p.m.startOfNext() < p.window.End && a.Kind != locate.Sectors
	if a.Err == nil && !p.isComplete() && !followed && (a.Length == 0 || a.Range.End+lookAhead/2 > p.window.End) {
		p.open = &openArchive{Archive: a, run: a.Runs[0], seen: a.Extent.End, end: a.Range.End}
	}
	return a, nil
}

// isComplete reports whether the last decision has seen the end of the input.
func (p *pipe) isComplete() bool { return p.scanner.Done() && p.window.End == p.scanner.At() }

// ready reports whether the last decision has seen enough to tell what comes next.
func (p *pipe) ready() bool {
	return p.isComplete() || len(p.queue) > 0 && p.hasSeenEnough(p.queue[0])
}

func (p *pipe) hasSeenEnough(a *decide.Archive) bool {
	ahead := p.window.End - a.Extent.Start
	return ahead >= lookAhead && (a.Recoverable || a.Bytes >= lookAhead/2 || ahead >= 4*lookAhead)
}

// leave scans past the end of the open archive, if there is one.
func (p *pipe) leave() error {
	for o := p.open; o != nil && !p.scanner.Done() && p.scanner.At() < o.end+lookAhead/2; {
		p.surface.Discard(o.seen - locate.LookBack)
		if err := p.scanner.ScanTo(p.scanner.At() + lookAhead/steps); err != nil {
			return err
		}
	}
	if p.open != nil && p.open.stream != nil && p.open.stream.archive != nil {
		p.open.stream.archive.Finish()
	}
	return nil
}

// checkRest goes through the rest of the latest archive, and returns an error if a
// sector of it needed correcting.
func (p *pipe) checkRest() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if err := p.leave(); err != nil || !p.scanner.Corrected {
		return err
	}
	return surface.ErrNeedsFile
}

// decide scans a little more, and applies the rule to all from the latest archive on.
func (p *pipe) decide(wasOpen *openArchive) error {
	keep := p.scanner.At() - 4*lookAhead
	if p.given != nil {
		p.window.Start, keep = p.given.Extent.Start, max(keep, min(p.given.Extent.End, p.scanner.At()))
	}
	if len(p.queue) > 0 {
		keep = min(keep, p.queue[0].Extent.Start)
	}
	if p.surface.Discard(keep - locate.LookBack); p.given == nil {
		p.window.Start = max(p.window.Start, keep)
	}
	p.scanner.Forget(p.window.Start)
	p.m.binary = p.m.binary.From(p.window.Start)
	step := lookAhead / steps
	if len(p.queue) > steps { // Each of many small archives is decided on again at every step.
		step = lookAhead / 2
	}
	if err := p.scanner.ScanTo(max(p.scanner.At()+step, lookAhead)); err != nil {
		return err
	}
	p.window.End = p.scanner.At()
	all := p.m.groupChosen(p.scanner.Runs, p.window)
	in := p.m.input(p.window)
	in.Partial = !p.scanner.Done()
	order, candidates, err := decide.Order(all, in)
	if err != nil {
		return err
	}
	if a := p.given; a != nil {
		if rivals := p.rivals(order, wasOpen); len(rivals) > 0 || len(order) == 0 {
			return p.m.ambiguous(append([]*decide.Archive{a}, rivals...)...)
		}
		if a.Kind == locate.BeginMarker && order[0].EndOfMarkers() > endOfRead(a, wasOpen) { // What ended it was damage.
			return surface.ErrNeedsFile
		}
		// Open text is read past the archives that are not chosen, and so may have been several.
		for wasOpen != nil && len(order) > 1 && a.Kind == locate.BeginMarker && order[1].Kind == a.Kind && order[1].Extent.Start < wasOpen.end {
			order = order[1:]
		}
		p.given, p.m.latest, order = order[0], order[0], order[1:]
	}
	if p.queue = order; len(candidates) == 0 {
		return nil
	}
	// What is in doubt at the window's far end may yet be settled.
	if first := candidates[0]; first == p.given || !in.Partial || first == order[0] && p.hasSeenEnough(first) {
		return p.m.ambiguousAmong(order, candidates)
	}
	p.queue = order[:max(slices.Index(order, candidates[0]), 0)]
	return nil
}

// endOfRead returns the address up to which a text was read.
func endOfRead(text *decide.Archive, wasOpen *openArchive) int64 {
	switch {
	case wasOpen == nil:
		return text.Extent.End
	case wasOpen.closed:
		return wasOpen.end
	}
	return math.MaxInt64
}

// rivals returns what a new decision holds against the way that the latest archive was read.
func (p *pipe) rivals(order []*decide.Archive, wasOpen *openArchive) []*decide.Archive {
	if len(order) == 0 {
		return nil
	}
	switch was, is := p.given, order[0]; {
	case is.Kind != was.Kind || is.Identity != was.Identity || was.Length != 0 && is.Length != was.Length:
		return order[:1]
	case p.before != nil && p.before.Kind <= locate.Blocks && p.before.Range.Start == is.Range.Start:
		return []*decide.Archive{p.before}
	case wasOpen == nil || is.Kind != locate.Sectors || p.m.options.Archive != nil:
	case is.Repeats > 0 && is.MayHealTwice(): // Its repeats can no longer be compared. Where fewer differ, the digest tells whether they were mixed in.
		return order[:1]
	case !is.Recoverable && wasOpen.seen > is.Extent.End: // It has taken the sectors of its next time.
		return slices.DeleteFunc(slices.Clone(order[1:]), func(a *decide.Archive) bool { return a.Identity != is.Identity })
	}
	return nil
}

// found passes a find on to the open archive, if it is one of its own.
func (p *pipe) found(r *locate.Run, slots extent.Extent) {
	p.m.noteBinary(r, slots)
	o, at := p.open, r.Addresses(slots)
	switch {
	case o == nil || o.closed || !p.m.counts(r):
	case o.Kind == locate.BeginMarker:
		if o.closed = !r.Kind.IsMarker(); o.closed {
			o.seen, o.end = at.Start, at.Start
		}
	case r.Kind != o.Kind || r.Identity != o.Identity:
	case r.Kind == locate.Blocks:
		if r == o.run || o.run.Length == 0 && slots.Start >= o.run.Slots.Hull().End {
			o.run, o.seen, o.end = r, at.End, at.End
		}
	default:
		l := o.stream.archive.Layout()
		if l.Length != 0 && (r.Length != 0 && r.Length != l.Length || r.Origin >= o.end && l.Spread == 0) {
			return
		}
		o.stream.archive.Place(r, slots)
		l = o.stream.archive.Layout()
		o.seen, o.end = at.End, max(at.End, r.Origin+l.Total/r.Step*l.Size())
	}
}

func (p *pipe) rest() ([]*decide.Archive, int64) { return p.queue, p.window.End }

func (p *pipe) attach(s *Stream, c *heal.Config) {
	o := p.open
	if s.release = func(off int64) { p.release(s, o, off) }; o == nil {
		return
	}
	if o.stream = s; o.Kind == locate.Blocks {
		s.await = func(end int64) (limit int64, err error) {
			p.mu.Lock()
			defer p.mu.Unlock()
			if err := p.scanner.ScanTo(end); o.run.Length == 0 || err != nil {
				return math.MaxInt64, err
			}
			return o.run.Origin + o.run.Length, nil
		}
		return
	}
	c.Await = func(awaited func() int64) error {
		p.mu.Lock()
		defer p.mu.Unlock()
		// The slack allows for inserted bytes.
		size, slack := c.Size(), max(lookAhead, c.Span*c.Size()/8)
		for due := awaited(); due > 0 && (p.scanner.At()-o.Extent.Start-slack)/size < due; due = awaited() {
			if err := p.scanner.ScanTo(p.scanner.At() + lookAhead/128); err != nil {
				return err
			} else if p.scanner.Done() {
				s.archive.Finish()
			}
		}
		return nil
	}
}

// release lets go of what an open archive no longer needs.
func (p *pipe) release(s *Stream, o *openArchive, off int64) {
	if o == nil {
		return
	}
	address, moved := s.start+off, true
	if s.archive != nil {
		address, moved = s.archive.Release(off)
	}
	if moved {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.surface.Discard(min(address, o.seen) - locate.LookBack)
	}
}

func (p *pipe) text(a *decide.Archive) io.Reader {
	if p.open == nil {
		return p.m.textAt(a.Extent)
	}
	return &openText{p, p.open, p.m.textAt(a.Extent)}
}

// openText is text whose end is not known yet.
type openText struct {
	pipe *pipe
	open *openArchive
	*textSection
}

func (t *openText) Read(b []byte) (int, error) {
	t.pipe.mu.Lock()
	defer t.pipe.mu.Unlock()
	t.pipe.surface.Discard(t.Start - locate.LookBack)
	if err := t.pipe.scanner.ScanTo(t.Start + int64(len(b)) + locate.LookBack); err != nil {
		return 0, err
	}
	if !t.open.closed {
		t.open.seen, t.open.end = t.Start, t.pipe.scanner.At()
	}
	t.End = t.open.end
	return t.textSection.Read(b)
}
