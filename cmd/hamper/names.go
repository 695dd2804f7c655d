package main

import (
	"errors"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hamper-archive/hamper/format/volume"
)

const ownSuffix = ".hamp"

// volumesOf returns the files that make up the named archive.
func volumesOf(name string) []string {
	_, paths, _ := volume.Find(name) // An archive that is not there has none.
	return paths
}

// unnumbered strips a volume's number: a.hamp.001 gives a.hamp.
func unnumbered(name string) string {
	if ext := filepath.Ext(name); len(ext) > 3 && strings.Trim(ext[1:], "0123456789") == "" {
		return strings.TrimSuffix(name, ext)
	}
	return name
}

func hasOwnSuffix(name string) bool { return cutSuffix(unnumbered(name), ownSuffix) != "" }

// cutSuffix returns name without the suffix, or "" if it has none or is
// nothing else. Case does not count: FAT and ISO 9660 do not keep it.
func cutSuffix(name, suffix string) string {
	if n := len(name) - len(suffix); len(filepath.Base(name)) > len(suffix) && strings.EqualFold(name[n:], suffix) {
		return name[:n]
	}
	return ""
}

// unpackedName returns what an archive's contents are called, or "" if its
// suffix is neither a known one nor extra.
func unpackedName(name, extra string) string {
	tars := []string{".tgz", ".tzst", ".taz", ".tbz", ".tbz2", ".txz"}
	for _, name := range []string{name, unnumbered(name)} {
		for _, suffix := range append([]string{extra, ownSuffix, ".gz", ".zst", ".Z", ".bz2", ".xz"}, tars...) {
			stem := cutSuffix(name, suffix)
			switch {
			case suffix == "" || stem == "" || slices.Contains([]string{".", ".."}, filepath.Base(stem)):
			case slices.Contains(tars, suffix):
				return stem + ".tar"
			default:
				return stem
			}
		}
	}
	return ""
}

// ownName returns a path to the same file that ends in the file's own name:
// "dir/" gives "dir", and "." the absolute path of the working directory.
func ownName(path string) (string, error) {
	path = strings.TrimRightFunc(path, func(r rune) bool { return r == '/' || r == filepath.Separator })
	if base := filepath.Base(path); path != "" && (base == "." || base == "..") {
		var err error
		if path, err = filepath.EvalSymlinks(path); err != nil {
			return "", err
		}
		if path, err = filepath.Abs(path); err != nil {
			return "", err
		}
	}
	if path == "" || path == filepath.Dir(path) {
		return "", errors.New("has no name to give to an archive; use hamper pack -o ARCHIVE")
	}
	return path, nil
}
