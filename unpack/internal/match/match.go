// Package match selects the entries of an archive by name.
package match

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/hamper-archive/hamper/format/glob"
)

// ErrPattern is the class of malformed globs.
var ErrPattern = glob.ErrPattern

// Clean is [glob.Clean].
func Clean(name string) string { return glob.Clean(name) }

// A Matcher selects names, and remembers which members have matched one.
type Matcher struct {
	members []string
	matched []bool
	exact   map[string][]int // indexes into members
	longest int              // of the keys of exact
	globs   []memberGlob
	exclude *glob.Set

	// Mistaken are the members that had matched as globs when [Matcher.Learn] found them to be names.
	Mistaken []string
}

type memberGlob struct {
	*glob.Set
	member int
}

// New returns a Matcher of the names that match a member, or all names if
// there is none, less those that match an exclude. A member is tried as a
// name as well as a glob, so it cannot be malformed.
func New(members, excludes []string) (*Matcher, error) {
	m := &Matcher{members: members, matched: make([]bool, len(members)), exact: map[string][]int{}}
	for i, member := range members {
		if filepath.IsAbs(member) { // A drive is no part of a name.
			member = member[len(filepath.VolumeName(member)):]
		}
		member = Clean(filepath.ToSlash(member))
		m.exact[member] = append(m.exact[member], i)
		m.longest = max(m.longest, len(member))
		if glob.IsPlain(member) {
			continue
		}
		if strings.Contains(member, "/") {
			member = "/" + member
		}
		if set, err := glob.NewSet(member); err == nil {
			m.globs = append(m.globs, memberGlob{set, i})
		}
	}
	var err error
	m.exclude, err = glob.NewSet(excludes...)
	return m, err
}

// HasGlobs reports whether a member is still taken for a glob.
func (m *Matcher) HasGlobs() bool { return len(m.globs) > 0 }

// Learn takes a name that the archive has. A member that spells it, or a
// directory above it, is no longer taken for a glob.
func (m *Matcher) Learn(name string) {
	m.eachExact(Clean(name), func(member int) {
		before := len(m.globs)
		m.globs = slices.DeleteFunc(m.globs, func(g memberGlob) bool { return g.member == member })
		if len(m.globs) < before && m.matched[member] {
			m.Mistaken = append(m.Mistaken, m.members[member])
		}
	})
}

// All reports whether every name is selected.
func (m *Matcher) All() bool { return len(m.members) == 0 && m.exclude == nil }

// Match reports whether name is selected.
func (m *Matcher) Match(name string) bool {
	if m.All() {
		return true
	}
	name = Clean(name)
	return (len(m.members) == 0 || m.isMember(name)) && !m.exclude.Covers(name)
}

func (m *Matcher) isMember(name string) bool {
	found := false
	m.eachExact(name, func(member int) { m.matched[member], found = true, true })
	for _, g := range m.globs {
		// Stars alone also match what has no name: a stream, or the top directory.
		if (!found || !m.matched[g.member]) && (strings.Trim(m.members[g.member], "*") == "" || g.Covers(name)) {
			m.matched[g.member], found = true, true
		}
	}
	return found
}

// eachExact calls fn for the members that spell name or a directory above it.
func (m *Matcher) eachExact(name string, fn func(member int)) {
	try := func(key string) {
		for _, i := range m.exact[key] {
			fn(i)
		}
	}
	try(".")
	for i := 0; i <= min(len(name), m.longest); i++ {
		if i == len(name) || name[i] == '/' {
			try(name[:i])
		}
	}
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
