// Package glob matches the names of entries against the patterns with which
// packing and unpacking select them.
//
// A pattern has *, ?, [a-z] and {a,b} within an element, and ** for any number
// of elements; a backslash makes the next character plain, except on Windows,
// where it is a slash. Empty and "." elements do not count. Names are bytes: one
// that is not part of a UTF-8 character is a character of its own, and equal to
// no other.
package glob

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/bmatcuk/doublestar/v4"
)

// ErrPattern is the class of malformed patterns.
var ErrPattern = errors.New("malformed glob")

// Clean removes empty and "." elements, and with them a leading slash. It
// leaves ".." alone. If nothing is left of a name, the result is ".".
func Clean(name string) string {
	if !strings.Contains(name, "//") && !strings.Contains(name, "./") && !strings.HasSuffix(name, "/.") &&
		!strings.HasPrefix(name, "/") && !strings.HasSuffix(name, "/") {
		return name
	}
	elements := slices.DeleteFunc(strings.Split(name, "/"), func(e string) bool { return e == "" || e == "." })
	return cmp.Or(strings.Join(elements, "/"), ".")
}

// IsPlain reports whether pattern has no special character.
func IsPlain(pattern string) bool { return !strings.ContainsAny(pattern, `*?[{\`) }

// A Set is a list of patterns. A nil Set matches nothing.
//
// A pattern matches a name whose last elements fit it, or are spelled as it is.
// One that starts with "/" or "./" must match the whole name.
type Set struct {
	plain    map[spelling]bool // every pattern, as it is spelled
	elements int               // the most of any key of plain
	globs    []pattern
}

// An anchor says where a pattern must begin to match.
type anchor uint8

const (
	anywhere anchor = 1 << iota
	slash           // the pattern began with "/"
	dot             // with "./"
)

type spelling struct {
	text string
	anchor
}

type pattern struct {
	spelling
	elements int // the most that it can match; 0 if there is no limit
}

// NewSet returns the Set of patterns, which is nil if there are none.
func NewSet(patterns ...string) (*Set, error) {
	if len(patterns) == 0 {
		return nil, nil
	}
	s := &Set{plain: map[spelling]bool{}}
	for _, given := range patterns {
		slashed := filepath.ToSlash(given)
		p := pattern{spelling: spelling{Clean(slashed), anywhere}}
		if !doublestar.ValidatePattern(p.text) {
			return nil, fmt.Errorf("%w: %q", ErrPattern, given)
		}
		if strings.HasPrefix(slashed, "/") {
			p.anchor = slash
		} else if strings.HasPrefix(slashed, "./") {
			p.anchor = dot
		}
		p.elements = strings.Count(p.text, "/") + 1
		s.plain[p.spelling], s.elements = true, max(s.elements, p.elements)
		if strings.Contains(p.text, "**") && p.elements > 1 {
			p.elements = 0
		}
		if !IsPlain(p.text) {
			s.globs = append(s.globs, p)
		}
	}
	return s, nil
}

// Match reports whether a pattern matches a clean name. None matches ".", or
// the empty name of a stream.
func (s *Set) Match(name string) bool { return s.match(name, anywhere|slash|dot) }

// MatchPath is Match for a path on disk, with slashes. A pattern that starts
// with "/" matches only an absolute path, and one with "./" only a relative one.
func (s *Set) MatchPath(path string) bool {
	if strings.HasPrefix(path, "/") {
		return s.match(Clean(path), anywhere|slash)
	}
	return s.match(Clean(path), anywhere|dot)
}

// Covers reports whether a pattern matches a clean name or a directory above it.
func (s *Set) Covers(name string) bool {
	if s == nil {
		return false
	}
	for i := range len(name) {
		if name[i] == '/' && s.matchBounded(name[:i], anywhere|slash|dot) {
			return true
		}
	}
	return s.Match(name) || slices.ContainsFunc(s.globs, func(p pattern) bool { return p.elements == 0 && p.fitsDeep(name, "/**") })
}

func (s *Set) match(name string, anchors anchor) bool {
	if s == nil || name == "." || name == "" {
		return false
	}
	return s.matchBounded(name, anchors) ||
		slices.ContainsFunc(s.globs, func(p pattern) bool { return p.elements == 0 && p.anchor&anchors != 0 && p.fitsDeep(name, "") })
}

// matchBounded tries the patterns without "**". It looks only at as many
// elements as they have, so that its cost does not grow with a name's depth.
func (s *Set) matchBounded(name string, anchors anchor) bool {
	for n, cut := 1, len(name); n <= s.elements && cut > 0; n++ {
		cut = strings.LastIndexByte(name[:cut], '/')
		tail, allowed := name[cut+1:], anchors
		if cut >= 0 {
			allowed &= anywhere
		}
		for _, a := range [...]anchor{anywhere, slash, dot} {
			if a&allowed != 0 && s.plain[spelling{tail, a}] {
				return true
			}
		}
		for _, p := range s.globs {
			if n <= p.elements && p.anchor&allowed != 0 && fits(p.text, tail) {
				return true
			}
		}
	}
	return false
}

func (p pattern) fitsDeep(name, suffix string) bool {
	if p.anchor == anywhere {
		return fits("**/"+p.text+suffix, name)
	}
	return fits(p.text+suffix, name)
}

// fits matches a whole name. Package doublestar reads every byte that is not
// UTF-8 as U+FFFD. Where that could make unequal bytes equal, both strings are
// compared byte by byte instead.
func fits(pattern, name string) bool {
	if !utf8.ValidString(pattern) || strings.Contains(pattern, "\ufffd") && !utf8.ValidString(name) {
		pattern, name = widen(pattern), widen(name)
	}
	return doublestar.MatchUnvalidated(pattern, name)
}

// widen makes a character of each byte.
func widen(s string) string {
	wide := make([]byte, 0, 2*len(s))
	for i := range len(s) {
		wide = utf8.AppendRune(wide, rune(s[i]))
	}
	return string(wide)
}
