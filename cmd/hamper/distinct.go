package main

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// distinct refuses an output that is one of the inputs, which even -f must not lose.
func distinct(out string, inputs ...string) error {
	stat := func(name string, standard *os.File) (path string, info fs.FileInfo, err error) {
		if name == "-" {
			info, err = standard.Stat()
			return standard.Name(), info, err
		}
		info, err = os.Stat(name)
		return name, info, err
	}
	out, target, err := stat(out, os.Stdout)
	if err != nil || !target.Mode().IsRegular() && target.Mode().Type() != fs.ModeDevice {
		return nil
	}
	for _, name := range inputs {
		if path, info, err := stat(name, os.Stdin); err == nil && (os.SameFile(info, target) || info.Size() == target.Size() && spellOneName(path, out)) {
			return &fs.PathError{Path: label(name), Err: errors.New("is the output as well as an input; write to another file")}
		}
	}
	return nil
}

// distinctFromArchives is distinct for inputs that stand for all their volumes.
func distinctFromArchives(out string, archives ...string) error {
	inputs := slices.Clone(archives)
	if _, err := os.Stat(out); err == nil || out == "-" {
		for _, name := range archives {
			inputs = append(inputs, volumesOf(name)...)
		}
	}
	return distinct(out, inputs...)
}

// distinctFromFlags is distinct for the files that flags name: keys, lists and a map.
func (j *job) distinctFromFlags(out string) error {
	return distinct(out, slices.Concat(j.values("identity"), j.values("recipients-file"), j.values("exclude-from"),
		[]string{j.flags.String("passphrase-file"), j.flags.String("mapfile")})...)
}

// isSameFile reports whether two paths lead to one file or directory.
func isSameFile(a, b string) bool {
	x, errA := os.Stat(a)
	y, errB := os.Stat(b)
	return errA == nil && errB == nil && (os.SameFile(x, y) || spellOneName(a, b))
}

// spellOneName reports whether two paths that exist lead to one name, on a file system
// that may ignore case. Under FUSE, as with exFAT, each spelling has an inode of its own.
func spellOneName(a, b string) bool {
	a, b = realPath(a), realPath(b)
	if a == "" || !strings.EqualFold(a, b) {
		return false
	}
	for ; a != b && a != filepath.Dir(a); a, b = filepath.Dir(a), filepath.Dir(b) {
		if x, y := filepath.Base(a), filepath.Base(b); x != y && mayListBoth(filepath.Dir(a), x, y) {
			return false
		}
	}
	return true
}

// realPath returns an absolute path without symbolic links, or "".
func realPath(name string) string {
	path, err := filepath.EvalSymlinks(name)
	if err != nil || filepath.IsAbs(path) {
		return path
	}
	dir, err := os.Getwd()
	if err != nil {
		return ""
	}
	path, _ = filepath.EvalSymlinks(dir + string(filepath.Separator) + path) // It is empty after an error.
	return path
}

// mayListBoth reports whether a directory has two names just as they are spelled, or
// cannot be read.
func mayListBoth(dir, x, y string) bool {
	entries, err := os.ReadDir(dir)
	return err != nil || len(slices.DeleteFunc(entries, func(e fs.DirEntry) bool { return e.Name() != x && e.Name() != y })) == 2
}
