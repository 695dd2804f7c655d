// Package volume names, finds and creates the files that hold an archive: one
// file, or the numbered volumes ARCHIVE.001, ARCHIVE.002 and so on.
package volume

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// Name returns the name of volume i, which counts from 0: base.001 is first.
func Name(base string, i int) string { return fmt.Sprintf("%s.%03d", base, i+1) }

// split undoes Name.
func split(name string) (base string, i int, ok bool) {
	suffix := filepath.Ext(name)
	base = strings.TrimSuffix(name, suffix)
	n, err := strconv.Atoi(strings.TrimPrefix(suffix, "."))
	_, file := filepath.Split(base)
	return base, n - 1, err == nil && n > 0 && file != "" && Name(base, n-1) == name
}

// Find returns the files of the archive that name stands for, in order, and
// their name without a number. Name is a single file, the base of a set of
// volumes or any one of them, even a lost one. The numbers may have gaps. A
// file that is an archive by itself is no volume, whatever its name. If there
// is no file, the error wraps [fs.ErrNotExist].
func Find(name string) (base string, paths []string, err error) {
	_, err = os.Stat(name)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", nil, err
	}
	if err != nil {
		if paths = list(name); len(paths) > 0 {
			return name, paths, nil
		}
	}
	if base, _, ok := split(name); ok && !isWhole(name) {
		if paths = list(base); len(paths) > 0 {
			return base, paths, nil
		}
	}
	if err != nil {
		return "", nil, err
	}
	return name, []string{name}, nil
}

// list returns the volumes of base that exist, in order.
func list(base string) []string { return slices.DeleteFunc(withNumber(base), isWhole) }

// withNumber returns the files that are named like volumes of base, in order.
func withNumber(base string) []string {
	dir, file := filepath.Split(base)
	var numbers []int
	names, err := readNames(cmp.Or(dir, "."))
	if err != nil { // a directory that may be entered but not read
		for i := range 999 {
			names = append(names, Name(file, i))
		}
	}
	for _, name := range names {
		if !strings.HasPrefix(name, file) {
			continue
		}
		if b, i, ok := split(name); ok && b == file {
			if info, err := os.Stat(Name(base, i)); err == nil && !info.IsDir() {
				numbers = append(numbers, i)
			}
		}
	}
	slices.Sort(numbers)
	paths := make([]string, len(numbers))
	for k, i := range numbers {
		paths[k] = Name(base, i)
	}
	return paths
}

func readNames(dir string) ([]string, error) {
	f, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return f.Readdirnames(-1)
}
