package main

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/urfave/cli/v2"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/escape"
	"github.com/hamper-archive/hamper/cmd/hamper/internal/filelist"
	"github.com/hamper-archive/hamper/cmd/hamper/internal/report"
	"github.com/hamper-archive/hamper/cmd/hamper/internal/units"
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/pack"
)

func packCommand() *cli.Command {
	return &cli.Command{
		Name:      "pack",
		Usage:     "pack several paths into one archive",
		ArgsUsage: "-o ARCHIVE PATH...",
		Description: `Each PATH goes in under its last element; a name from --files-from keeps its
directories. Symbolic links are stored, and followed only with -L.

Examples:
  hamper pack -o home.hamp --exclude '*.tmp' docs photos
  hamper pack -o /mnt/usb/big.hamp --volume-size 4000M --verify big
  find . -name '*.go' -print0 | hamper pack -o go.hamp --null --files-from -
  hamper pack -o old.hamp --from-tar old.tar.gz
  hamper pack -o system.hamp --one-file-system --exclude-caches --exclude-from skip.txt /`,
		Flags: slices.Concat([]cli.Flag{
			text("output", "write to `ARCHIVE`; - is standard output", "o"),
			forceFlag(), verboseFlag(), quietFlag(), threadsFlag(), excludeFlag(),
		}, treeFlags(), []cli.Flag{
			text("files-from", "also pack the paths listed in `FILE`, one a line"),
			toggle("null", "names in the list end in NUL bytes, as from find -print0"),
			toggle("no-recursion", "pack directories without their contents"),
			text("from-tar", "pack the members of the tar archive `FILE`, which gzip, zstd, bzip2, xz or compress may have compressed"),
			text("from-zip", "pack the members of the zip archive `FILE`"),
			maxWindowFlag(),
			text("volume-size", "cut the archive into ARCHIVE.001, .002 and so on, of `SIZE` bytes"),
			number("spread", "deal the archive over `N` volumes, so that any one may be lost"),
		}, archiveFlags()),
		Action: action(0, many, (*job).pack),
	}
}

func (j *job) pack(paths []string) error {
	name, list := j.flags.String("output"), j.flags.String("files-from")
	sources := []string{j.flags.String("from-tar"), j.flags.String("from-zip")}
	onlyPaths := list == "" && sources[0] == "" && sources[1] == ""
	switch {
	case name == "":
		return usageError("name the archive with -o ARCHIVE, or -o - for standard output")
	case len(paths) == 0 && onlyPaths:
		return usageError("nothing to pack: name paths, or use --files-from, --from-tar or --from-zip")
	case list == "" && j.flags.Bool("null"):
		return usageError("--null needs --files-from")
	}
	if len(paths) == 0 && list == "" { // These flags choose among files on disk.
		if err := j.forbid("only --from-tar or --from-zip", "exclude-caches", "dereference", "one-file-system"); err != nil {
			return err
		}
	}
	if err := j.stdinOnce(paths); err != nil {
		return err
	}
	o, err := j.packOptions()
	if err != nil {
		return err
	}
	if o.MaxWindow, err = j.size("max-window"); err != nil {
		return err
	}
	if j.verbose {
		o.OnEntry = func(e *format.Entry) { j.trace(report.EntryName(e)) }
	}
	if err := distinct(name, slices.Concat([]string{list}, sources, paths)...); err != nil {
		return err
	}
	listed, err := j.readList(list)
	if err != nil {
		j.fail(label(list), err)
		return nil
	}
	if paths = j.present(paths); len(paths) == 0 && onlyPaths {
		return nil // An empty archive must not replace a good one over a typing error.
	}
	conversions, ok := j.openConversions()
	for _, c := range conversions {
		defer c.in.close()
	}
	if !ok {
		return nil
	}
	f := filling{label: label(name), size: treeSize(slices.Concat(paths, listed, sources)...)}
	f.add = func(w *pack.Writer) error { return j.addAll(w, conversions, paths, listed) }
	sources = slices.DeleteFunc(sources, func(s string) bool { return s == "" })
	stats, err := j.create(output{name: name}.holding(slices.Concat(paths, listed), sources), o, f)
	if statusOf(err) == exitUsage {
		return err
	}
	if err == nil || errors.Is(err, pack.ErrIncomplete) {
		j.noteShadow(name)
	}
	name = outputLabel(name)
	if j.fail(name, err); err == nil {
		j.trace(fmt.Sprintf("%s: %s, %s packed into %s", escape.Name(name), units.Count(stats.Entries, "entry"), units.Size(stats.Size), units.Size(stats.Written)))
	}
	return nil
}

