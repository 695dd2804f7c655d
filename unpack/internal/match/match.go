// Package match selects the entries of an archive by name.
package match

import (
	"errors"
	"fmt"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
)

// ErrPattern is the class of malformed globs.
var ErrPattern = errors.New("malformed glob")

// A Matcher selects names, and remembers which members have matched one.
type Matcher struct {
	members  []string
	matched  []bool
	exact    map[string][]int // indexes into members
	longest  int              // of the keys of exact
	globs    []memberGlob
	excludes []glob
}

type memberGlob struct {
	glob
	member int
}

// New returns a Matcher of the names that match a member, or all names if
// there is none, less those that match an exclude. A member is tried as a
// name as well as a glob, so it cannot be malformed.
func New(members, excludes []string) (*Matcher, error) {
	m := &Matcher{members: members, matched: make([]bool, len(members)), exact: map[string][]int{}}
	for i, member := range members {
		member = Clean(member)
		m.exact[member] = append(m.exact[member], i)
		m.longest = max(m.longest, len(member))
		if strings.ContainsAny(member, `*?[{\`) && doublestar.ValidatePattern(member) {
			m.globs = append(m.globs, memberGlob{newGlob(member, ""), i})
		}
	}
	for _, exclude := range excludes {
		if !doublestar.ValidatePattern(exclude) {
			return nil, fmt.Errorf("%w: %q", ErrPattern, exclude)
		}
		g := newGlob(Clean(exclude), "**/")
		if strings.HasPrefix(exclude, "/") || strings.HasPrefix(exclude, "./") {
			g = glob{path: Clean(exclude), below: Clean(exclude) + "/**"}
		}
		m.excludes = append(m.excludes, g)
	}
	return m, nil
}

// Clean removes empty and "." elements. It leaves ".." alone.
func Clean(name string) string {
	if !strings.Contains(name, "//") && !strings.Contains(name, "./") && !strings.HasSuffix(name, "/.") &&
		!strings.HasPrefix(name, "/") && !strings.HasSuffix(name, "/") {
		return name
	}
	var kept []string
	for element := range strings.SplitSeq(name, "/") {
		if element != "" && element != "." {
			kept = append(kept, element)
		}
	}
	if len(kept) == 0 {
		return "."
	}
	return strings.Join(kept, "/")
}

// All reports whether every name is selected.
func (m *Matcher) All() bool { return len(m.members) == 0 && len(m.excludes) == 0 }

// Match reports whether name is selected.
func (m *Matcher) Match(name string) bool {
	if m.All() {
		return true
	}
	name = Clean(name)
	if len(m.members) > 0 && !m.isMember(name) {
		return false
	}
	for _, g := range m.excludes {
		if g.match(name) {
			return false
		}
	}
	return true
}

func (m *Matcher) isMember(name string) bool {
	found := false
	try := func(key string) {
		for _, i := range m.exact[key] {
			m.matched[i], found = true, true
		}
	}
	try(".")
	for i := 0; i <= min(len(name), m.longest); i++ {
		if i == len(name) || name[i] == '/' {
			try(name[:i])
		}
	}
	for _, g := range m.globs {
		if (!found || !m.matched[g.member]) && g.match(name) {
			m.matched[g.member], found = true, true
		}
	}
	return found
}

// Unmatched returns the members that have matched no name so far.
func (m *Matcher) Unmatched() []string {
	var missing []string
	for i, member := range m.members {
		if !m.matched[i] {
			missing = append(missing, member)
		}
	}
	return missing
}

// A glob matches a name and all that is below it.
type glob struct {
	element string // a pattern for any one element, or
	path    string // one for the name, and
	below   string // one for what is below it
}

func newGlob(pattern, prefix string) glob {
	if !strings.Contains(pattern, "/") {
		return glob{element: pattern}
	}
	return glob{path: prefix + pattern, below: prefix + pattern + "/**"}
}

func (g glob) match(name string) bool {
	if g.path != "" {
		return doublestar.MatchUnvalidated(g.path, name) || doublestar.MatchUnvalidated(g.below, name)
	}
	for element := range strings.SplitSeq(name, "/") {
		if doublestar.MatchUnvalidated(g.element, element) {
			return true
		}
	}
	return false
}
