package main

import (
	"cmp"
	"fmt"
	"os"

	"github.com/urfave/cli/v2"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/escape"
	"github.com/hamper-archive/hamper/cmd/hamper/internal/report"
	"github.com/hamper-archive/hamper/unpack"
)

func listCommand() *cli.Command {
	return &cli.Command{
		Name:      "list",
		Usage:     "list the members of an archive",
		ArgsUsage: "ARCHIVE [MEMBER...]",
		Description: `Only the index is read. Unprintable characters in names are escaped.

Examples:
  hamper list -v home.hamp
  hamper list --json home.hamp '**/*.jpg'`,
		Flags: []cli.Flag{
			toggle("long", "show mode, owner, size and time too", "v", "l", "verbose"),
			jsonFlag(), excludeFlag(), quietFlag(), mapfileFlag(), archiveFlag(), retriesFlag(),
		},
		Action: action(1, many, (*job).list),
	}
}

func (j *job) list(operands []string) error {
	style := report.Names
	if j.flags.Bool("json") {
		style = report.JSON
	} else if j.flags.Bool("long") {
		style = report.Long
	}
	j.stderr.Allow(false)
	return j.withArchive(operands[0], func(a *archive) error {
		a.inPart = true
		return j.read(a, func(src *unpack.Source) error {
			listing := report.NewListing(os.Stdout, style)
			err := unpack.List(j.ctx, src, unpack.Selection{Members: operands[1:], Exclude: j.values("exclude")}, listing.Add)
			return cmp.Or(err, listing.Close(err != nil))
		})
	})
}

func selectsSome(s unpack.Selection) bool { return len(s.Members)+len(s.Exclude) > 0 }

func catCommand() *cli.Command {
	return &cli.Command{
		Name:      "cat",
		Usage:     "write the contents of members to standard output",
		ArgsUsage: "ARCHIVE [MEMBER...]",
		Description: `Only the index and the blocks that hold the members are read. They come in
the archive's order; without a MEMBER, all files do.

Example:
  hamper cat home.hamp docs/notes.txt`,
		Flags:  []cli.Flag{excludeFlag(), quietFlag(), threadsFlag(), maxSizeFlag(), mapfileFlag(), archiveFlag(), retriesFlag()},
		Action: action(1, many, (*job).cat),
	}
}

func (j *job) cat(operands []string) error {
	limit, err := j.size("max-size")
	if err != nil {
		return err
	}
	j.stderr.Allow(!isShared(os.Stdout))
	return j.withArchive(operands[0], func(a *archive) error {
		selection := unpack.Selection{Members: operands[1:], Exclude: j.values("exclude")}
		a.inPart = selectsSome(selection)
		return j.read(a, func(src *unpack.Source) error {
			_, err := unpack.Cat(j.ctx, src, os.Stdout, unpack.CatOptions{Selection: selection, MaxSize: limit, Threads: j.threads})
			return err
		})
	})
}

func infoCommand() *cli.Command {
	return &cli.Command{
		Name:      "info",
		Usage:     "show an archive's codecs and sizes, and what it survives",
		ArgsUsage: "ARCHIVE",
		Description: `This tells what the archive was built to survive. To learn how much of that
margin is left, use hamper verify.

Example:
  hamper info home.hamp`,
		Flags:  []cli.Flag{jsonFlag(), quietFlag(), mapfileFlag(), archiveFlag(), retriesFlag()},
		Action: action(1, 1, (*job).info),
	}
}

func (j *job) info(operands []string) error {
	return j.withArchive(operands[0], func(a *archive) error {
		var infos []unpack.Info
		a.inPart = true
		err := j.read(a, func(src *unpack.Source) (err error) {
			infos, err = unpack.Describe(j.ctx, src, unpack.DescribeOptions{Codecs: true, Keyless: true})
			return err
		})
		if len(infos) > 0 && j.flags.Bool("json") {
			return cmp.Or(err, report.InfoJSON(os.Stdout, a.operand, infos))
		}
		for i, info := range infos {
			_, printErr := fmt.Printf("%s\n%s", title(a.operand, i, len(infos)), report.Info(info, statusOf(err) == exitLost))
			err = cmp.Or(err, printErr)
		}
		return err
	})
}

// title heads what is said of archive i among the count in an operand.
func title(operand string, i, count int) string {
	if count == 1 {
		return escape.Name(label(operand))
	}
	return fmt.Sprintf("%s, archive %d of %d", escape.Name(label(operand)), i+1, count)
}
