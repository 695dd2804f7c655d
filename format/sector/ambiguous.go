package sector

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector/internal/decide"
	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/heal"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
)

// ErrAmbiguous is the class of every [*AmbiguousError].
var ErrAmbiguous = errors.New("several archives claim one place")

// An AmbiguousError says that an input holds archives of which nothing tells which is
// meant, as when one was written over another. [Options] can choose one by its id.
// It is of the classes [ErrAmbiguous] and [format.ErrCorrupt].
type AmbiguousError struct{ Candidates []Candidate }

// A Candidate is an archive in an ambiguous input: one of those that claim one place, or any other that is not read.
type Candidate struct {
	ID        format.ID
	Offset    int64 // in the input, of the first byte that is left of it; in armor, an estimate
	Size      int64 // of the undamaged archive; the least possible if its end is lost
	State     CandidateState
	Protected bool
	Armored   bool
}

// A CandidateState is what the sectors or blocks that were found suffice for.
type CandidateState string

// The states of a [Candidate].
const (
	Whole        CandidateState = "whole"
	Recoverable  CandidateState = "recoverable"
	Doubtful     CandidateState = "perhaps recoverable" // if its bit errors can be mended
	BeyondRepair CandidateState = "beyond repair"
	NotYetRead   CandidateState = "not read to its end" // in a pipe
)

// String describes the candidate in one line.
func (c Candidate) String() string {
	text := fmt.Sprintf("%v at offset %d, %d bytes, %s", c.ID, c.Offset, c.Size, c.State)
	if c.Armored {
		text += ", armored"
	}
	return text
}

// Error names the first few candidates.
func (e *AmbiguousError) Error() string { return ErrAmbiguous.Error() + ": " + firstFew(e.Candidates) }

func firstFew(candidates []Candidate) string {
	const shown = 4
	var parts []string
	for _, c := range candidates[:min(len(candidates), shown)] {
		parts = append(parts, c.String())
	}
	if more := len(candidates) - shown; more > 0 {
		parts = append(parts, fmt.Sprintf("%d more", more))
	}
	return strings.Join(parts, "; ")
}

// Unwrap returns the error's classes.
func (e *AmbiguousError) Unwrap() []error { return []error{ErrAmbiguous, format.ErrCorrupt} }

// ambiguous returns the error that lists some archives.
func (m *Medium) ambiguous(archives ...*decide.Archive) error {
	if i := slices.IndexFunc(archives, func(a *decide.Archive) bool { return a.Kind == locate.LeftOut }); i >= 0 {
		return archives[i].Err
	}
	return &AmbiguousError{m.candidates(archives)}
}

// ambiguousAmong is ambiguous for some of the archives in an order, none of which will be read.
func (m *Medium) ambiguousAmong(order, doubted []*decide.Archive) error {
	isDoubted := map[*decide.Archive]bool{}
	for _, a := range doubted {
		isDoubted[a] = true
	}
	return m.withUnread(m.ambiguous(doubted...), slices.DeleteFunc(slices.Clone(order), func(a *decide.Archive) bool { return isDoubted[a] }))
}

// withUnread names, in the refusal that ends reading, the archives that could be chosen instead.
func (m *Medium) withUnread(err error, unread []*decide.Archive) error {
	classes := []error{format.ErrCorrupt, format.ErrVersion, format.ErrUnsupported, format.ErrNotArchive}
	if !slices.ContainsFunc(classes, func(class error) bool { return errors.Is(err, class) }) {
		return err
	}
	candidates := slices.DeleteFunc(m.candidates(unread), func(c Candidate) bool { return c.State == BeyondRepair })
	if e, ok := errors.AsType[*AmbiguousError](err); ok {
		e.Candidates = append(e.Candidates, candidates...)
		slices.SortStableFunc(e.Candidates, func(a, b Candidate) int { return cmp.Compare(a.Offset, b.Offset) })
	} else if len(candidates) > 0 {
		return fmt.Errorf("%w; not read unless chosen by id: %s", err, firstFew(candidates))
	}
	return err
}

func (m *Medium) candidates(archives []*decide.Archive) (candidates []Candidate) {
	var begun *decide.Archive
	for _, a := range archives {
		switch a.Kind {
		case locate.LeftOut:
		case locate.BeginMarker:
			text := a.Extent
			if a.Runs[0].Kind == locate.EndMarker { // Its text lies before it.
				text.Start = min(text.Start, cmp.Or(begun, archives[0]).Extent.Start)
			} else {
				begun = a
			}
			candidates = append(candidates, m.candidatesIn(text, m.options.Archive)...)
		default:
			candidates = append(candidates, m.candidate(a))
		}
	}
	return candidates
}

func (m *Medium) candidate(a *decide.Archive) Candidate {
	c := Candidate{ID: a.ID, Offset: a.Extent.Start, Size: a.Size(), State: BeyondRepair, Protected: a.Kind == locate.Sectors, Armored: m.armored > 0}
	p, piped := m.finder.(*pipe)
	switch {
	case a.RestsOnSmallVote() && !m.heals(a): // Only healing bears out the id that such a vote gives.
	case a.Recoverable && a.Damaged > 0:
		c.State = Doubtful
	case a.Recoverable && a.Bytes == c.Size:
		c.State = Whole
	case a.Recoverable:
		c.State = Recoverable
	case piped && !p.scanner.Done() && (a.Length == 0 || a.Range.End > p.scanner.At()):
		c.State = NotYetRead
	}
	return c
}

// heals reports whether all the stream of a small archive can be had.
func (m *Medium) heals(a *decide.Archive) bool {
	_, ok := m.input(extent.Extent{}).Heal(a, extent.Of(0, a.Length))
	return ok
}

// hidesAnother reports whether the runs of an archive are of two that have one identity and length.
func (m *Medium) hidesAnother(a *decide.Archive, healed *heal.Archive) (bool, error) {
	if a.MayHideAnother(a.Repeats / a.Shape.Size()) {
		if n, err := healed.Differing(a.Runs); a.MayHideAnother(n) || err != nil {
			return true, err
		}
	}
	const compared = 128 // bytes at the end of a stream, which depend on all others by the digest
	var ends [][]byte
	for _, r := range a.Sufficient() {
		c, end := m.config(a, r.Origin), make([]byte, min(compared, a.Length))
		c.Retries, c.Home = 0, func(int64) int64 { return -1 }
		if n, _ := heal.New(m.ctx, c, []*locate.Run{r}).Read(end, a.Length-int64(len(end)), true); n == len(end) { // Reading will meet any error again.
			ends = append(ends, end)
		}
	}
	return len(ends) == 2 && !bytes.Equal(ends[0], ends[1]), nil
}

// candidatesIn lists the archives in a text, as far as that can still be read. The id may be nil.
func (m *Medium) candidatesIn(text extent.Extent, id *format.ID) (candidates []Candidate) {
	m.lookInto(text, m.files != nil, id, func(inner *Medium) {
		s, err := inner.Next()
		for ; err == nil; s, err = inner.Next() {
			candidates = append(candidates, inner.candidate(s.found))
		}
		if e, ok := errors.AsType[*AmbiguousError](err); ok {
			candidates = append(candidates, e.Candidates...)
		}
	})
	placeIn(text, candidates)
	return candidates
}

// placeIn turns offsets in decoded bytes into addresses in their text, by the lines that a writer makes.
func placeIn(text extent.Extent, candidates []Candidate) {
	for i, c := range candidates {
		candidates[i].Offset = min(text.Start+c.Offset/lineBytes*lineSize, text.End-1)
	}
}
