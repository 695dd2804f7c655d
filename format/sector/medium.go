package sector

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector/internal/decide"
	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/heal"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
	"github.com/hamper-archive/hamper/format/sector/internal/surface"
	"github.com/hamper-archive/hamper/format/spool"
)

// A Volume is one file of an archive. If its ReaderAt has a method Uncache(), that
// is called before a sector is asked for again, and should make further reads go
// past any cache.
type Volume struct {
	io.ReaderAt
	Size int64
	// Number counts the volumes from 1. Zero means that the file is not one of a set.
	Number int
}

// Options adjust a [Medium].
type Options struct {
	// Archive, if not nil, makes only the archives with that id count. It is how one
	// of the candidates of an [*AmbiguousError] is read.
	Archive *format.ID
	// Retries is how often a sector that is needed and cannot be had is asked for
	// again. Zero means twice, and a negative number never.
	Retries int
	// Device says that what follows the last archive is unused, and need not be read.
	Device bool
	// Seekable has armor in a file decoded to a temporary file. Otherwise the
	// archives in it are read as from a pipe.
	Seekable bool
	// Mending, if not nil, is called before and after both codes of a stripe are decoded
	// together, which is slow. It is told how many bytes of the archive that has come to,
	// and of how many. Calls come from any goroutine, one at a time.
	Mending func(done, total int64)
}

// A Medium is an input that holds archives, damaged or not, binary or armored.
type Medium struct {
	ctx       context.Context
	options   Options
	in        surface.Surface
	finder    finder
	files     *files // nil for a pipe
	cache     *heal.Cache
	decoded   *spool.Buffer // of the texts that can be read in any order; that of outer, if there is one
	armored   int           // how often it has been decoded from text
	outer     *Medium       // that holds the text, if it has
	parts     *partStarts   // of that text
	endsTwice bool          // that text has an end marker that follows no begin marker
	binary    extent.Set    // what the scan has found to be no text
	others    extent.Set    // the extents of the archives that are not chosen
	misread   atomic.Int64  // reads of unprotected archives that gave wrong bytes, and then right ones

	next   sync.Mutex // held by Next, and guards:
	latest *decide.Archive
	stream *Stream // of latest, unless that is text
	text   *Medium // of latest, while it has archives left
	ended  error

	mu      sync.Mutex
	current *Stream // what Next gave last
	healed  Healing // of the streams before it
	closers []io.Closer
}

// A finder takes an input through the stages locate and decide.
type finder interface {
	// next returns the next archive, text or refusal. After the last, it returns nil.
	next() (*decide.Archive, error)
	// attach gives the Stream of the latest archive the means to find out what is not known yet.
	attach(*Stream, *heal.Config)
	// text returns the text of the latest archive.
	text(*decide.Archive) io.Reader
	// rest returns what is known to follow the latest archive, and up to which address there is input.
	rest() (order []*decide.Archive, end int64)
}

// startOfNext returns the address of the next archive that is no refusal, or else up to which there is input.
func (m *Medium) startOfNext() int64 {
	order, end := m.finder.rest()
	if i := slices.IndexFunc(order, func(a *decide.Archive) bool { return a.Kind != locate.LeftOut }); i >= 0 {
		return order[i].Extent.Start
	}
	return end
}

func newMedium(ctx context.Context) *Medium {
	return &Medium{ctx: ctx, cache: heal.NewCache(), decoded: new(spool.Buffer)}
}

// NewMedium returns a Medium that reads a file, or the volumes of an archive in
// their order. Further copies of the same archive fill in what the first lacks.
// Bytes that cannot be read count as damage.
func NewMedium(ctx context.Context, volumes []Volume, copies ...[]Volume) *Medium {
	m := newMedium(ctx)
	m.files = newFiles(m, append([][]Volume{volumes}, copies...))
	m.in, m.finder = m.files.surface, m.files
	return m
}

// NewImageMedium returns a Medium that gives every protected archive of which r
// holds a sector, however fragmented and mixed with other data.
func NewImageMedium(ctx context.Context, r io.ReaderAt, size int64) *Medium {
	m := NewMedium(ctx, []Volume{{ReaderAt: r, Size: size}})
	m.files.image = true
	return m
}

