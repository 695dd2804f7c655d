// Package wildcard expands operands as programs on Windows must, whose shells
// leave that to them.
//
// A * stands for any characters of a name and a ? for one, whatever their case,
// and *.* for any name. Windows allows neither character in a name, so there is
// no way to quote them. Brackets, which it allows, are plain.
package wildcard

import (
	"os"
	"path"
	"path/filepath"
	"strings"
)

// Expand returns the paths that an operand matches, in order of name. As in a
// Unix shell, one that matches nothing is returned as it is.
func Expand(operand string) []string {
	volume := filepath.VolumeName(operand) // The ? of \\?\C: is no wildcard.
	if paths := below(volume, operand[len(volume):]); len(paths) > 0 {
		return paths
	}
	return []string{operand}
}

const separators = "/" + string(filepath.Separator)

// below returns the existing paths that begin with dir and go on like pattern.
func below(dir, pattern string) (paths []string) {
	wild := strings.IndexAny(pattern, "*?")
	if wild < 0 {
		if _, err := os.Lstat(dir + pattern); err != nil && !os.IsPermission(err) {
			return nil
		}
		return []string{dir + pattern}
	}
	start, end := strings.LastIndexAny(pattern[:wild], separators)+1, len(pattern)
	if n := strings.IndexAny(pattern[wild:], separators); n >= 0 {
		end = wild + n
	}
	dir += pattern[:start]
	entries, err := os.ReadDir(dir + ".")
	if os.IsPermission(err) {
		return []string{dir + pattern[start:]} // Opening it fails, so nothing is left out in silence.
	}
	for _, e := range entries {
		name := dir + e.Name()
		if name == "-" { // which would be standard input
			name = "." + string(filepath.Separator) + name
		}
		switch {
		case !matches(pattern[start:end], e.Name()):
		case end == len(pattern):
			paths = append(paths, name)
		case !e.Type().IsRegular():
			paths = append(paths, below(name, pattern[end:])...)
		}
	}
	return paths
}

var plain = strings.NewReplacer(`[`, `\[`, `\`, `\\`)

func matches(pattern, name string) bool {
	ok, _ := path.Match(plain.Replace(strings.ToUpper(pattern)), strings.ToUpper(name)) // With those plain, no pattern is malformed.
	return ok || pattern == "*.*"
}
