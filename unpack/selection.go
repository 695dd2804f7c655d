package unpack

import (
	"context"
	"fmt"
	"strings"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/quote"
	"github.com/hamper-archive/hamper/unpack/internal/blocks"
	"github.com/hamper-archive/hamper/unpack/internal/match"
	"github.com/hamper-archive/hamper/unpack/internal/walk"
)

// A Selection picks entries by name. The zero value picks all.
//
// Globs are those of package [github.com/hamper-archive/hamper/format/glob]. One
// without a slash is tried on every element of a name. Whatever matches a
// directory matches all that is below it.
//
// When contents are read, a selected hard link whose target is not selected
// takes the target's place. To that end, a pipe is first copied to a temporary
// file, if there is room.
type Selection struct {
	// Members are names or globs. If there are any, only what they match is
	// picked, and one that matches nothing gives [ErrNoMatch]. One that is the
	// name of an entry, or of a directory above one, is not taken for a glob.
	Members []string
	// Exclude are globs of what is not picked. They match at any depth,
	// unless they start with "/" or "./".
	Exclude []string
}

// Stats count what was restored or written.
type Stats struct {
	Entries int64
	Bytes   int64 // the sum of their sizes
}

// A picker applies a Selection, and gives the entries their new names.
type picker struct {
	*match.Matcher
	strip  int
	rename func(string) string
	// learning says that the names could not be looked through beforehand.
	learning bool
}

func newPicker(s Selection, strip int, rename func(string) string) (*picker, error) {
	m, err := match.New(s.Members, s.Exclude)
	return &picker{Matcher: m, strip: strip, rename: rename}, err
}

// contents returns the job that delivers the picked entries with their contents.
func (p *picker) contents(ctx context.Context, src *Source, threads int) (job, error) {
	j := job{Options: walk.Options{Contents: blocks.Decode, Threads: threads}}
	if !p.All() || p.strip > 0 || p.rename != nil {
		j.Pick = p.pick
	}
	if p.All() {
		return j, nil
	}
	j.Indexed, j.partial = true, true
	if !p.HasGlobs() {
		_, err := src.seekableIfRoom(ctx) // A pipe that cannot be held is scanned.
		return j, err
	}
	return j, p.learn(ctx, src)
}

// learn looks through the names in src for those that a member spells exactly,
// if some member could also be a glob.
func (p *picker) learn(ctx context.Context, src *Source) error {
	if !p.HasGlobs() {
		return nil
	}
	if ok, err := src.seekableIfRoom(ctx); !ok {
		p.learning = true
		return err
	}
	// What is wrong with the archive is for the pass that follows to report.
	_, _ = listing(func(piece *walk.Piece) error {
		p.Learn(piece.Name)
		return nil
	}).run(ctx, src)
	return ctx.Err()
}

func (p *picker) pick(name string) (string, bool) {
	if p.learning {
		p.Learn(name)
	}
	if matched := p.Match(name); !matched || name == "" {
		return name, matched
	}
	for range p.strip {
		_, rest, _ := strings.Cut(name, "/")
		if name = strings.TrimLeft(rest, "/"); name == "" {
			return "", false
		}
	}
	if p.rename != nil {
		name = p.rename(name)
	}
	return name, name != ""
}

// unmatched returns the error for the members that matched nothing, or too much.
func (p *picker) unmatched() error {
	if len(p.Mistaken) > 0 {
		return fmt.Errorf("%s: taken for a glob before that very name came; it needs a file instead of a pipe, or more temporary space", quoteAll(p.Mistaken))
	}
	missing := p.Unmatched()
	if len(missing) == 0 {
		return nil
	}
	return fmt.Errorf("%s: %w", quoteAll(missing), ErrNoMatch)
}

func quoteAll(names []string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = quote.Path(name)
	}
	return strings.Join(quoted, ", ")
}

// plain returns the entry of a piece as users see it: holes are just zeros.
func plain(p *walk.Piece) format.Entry {
	e := p.Entry
	e.Sparse, e.Extents = false, nil
	return e
}

// A quota holds entries to a MaxSize.
type quota struct {
	limit, used int64
	entry       int64 // of used, the current entry's part
}

// entryCost is the least that an entry counts, so that many empty ones add up.
const entryCost = 512

// piece must be called before a piece is written.
func (m *quota) piece(p *walk.Piece) error {
	if p.First {
		m.entry = 0
	}
	more := max(entryCost, p.Size, p.Before+p.Length, m.entry) - m.entry
	m.entry += more
	return m.add(more)
}

func (m *quota) add(n int64) error {
	if m.limit <= 0 {
		return nil
	}
	if n > m.limit-m.used {
		return fmt.Errorf("%w of %d bytes", ErrTooLarge, m.limit)
	}
	m.used += n
	return nil
}
