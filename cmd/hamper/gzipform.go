package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/pack"
)

func gzipFlags() []cli.Flag {
	return slices.Concat([]cli.Flag{
		toggle("decompress", "unpack; also decodes .gz, .zst, .bz2, .xz and .Z", "d", "uncompress"),
		toggle("stdout", "write to standard output", "c", "to-stdout"),
		text("output", "write to `FILE`; with -d and a packed tree, into that directory", "o"),
		forceFlag(),
		toggle("keep", "keep the inputs (the default; overrides --rm)", "k"),
		toggle("rm", "remove each input, once its output is synced and, if an archive, read back and compared"),
		toggle("list", "show the packed and unpacked size of each archive", "l"),
		toggle("test", "check each archive; the exit status tells the result", "t"),
		toggle("recursive", "take each file below a directory by itself", "r"),
		text("suffix", "name archives with `SUFFIX` instead of .hamp", "S"),
		toggle("no-name", "store a file's bytes only, without name, mode or time", "n"),
		toggle("name", "with -d, use the stored name and not the archive's", "N"),
		verboseFlag(), quietFlag(), threadsFlag(), excludeFlag(),
	}, treeFlags(), []cli.Flag{
		maxSizeFlag(), maxWindowFlag(), mapfileFlag(), archiveFlag(), retriesFlag(),
		text("format", "write `FORMAT`: hamp (the default), or Z as compress does, without protection"),
	}, archiveFlags(), []cli.Flag{identityFlag(), toggle("version", "show the version", "V")})
}

// gzipForm does to each operand by itself what the flags ask for.
func (j *job) gzipForm(operands []string) error {
	if len(operands) == 0 {
		operands = []string{"-"}
	}
	if strings.ContainsAny(j.flags.String("suffix"), "/"+string(filepath.Separator)) {
		return usageError("a suffix cannot contain a slash")
	}
	if j.flags.IsSet("output") && j.flags.String("output") != "-" {
		if err := j.forbid("-o", "stdout", "recursive", "list", "test"); err != nil {
			return err
		}
		if len(operands) > 1 {
			return usageError("-o takes one input; for several in one archive, use hamper pack")
		}
	}
	isArchive := func(path string) bool { return unpackedName(path, j.flags.String("suffix")) != "" }
	switch {
	case j.flags.Bool("list"):
		table := sizeTable{job: j}
		defer table.finish()
		return j.eachArchive(operands, isArchive, table.add)
	case j.flags.Bool("test"):
		return j.eachArchive(operands, isArchive, j.test)
	case j.flags.Bool("decompress"):
		limit, err := j.size("max-size")
		if err != nil {
			return err
		}
		return j.eachArchive(operands, isArchive, func(a *archive) error { return j.decompress(a, limit) })
	}
	c, err := j.newCompressor()
	if err != nil {
		return err
	}
	return j.each(operands, j.treeOptions(), c.wanted, c.compress)
}

// each calls do for every operand or, with -r, for the wanted regular files
// that tree selects below those that are directories. Only wrong usage stops it.
func (j *job) each(operands []string, tree pack.TreeOptions, wanted func(string) bool, do func(string) error) error {
	one := func(path string) error {
		err := do(path)
		if statusOf(err) == exitUsage {
			return err
		}
		j.fail(label(path), err)
		return nil
	}
	for _, operand := range operands {
		var err error
		if info, statErr := os.Stat(operand); operand == "-" || statErr != nil || !info.IsDir() || !j.flags.Bool("recursive") {
			err = one(operand)
		} else {
			err = j.eachBelow(operand, tree, wanted, one)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// eachBelow is -r for one directory.
func (j *job) eachBelow(dir string, tree pack.TreeOptions, wanted func(string) bool, do func(string) error) error {
	defer func() { j.linked = false }()
	// The separator makes the walk enter an operand that is a link.
	for file, err := range pack.Files(dir+string(filepath.Separator), tree) {
		if warning, ok := errors.AsType[*pack.Warning](err); ok {
			j.packWarning(warning)
			continue
		} else if err != nil {
			return err
		}
		path := filepath.Clean(file.Path)
		if j.linked = file.Linked; path == "-" {
			path = "./-"
		}
		switch {
		case file.Type.IsDir() || !wanted(path):
		case !file.Type.IsRegular():
			j.note(path, "passed over: -r takes only regular files")
		default:
			if err := do(path); err != nil {
				return err
			}
		}
	}
	return nil
}

// eachArchive is like each, but takes a set of volumes once, however many of
// them are named. As with gzip, an operand may leave the suffix out.
func (j *job) eachArchive(operands []string, wanted func(string) bool, do func(*archive) error) error {
	done := map[string]bool{}
	tree := j.treeOptions()
	tree.Exclude = nil // It is for the members.
	return j.each(operands, tree, wanted, func(path string) error {
		if done[path] {
			return nil
		}
		if _, err := os.Lstat(path); path != "-" && errors.Is(err, fs.ErrNotExist) && len(volumesOf(path+j.suffix())) > 0 {
			path += j.suffix()
		}
		return j.withArchive(path, func(a *archive) error {
			if a.foreign != "" && j.hasKeys() {
				return format.ErrNotEncrypted
			} else if a.foreign != "" && j.flags.IsSet("archive") {
				return fmt.Errorf("is a %s file, which has no archives to choose from", a.foreign)
			}
			if a.foreign == "" && unnumbered(path) != path {
				for _, volume := range volumesOf(path) {
					done[volume], done[filepath.Clean(volume)] = true, true
				}
			}
			return do(a)
		})
	})
}

func (j *job) suffix() string {
	if j.flags.IsSet("suffix") {
		return j.flags.String("suffix")
	} else if j.flags.String("format") == "Z" {
		return ".Z"
	}
	return ownSuffix
}

// chosenOutput returns the output that the flags name for an operand, or "".
func (j *job) chosenOutput(operand string) string {
	if !j.flags.IsSet("output") && (operand == "-" || j.flags.Bool("stdout")) {
		return "-"
	}
	return j.flags.String("output")
}

func (j *job) removing() bool { return j.flags.Bool("rm") && !j.flags.Bool("keep") }

// mayRemove reports whether --rm applies to an operand whose result went to out.
func (j *job) mayRemove(operand, out string) bool {
	if !j.removing() || operand == "-" {
		return false
	}
	if j.linked {
		j.note(operand, "kept: --rm does not follow symbolic links")
		return false
	}
	if isDisk(out) && j.flags.String("format") != "Z" { // Nothing tells where a .Z file ends.
		return true
	}
	link, linkErr := os.Lstat(out)
	if info, err := os.Stat(out); out == "-" || cmp.Or(err, linkErr) != nil || !link.Mode().IsRegular() && !info.IsDir() {
		j.note(operand, "kept: --rm needs an output that can be synced and read back")
		return false
	}
	return true
}
