package filelist

import (
	"os"
	"path/filepath"
	"slices"
)

// Prune removes from names those that repeat an earlier one, and those that
// the walk of another would reach, so that nothing is packed twice. walked
// tells whether a walk descends into a path, and border whether only one that
// starts there does. A name that does not exist stays, to be reported.
func Prune(names []string, walked, border func(string) bool) []string {
	listed := make(map[string]bool, len(names)) // true once taken
	for _, name := range names {
		listed[filepath.Clean(name)] = false
	}
	descends := map[string]bool{}
	reached := func(path string) bool {
		for dir := filepath.Dir(path); dir != path && filepath.Base(path) != ".."; path, dir = dir, filepath.Dir(dir) {
			if border(path) {
				return false
			}
			yes, known := descends[dir]
			if !known {
				yes = walked(dir)
				descends[dir] = yes
			}
			if _, ok := listed[dir]; ok || !yes {
				return yes
			}
		}
		return false
	}
	return slices.DeleteFunc(names, func(name string) bool {
		path := filepath.Clean(name)
		if listed[path] {
			return true
		}
		listed[path] = true
		if !reached(path) {
			return false
		}
		_, err := os.Lstat(name)
		return err == nil
	})
}
