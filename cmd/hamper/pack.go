package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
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
directories. Symbolic links are stored, not followed.

Examples:
  hamper pack -o home.hamp --exclude '*.tmp' docs photos
  hamper pack -o /mnt/usb/big.hamp --volume-size 4000M --verify big
  find . -name '*.go' -print0 | hamper pack -o go.hamp --null --files-from -
  hamper pack -o old.hamp --from-tar old.tar.gz`,
		Flags: slices.Concat([]cli.Flag{
			text("output", "write to `ARCHIVE`; - is standard output", "o"),
			forceFlag(), verboseFlag(), quietFlag(), threadsFlag(), excludeFlag(),
			text("files-from", "also pack the paths listed in `FILE`, one a line"),
			toggle("null", "names in the list end in NUL bytes, as from find -print0"),
			toggle("no-recursion", "pack directories without their contents"),
			text("from-tar", "pack the members of the tar archive `FILE`, which gzip, zstd or bzip2 may have compressed"),
			text("volume-size", "cut the archive into ARCHIVE.001, .002 and so on, of `SIZE` bytes"),
			number("spread", "deal the archive over `N` volumes, so that any one may be lost"),
		}, archiveFlags()),
		Action: action(0, many, (*job).pack),
	}
}

func (j *job) pack(paths []string) error {
	name, list, tar := j.flags.String("output"), j.flags.String("files-from"), j.flags.String("from-tar")
	fromStdin := slices.DeleteFunc(append([]string{list, tar}, paths...), func(s string) bool { return s != "-" })
	switch {
	case name == "":
		return usageError("name the archive with -o ARCHIVE, or -o - for standard output")
	case len(paths) == 0 && list == "" && tar == "":
		return usageError("nothing to pack: name paths, or use --files-from or --from-tar")
	case list == "" && j.flags.Bool("null"):
		return usageError("--null needs --files-from")
	case len(fromStdin) > 1:
		return usageError("standard input can be read only once")
	}
	o, err := j.packOptions()
	if err != nil {
		return err
	}
	if j.verbose {
		o.OnEntry = func(e *format.Entry) { j.trace(report.EntryName(e)) }
	}
	if err := distinct(name, append([]string{list, tar}, paths...)...); err != nil {
		return err
	}
	listed, err := j.readList(list)
	if err != nil {
		j.fail(label(list), err)
		return nil
	}
	if paths = j.present(paths); len(paths) == 0 && list == "" && tar == "" {
		return nil // An empty archive must not replace a good one over a typing error.
	}
	var tarInput *input
	if tar != "" {
		if tarInput, err = openInput(tar); err != nil {
			j.fail(label(tar), err)
			return nil
		}
		defer tarInput.close()
	}
	f := filling{label: label(name), size: treeSize(slices.Concat(paths, listed, []string{tar})...)}
	f.add = func(w *pack.Writer) error { return j.addAll(w, tarInput, paths, listed) }
	stats, err := j.create(output{name: name}, o, f)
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

func (j *job) addAll(w *pack.Writer, tar *input, paths, listed []string) error {
	tree := pack.TreeOptions{Exclude: j.flags.StringSlice("exclude"), NoRecursion: j.flags.Bool("no-recursion")}
	if tar != nil {
		if err := w.AddTar(tar.stream(j.ctx, nil), tree.Exclude...); err != nil {
			return fmt.Errorf("from %s: %w", escape.Name(label(tar.operand)), err)
		}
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
			j.note(label(list), fmt.Sprintf("%q is not UTF-8; if the list is in a Windows code page, save it as UTF-8", name))
			break
		}
	}
	return filelist.Prune(names, func(name string) bool {
		info, err := os.Lstat(filepath.Clean(name))
		return err == nil && info.IsDir() && !j.flags.Bool("no-recursion")
	}), nil
}
