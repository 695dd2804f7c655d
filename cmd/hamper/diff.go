package main

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/report"
	"github.com/hamper-archive/hamper/cmd/hamper/internal/units"
	"github.com/hamper-archive/hamper/pack/compare"
	"github.com/hamper-archive/hamper/unpack"
)

func diffCommand() *cli.Command {
	return &cli.Command{
		Name:      "diff",
		Usage:     "tell which files differ from an archive, are missing or are new",
		ArgsUsage: "ARCHIVE",
		Description: `Every byte is compared, and so are mode, time, owner and extended attributes.
New files are looked for in the directories that the archive holds: repeat the
flags that chose what was packed. The status is 0 only if nothing differs.

Examples:
  hamper diff photos.hamp && rm -r photos
  hamper diff --contents-only -C /mnt/copy photos.hamp`,
		Flags: slices.Concat([]cli.Flag{
			text("directory", "compare with the files in `DIR`", "C"),
			toggle("contents-only", "do not compare mode, time, owner or extended attributes"),
			jsonFlag(), excludeFlag(),
		}, treeFlags(), []cli.Flag{quietFlag(), mapfileFlag(), archiveFlag(), retriesFlag()}),
		Action: action(1, 1, (*job).diff),
	}
}

func (j *job) diff(operands []string) error {
	operand := operands[0]
	o := compare.Options{Tree: j.treeOptions(), ContentsOnly: j.flags.Bool("contents-only"), Ignore: volumesOf(operand)}
	if name := unpackedName(operand, ""); name != "" {
		o.StreamName = filepath.Base(name)
	}
	return j.withArchive(operand, func(a *archive) error {
		var result compare.Result
		err := j.read(a, func(src *unpack.Source) (err error) {
			entries := unpack.NewReader(j.ctx, src)
			defer entries.Close()
			result, err = compare.Diff(j.ctx, entries, cmp.Or(j.flags.String("directory"), "."), o)
			return err
		})
		if len(result.Differences) > 0 {
			j.status = worse(j.status, exitFailed)
		} else if err == nil {
			j.note(label(operand), "no difference in "+units.Count(result.Compared, "file"))
		}
		if j.flags.Bool("json") {
			return cmp.Or(err, report.DiffJSON(os.Stdout, operand, result, err == nil))
		}
		return cmp.Or(err, report.Diff(os.Stdout, result))
	})
}
