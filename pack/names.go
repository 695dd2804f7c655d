package pack

import (
	"cmp"
	"path/filepath"
	"strings"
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