// present reports the operands that do not exist, and returns the others.
func (j *job) present(paths []string) []string {
	return slices.DeleteFunc(paths, func(path string) bool {
		if path == "-" {
			return false
		}
		_, err := os.Lstat(path)
		j.fail(path, err)
		return err != nil
	})
}

func (j *job) addAll(w *pack.Writer, conversions []conversion, paths, listed []string) error {
	for _, c := range conversions {
		if err := j.convert(w, c); err != nil {
			return err
		}
	}
	tree := j.treeOptions()
	tree.NoRecursion = j.flags.Bool("no-recursion")
	if j.flags.Bool("ultra") {
		paths, listed = likeTogether(paths), likeTogether(listed)
	}
	for _, path := range paths {
		var err error
		if path == "-" {
			err = j.addStdin(w)
		} else {
			err = w.AddPath(path, tree)
		}
		if err != nil {
			return err
		}
	}
	for _, path := range listed {
		tree.Name = pack.CleanName(path)
		if err := w.AddPath(path, tree); err != nil {
			return err
		}
	}
	if j.force && j.status != exitOK && w.Stats().Entries == 0 {
		return errors.New("not overwritten, since nothing could be packed")
	}
	return nil
}

// likeTogether puts the regular files among paths last, by their extensions, much as
// the library does with those below a directory.
func likeTogether(paths []string) []string {
	groups := map[string][]string{}
	for _, path := range paths {
		group := ""
		if info, err := os.Lstat(path); err == nil && info.Mode().IsRegular() {
			group = "file" + strings.ToLower(filepath.Ext(path))
		}
		groups[group] = append(groups[group], path)
	}
	paths = nil
	for _, group := range slices.Sorted(maps.Keys(groups)) {
		paths = append(paths, groups[group]...)
	}
	return paths
}

func (j *job) addStdin(w *pack.Writer) error {
	in, err := openInput("-")
	if err != nil {
		return err
	}
	return j.streamFilling(in).add(w)
}

// readList reads the list of --files-from, if there is one. It drops repeats,
// and what a listed directory brings along anyway, as in the output of find.
func (j *job) readList(list string) ([]string, error) {
	if list == "" {
		return nil, nil
	}
	in, err := openInput(list)
	if err != nil {
		return nil, err
	}
	defer in.close()
	names, err := filelist.Read(in.reader, j.flags.Bool("null"), func(name string) bool {
		_, err := os.Lstat(name)
		return err == nil
	})
	if err != nil {
		return nil, err
	}
	if len(names) == 0 {
		j.note(label(list), "the list is empty")
	}
	for _, name := range names {
		if utf8.ValidString(name) {
			continue
		}
		if _, err := os.Lstat(name); err != nil {
			j.note(label(list), notUTF8(name))
			break
		}
	}
	tree := j.treeOptions()
	walked := func(name string) bool {
		file, ok := lookAt(filepath.Clean(name), tree)
		return ok && file.Type.IsDir() && !j.flags.Bool("no-recursion")
	}
	return filelist.Prune(names, walked, func(name string) bool {
		if !tree.OneFileSystem {
			return false
		}
		file, _ := lookAt(name, tree)
		parent, _ := lookAt(filepath.Dir(name), tree)
		return file.Type.IsDir() && file.Device != parent.Device
	}), nil
}
