// Package volume names, finds and creates the files that hold an archive: one
// file, or the numbered volumes ARCHIVE.001, ARCHIVE.002 and so on.
package volume

import (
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
//
// If [Set.Commit] was interrupted, some volumes may be under hidden names, which
// end in their numbers too. See [Settle].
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
func list(base string) (paths []string) {
	if j := readJournal(base); j != nil && j.inForce() {
		return j.volumes()
	}
	for _, i := range numbers(base) {
		if path := Name(base, i); !isWhole(path) {
			paths = append(paths, path)
		}
	}
	return paths
}

// numbers returns, in order, each i for which there is a file Name(base, i). The
// file system decides whether case counts.
func numbers(base string) (found []int) {
	_, file := filepath.Split(base)
	names, err := readNames(dirOf(base))
	if err != nil { // a directory that may be entered but not read
		for i := range 999 {
			names = append(names, Name(file, i))
		}
	}
	for _, name := range names {
		if dot := strings.LastIndexByte(name, '.'); dot < 0 || !strings.EqualFold(name[:dot], file) {
			continue
		}
		if _, i, ok := split(name); ok {
			if info, err := os.Stat(Name(base, i)); err == nil && !info.IsDir() {
				found = append(found, i)
			}
		}
	}
	slices.Sort(found)
	return slices.Compact(found)
}

func readNames(dir string) ([]string, error) {
	f, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return f.Readdirnames(-1)
}
