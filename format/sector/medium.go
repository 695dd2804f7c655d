package sector

import (
	"cmp"
	"context"
	"io"
	"math"
	"runtime"
	"slices"
	"sync"
)

// lookAhead is how much of an archive a pipe must show before it is believed to
// be the archive, and not stale sectors at the start of another.
const lookAhead = 32 << 20

// A Medium is an input that holds archives, damaged or not.
type Medium struct {
	ctx      context.Context
	in       surface
	disk     *disk       // nil for a pipe
	tape     *tape       // nil but for a pipe
	copies   []extent    // the addresses of each copy
	numbered map[int]int // the index in disk of each numbered volume of the first copy
	crew     crew
	fixes    fixCache

	mu        sync.RWMutex
	sequence  bool // archives may follow one another
	gathering bool // every archive counts, wherever its sectors lie
	scanner   *scanner
	copy      int // being scanned
	scanned   bool
	found     map[identity]*archive
	pending   []*archive // found and not yet given out, by their first address
	refusal   error      // why an undamaged sector was not understood
	err       error      // of reading; it stops every scan
	ended     error      // what Next has ended with; a file's streams may yet need a scan
	cursor    int64      // the address after the archives given out
	current   *Stream    // the last of them
	healed    Healing    // of those before it
}

// NewMedium returns a Medium that reads a file, or the volumes of an archive in
// their order. Further copies of the same archive fill in what the first lacks.
// Bytes that cannot be read count as damage.
func NewMedium(ctx context.Context, volumes []Volume, copies ...[]Volume) *Medium {
	all := append([][]Volume{volumes}, copies...)
	d := newDisk(slices.Concat(all...))
	var stretches []extent
	for i := 0; len(all) > 0; i, all = i+len(all[0]), all[1:] {
		stretches = append(stretches, extent{d.starts[i], d.starts[i+len(all[0])]})
	}
	m := newMedium(ctx, d, stretches)
	for i, v := range volumes {
		if v.Number != 0 {
			if m.numbered == nil {
				m.numbered = map[int]int{}
			}
			m.numbered[v.Number] = i
		}
	}
	m.disk, m.sequence = d, len(copies) == 0 && m.numbered == nil
	return m
}

// NewImageMedium returns a Medium that gives every protected archive of which r
// holds a sector, however fragmented and mixed with other data.
func NewImageMedium(ctx context.Context, r io.ReaderAt, size int64) *Medium {
	m := NewMedium(ctx, []Volume{{ReaderAt: r, Size: size}})
	m.sequence, m.gathering = false, true
	return m
}

// NewPipeMedium returns a Medium that reads r once. What healing may need, about
// three spans, is kept in a temporary file.
func NewPipeMedium(ctx context.Context, r io.Reader) *Medium {
	t := &tape{ctx: ctx, in: r}
	t.held.Memory = lookAhead + 8<<20
	m := newMedium(ctx, t, []extent{{0, math.MaxInt64}})
	m.tape, m.sequence = t, true
	return m
}

func newMedium(ctx context.Context, in surface, copies []extent) *Medium {
	return &Medium{
		ctx: ctx, in: in, copies: copies, crew: newCrew(runtime.GOMAXPROCS(0)),
		scanner: newScanner(in, copies[0]), found: map[identity]*archive{},
	}
}

// Next returns the next archive, protected or not, and io.EOF after the last.
// On a pipe, the previous Stream must not be read any more. An input without
// any archive gives [format.ErrNotArchive], and one of the future
// [format.ErrVersion].
func (m *Medium) Next() (*Stream, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if err := cmp.Or(m.ended, m.err); err != nil {
		return nil, err
	}
	next, err := m.next()
	if m.ended = cmp.Or(m.err, err); m.ended != nil {
		return nil, m.ended
	}
	if m.current != nil {
		m.healed.add(m.current.healed())
	}
	m.current = next
	return next, nil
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

func (m *Medium) readErrors() (n int64) {
	if m.disk != nil {
		n, _ = m.disk.errors()
	}
	return n
}

// Close frees the Medium's memory and temporary files. It closes no input.
func (m *Medium) Close() error {
	m.fixes.close()
	if m.tape != nil {
		return m.tape.held.Close()
	}
	return nil
}

// discard lets a pipe drop the input before an address, less what the scanner
// may look back at.
func (m *Medium) discard(address int64) {
	if m.tape != nil {
		m.tape.held.Discard(address - maxSize)
	}
}

// Healing counts the damage that was met.
type Healing struct {
	BitsCorrected    int64 // by the Hamming code
	SectorsCorrected int64 // the sectors that those bits were in
	SectorsLost      int64 // missing, unreadable or beyond the Hamming code; data or parity
	SectorsRebuilt   int64 // from parity
	SectorsMoved     int64 // found away from their place, or in another copy
	ForeignBytes     int64 // by which the input is longer than the archive
	ReadErrors       int64
}

// Any reports whether there was any damage.
func (h Healing) Any() bool { return h != Healing{} }

func (h *Healing) add(more Healing) {
	h.BitsCorrected += more.BitsCorrected
	h.SectorsCorrected += more.SectorsCorrected
	h.SectorsLost += more.SectorsLost
	h.SectorsRebuilt += more.SectorsRebuilt
	h.SectorsMoved += more.SectorsMoved
	h.ForeignBytes += more.ForeignBytes
}