// NewPipeMedium returns a Medium that reads r once. What healing may need, about
// three spans, is kept in a temporary file.
func NewPipeMedium(ctx context.Context, r io.Reader) *Medium {
	m := newMedium(ctx)
	p := &pipe{m: m, surface: surface.NewPipe(ctx, r, pipeMemory)}
	m.in, m.finder, m.closers = p.surface, p, []io.Closer{p.surface}
	return m
}

// SetOptions must be called before Next, if at all.
func (m *Medium) SetOptions(o Options) { m.options = o }

func (m *Medium) retries() int { return max(cmp.Or(m.options.Retries, 2), 0) }

// Next returns the next archive, protected or not, and io.EOF after the last.
// On a pipe, the previous Stream must not be read any more. An input without
// any archive gives [format.ErrNotArchive], one of the future [format.ErrVersion],
// and one in which several archives claim one place an [*AmbiguousError].
func (m *Medium) Next() (*Stream, error) {
	m.next.Lock()
	defer m.next.Unlock()
	if m.ended != nil {
		return nil, m.ended
	}
	s, err := m.advance()
	if m.ended = err; err != nil {
		return nil, err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.current != nil {
		m.healed.add(m.current.healed())
	}
	m.current = s
	return s, nil
}

func (m *Medium) advance() (*Stream, error) {
	for {
		if m.text != nil {
			s, err := m.text.Next()
			searching := m.options.Archive != nil || m.isImage()
			if err == nil {
				return s, nil
			} else if !errors.Is(err, io.EOF) && (!searching || !errors.Is(err, format.ErrNotArchive)) {
				return nil, m.refusal(err)
			}
			m.leaveText()
		}
		a, err := m.finder.next()
		if err != nil {
			return nil, err
		}
		start := m.startOf(a)
		if m.stream != nil {
			m.stream.foreign.Store(m.foreignBytes(m.stream, start, a == nil))
			m.stream.cutShort.Store(a != nil && a.Kind != locate.Sectors && a.Err == nil && a.Extent.Start < m.latest.Extent.End)
		}
		switch m.latest, m.stream = a, nil; {
		case a == nil && m.current != nil:
			return nil, io.EOF
		case a == nil:
			return nil, m.nothing()
		case a.Err != nil:
			return nil, m.refusal(a.Err)
		case a.Kind == locate.BeginMarker:
			if m.text, err = m.openText(m.finder.text(a), m.seeksInText(), m.decoded); err != nil {
				return nil, err
			}
			if m.text.endsTwice = a.EndsTwice; m.text.files != nil { // It stays open, and must not add to the memory.
				m.text.cache = m.cache
			}
			m.mu.Lock()
			m.closers = append(m.closers, m.text)
			m.mu.Unlock()
		default:
			m.stream, err = m.open(a, start)
			return m.stream, m.refusal(err)
		}
	}
}

// leaveText lets go of the latest text, unless its archives can still be read.
func (m *Medium) leaveText() {
	if m.text.files == nil {
		m.text.Close()
		m.mu.Lock()
		m.closers = slices.Delete(m.closers, len(m.closers)-1, len(m.closers))
		m.mu.Unlock()
	}
	m.text = nil
}

// refusal completes an error, which may be nil, about the latest archive or text.
func (m *Medium) refusal(err error) error {
	if e, ok := errors.AsType[*AmbiguousError](err); ok && m.text != nil {
		placeIn(m.latest.Extent, e.Candidates)
	}
	unread, _ := m.finder.rest()
	return m.withUnread(err, unread)
}

func (m *Medium) isImage() bool { return m.files != nil && m.files.image }

// seeksInText reports whether armor is decoded to a temporary file, to be read in any order.
func (m *Medium) seeksInText() bool {
	return m.files != nil && (m.options.Seekable || m.files.image || len(m.files.copies) > 1)
}

// startOf returns the address where the next archive should start, if nothing was
// damaged; without one, where the input ends.
func (m *Medium) startOf(a *decide.Archive) int64 {
	switch before := m.latest; {
	case a == nil:
		return m.startOfNext()
	case m.options.Archive != nil || m.isImage():
		return max(a.Range.Start, 0)
	case before == nil:
		return 0
	case a.Kind == locate.Blocks && before.Kind == locate.Blocks && before.Length == 0:
		return a.Extent.Start // The one before is read up to here, and no block may be read twice.
	case a.Kind != locate.Sectors && a.Range.Start == a.Extent.Start || before.Kind == locate.BeginMarker:
		return max(a.Range.Start, min(before.Extent.End, a.Extent.Start))
	default:
		return max(min(before.Range.End, a.Extent.Start), before.Extent.End)
	}
}

// foreignBytes returns by how much the room up to an address is larger than an archive.
func (m *Medium) foreignBytes(s *Stream, end int64, isLast bool) int64 {
	switch {
	case m.options.Archive != nil || m.isImage() || m.options.Device && isLast:
		return 0
	case s.archive == nil:
		return max(end-s.start-cmp.Or(s.end, s.found.Size()), 0)
	case m.files != nil && m.files.areVolumesOf(s.found) && len(m.files.order) == 1:
		return m.files.surplus(s.archive.Layout())
	}
	return max(end-s.start-s.archive.Sectors()*s.archive.Size(), 0)
}

// nothing explains why no archive was found.
func (m *Medium) nothing() error {
	if cause := m.ReadError(); cause != nil && m.outer == nil {
		return fmt.Errorf("no archive in what could be read: %w", cause)
	}
	if id := m.options.Archive; id != nil {
		return fmt.Errorf("%w with the id %v", format.ErrNotArchive, id)
	}
	return format.ErrNotArchive
}

// counts reports whether a run is among those that were chosen.
func (m *Medium) counts(r *locate.Run) bool {
	return m.options.Archive == nil || r.Kind.IsMarker() || r.Kind != locate.LeftOut && r.ID == *m.options.Archive
}

// groupChosen returns the archives that the chosen runs make, less those that an archive of another id stores.
func (m *Medium) groupChosen(runs []*locate.Run, scanned extent.Extent) []*decide.Archive {
	if m.parts != nil {
		m.parts.mark(runs)
	}
	isOther := func(r *locate.Run) bool { return !m.counts(r) }
	if m.others = nil; !slices.ContainsFunc(runs, isOther) {
		return m.group(runs, m.options.Archive != nil)
	}
	var contents extent.Set
	contents, m.others = decide.Stored(m.group(runs, false), m.counts, m.input(scanned))
	return m.group(slices.DeleteFunc(slices.Clone(runs), func(r *locate.Run) bool {
		return isOther(r) || contents.Shared(r.Extent()) == r.Extent().Size()
	}), true)
}

// group returns the archives that some runs make.
func (m *Medium) group(runs []*locate.Run, chosen bool) []*decide.Archive {
	in := m.input(extent.Extent{})
	in.Chosen = chosen
	if archives := decide.Group(runs, in); !m.correctVotes(archives, runs) {
		return archives
	}
	return decide.Group(runs, in)
}

// correctVotes gives the runs of each archive that rests on a small vote the identity that its
// checksums bear out. It reports whether that has changed any.
func (m *Medium) correctVotes(archives []*decide.Archive, runs []*locate.Run) bool {
	attested := map[geometry.Identity]geometry.Identity{}
	for _, a := range archives {
		if !a.RestsOnSmallVote() {
			continue
		} else if id := m.healing(a).AttestedIdentity(); id != a.Identity {
			attested[a.Identity] = id
		}
	}
	for _, r := range runs {
		if id, ok := attested[r.Identity]; ok && r.Damaged {
			r.SetIdentity(id)
		}
	}
	return len(attested) > 0
}

// healing returns an archive for the stage decide to look into.
func (m *Medium) healing(a *decide.Archive) *heal.Archive {
	return heal.New(m.ctx, m.config(a, a.Range.Start), slices.Concat(a.Runs, a.Copies))
}

// input describes the scanned addresses to the stage decide.
func (m *Medium) input(scanned extent.Extent) decide.Input {
	var healed *heal.Archive
	var of *decide.Archive
	in := decide.Input{
		Extent: scanned, Others: m.others, Armored: m.armored > 0, EndsTwice: m.endsTwice, Chosen: m.options.Archive != nil, Device: m.options.Device,
		Peek:     func(address, n int64) []byte { return surface.Peek(m.in, address, n) },
		Confirms: func(a *decide.Archive) bool { return m.healing(a).IsConfirmed() },
		FullSize: m.fullSizeOf,
		Gaps:     m.gapsIn,
		HoldsChosen: func(text extent.Extent) bool {
			return len(m.candidatesIn(text, m.options.Archive)) > 0
		},
		Heal: func(a *decide.Archive, e extent.Extent) ([]byte, bool) {
			if a != of {
				healed, of = m.healing(a), a
			}
			b := make([]byte, e.Size())
			n, err := healed.Read(b, e.Start, true)
			return b[:n], err == nil || errors.Is(err, io.EOF) && a.Length != 0
		},
	}
	if m.files != nil && len(m.files.numbered) > 1 {
		in.Volumes = m.files.endOfVolumes
	}
	return in
}

// config tells the stage heal of an archive that should start at an address.
func (m *Medium) config(a *decide.Archive, start int64) heal.Config {
	c := heal.Config{Identity: a.Identity, Length: a.Length, In: m.in, Cache: m.cache, Mending: m.options.Mending}
	if a.Rival != nil && !a.Rival.Recoverable {
		c.RivalLacks = max(a.Rival.Lacks(), 1)
	}
	if a.KnownLost { // It must not heal after all from what stands elsewhere.
		start = a.Range.Start
	}
	c.Home = func(position int64) int64 { return start + position*a.Shape.Size() }
	if m.files != nil {
		// A single volume may hold further archives, which are not at home in the place of the first.
		if c.Retries = m.retries(); m.files.areVolumesOf(a) && (len(m.files.numbered) > 1 || start <= 0) {
			c.Home = func(position int64) int64 { return m.files.home(a.Geometry, position) }
		}
	}
	return c
}

// open returns the Stream of an archive that should start at an address.
func (m *Medium) open(a *decide.Archive, start int64) (*Stream, error) {
	c := m.config(a, start)
	s := &Stream{m: m, found: a, start: start, limit: a.Range.End, suspect: m.suspectIn(a, c.Home(0))}
	if a.Length == 0 {
		s.limit = m.startOfNext()
	}
	if m.finder.attach(s, &c); a.Kind != locate.Sectors {
		return s, nil
	}
	if c.Locate != nil {
		s.archive = heal.New(m.ctx, c, nil)
		return s, nil
	}
	s.archive = heal.New(m.ctx, c, slices.Concat(a.Runs, a.Copies))
	if n, err := s.archive.Differing(a.Copies); n > 0 || err != nil {
		return nil, cmp.Or(err, fmt.Errorf("%w: they share the id %v, but not their contents", ErrDifferent, a.ID))
	}
	if hides, err := m.hidesAnother(a, s.archive); hides || err != nil {
		return nil, cmp.Or(err, m.ambiguous(a, a))
	}
	return s, nil
}

// Healed sums up the damage that reading has met so far.
func (m *Medium) Healed() Healing {
	m.mu.Lock()
	defer m.mu.Unlock()
	h := m.healed
	if m.current != nil {
		h.add(m.current.healed())
	}
	h.ReadErrors = m.readErrors()
	return h
}

func (m *Medium) readErrors() int64 {
	if m.outer != nil {
		return m.outer.readErrors()
	} else if m.files == nil {
		return 0
	}
	return m.files.surface.Failures(m.files.used.Load()) + m.misread.Load()
}

// ReadError returns the first error of the input, if some of its bytes have stayed unreadable, and else nil.
func (m *Medium) ReadError() error {
	if m.outer != nil {
		return m.outer.ReadError()
	} else if m.files != nil {
		if bad, cause := m.files.surface.Unreadable(); len(bad) > 0 {
			return cause
		}
	}
	return nil
}

// Regain asks again for a few of the bytes that have stayed unreadable, others at each call, and reports
// whether any have come since the last. A new Medium of the same input may then read what this one has lost.
func (m *Medium) Regain() bool { return m.files != nil && m.files.surface.Probe() }

// Close frees the Medium's memory and temporary files. It closes no input.
func (m *Medium) Close() error {
	m.cache.Close()
	m.mu.Lock()
	defer m.mu.Unlock()
	var errs []error
	if m.outer == nil {
		errs = append(errs, m.decoded.Close())
	}
	for _, c := range m.closers {
		errs = append(errs, c.Close())
	}
	return errors.Join(errs...)
}
