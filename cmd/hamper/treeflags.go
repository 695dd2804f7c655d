package main

import (
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/urfave/cli/v2"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/filelist"
	"github.com/hamper-archive/hamper/format/glob"
	"github.com/hamper-archive/hamper/format/quote"
	"github.com/hamper-archive/hamper/pack"
)

// treeFlags are the flags that say what is taken from a tree, in both forms.
func treeFlags() []cli.Flag {
	return []cli.Flag{
		toggle("exclude-caches", "of a directory with a CACHEDIR.TAG, take only that file"),
		toggle("dereference", "take what symbolic links point to, not the links", "L"),
		toggle("one-file-system", "do not enter directories that are on another file system"),
	}
}

// treeOptions reads treeFlags and --exclude.
func (j *job) treeOptions() pack.TreeOptions {
	return pack.TreeOptions{
		Exclude: j.values("exclude"), ExcludeCaches: j.flags.Bool("exclude-caches"),
		Dereference: j.flags.Bool("dereference"), OneFileSystem: j.flags.Bool("one-file-system"),
	}
}

// withExcludeFrom adds --exclude-from to flags that have --exclude.
func withExcludeFrom(flags []cli.Flag) []cli.Flag {
	i := slices.IndexFunc(flags, func(f cli.Flag) bool {
		list, ok := f.(*cli.GenericFlag) // Names would run a regular expression, at every start.
		return ok && list.Name == "exclude"
	})
	if i < 0 {
		return flags
	}
	return slices.Insert(flags, i+1, repeated("exclude-from", "", "leave out what matches a glob in `FILE`, one a line"))
}

// readExcludes checks the globs of --exclude, and adds to them those in the
// lists of --exclude-from. It reports whether the command can go on.
func (j *job) readExcludes(operands []string) (ok bool, err error) {
	for _, pattern := range j.values("exclude") {
		if _, err := glob.NewSet(pattern); err != nil {
			return false, usageError(fmt.Sprintf("--exclude %s is not a valid glob", quote.Path(pattern)))
		}
	}
	lists := j.values("exclude-from")
	if len(lists) == 0 {
		return true, nil
	}
	if len(operands) == 0 && j.flags.App.Name == "hamper" {
		operands = []string{"-"}
	}
	if err := j.stdinOnce(operands); err != nil {
		return false, err
	}
	for _, list := range lists {
		if err := j.readExcludeList(list); err != nil {
			j.fail(label(list), err)
			return false, nil
		}
	}
	return true, nil
}

func (j *job) readExcludeList(list string) error {
	in, err := openInput(list)
	if err != nil {
		return err
	}
	defer in.close()
	patterns, err := filelist.ReadPatterns(in.reader)
	if i := slices.IndexFunc(patterns, func(p string) bool { return !utf8.ValidString(p) }); i >= 0 {
		j.note(label(list), notUTF8(patterns[i]))
	}
	for _, pattern := range patterns {
		if err := j.flags.Set("exclude", pattern); err != nil {
			return err
		}
	}
	return err
}

func notUTF8(line string) string {
	return fmt.Sprintf("%s is not UTF-8; if it does not match what you mean, save the list as UTF-8", quote.Path(line))
}

// stdinOnce checks that at most one operand or flag names standard input.
func (j *job) stdinOnce(operands []string) error {
	inputs := slices.Concat(operands, j.values("exclude-from"),
		[]string{j.flags.String("files-from"), j.flags.String("from-tar"), j.flags.String("from-zip")})
	if len(slices.DeleteFunc(inputs, func(s string) bool { return s != "-" })) > 1 {
		return usageError("standard input can be read only once")
	}
	return nil
}

// lookAt describes a path as a walk with the options o would see it.
func lookAt(path string, o pack.TreeOptions) (file pack.File, ok bool) {
	for file, err := range pack.Files(path, pack.TreeOptions{Dereference: o.Dereference, NoRecursion: true}) {
		if err == nil {
			return file, true
		}
	}
	return file, false
}

// firstLinked returns the first file that a walk of path reaches through a
// symbolic link, or "".
func firstLinked(path string, o pack.TreeOptions) string {
	if o.Dereference {
		for file, err := range pack.Files(path, o) {
			if err == nil && file.Linked {
				return file.Path
			}
		}
	}
	return ""
}
