package pack

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
)

// CleanName returns the name under which tar would store path, for
// [TreeOptions.Name]: relative, with slashes, and without all up to the last
// "..". If nothing is left, it is ".".
func CleanName(path string) string {
	var kept []string
	for element := range strings.SplitSeq(filepath.ToSlash(path[len(filepath.VolumeName(path)):]), "/") {
		switch element {
		case "", ".":
		case "..":
			kept = kept[:0]
		default:
			kept = append(kept, element)
		}
	}
	return cmp.Or(strings.Join(kept, "/"), ".")
}

func lastElement(path string) string { return CleanName(filepath.Base(path)) }

// A pattern is one of [TreeOptions.Exclude].
type pattern struct {
	glob     string
	anchored bool // it must match a whole path
	nested   bool // it has several elements
}

type patterns []pattern

func parsePatterns(globs []string) (patterns, error) {
	list := make(patterns, len(globs))
	for i, given := range globs {
		glob, dotted := strings.CutPrefix(strings.TrimRight(filepath.ToSlash(given), "/"), "./")
		if !doublestar.ValidatePattern(glob) {
			return nil, fmt.Errorf("exclude %q: %w", given, doublestar.ErrBadPattern)
		}
		list[i] = pattern{glob, dotted || strings.HasPrefix(glob, "/"), strings.Contains(glob, "/")}
	}
	return list, nil
}

// cover reports whether name, or a directory above it, is excluded.
func (list patterns) cover(name string) bool {
	for len(list) > 0 && name != "" && name != "." {
		if slices.ContainsFunc(list, func(p pattern) bool { return p.matches(name) }) {
			return true
		}
		name = name[:max(0, strings.LastIndexByte(name, '/'))]
	}
	return false
}

func (p pattern) matches(path string) bool {
	if !p.anchored && !p.nested {
		path = path[strings.LastIndexByte(path, '/')+1:]
	}
	for more := true; more; _, path, more = strings.Cut(path, "/") {
		if path == p.glob || doublestar.MatchUnvalidated(p.glob, path) {
			return true
		}
		if p.anchored {
			break
		}
	}
	return false
}
