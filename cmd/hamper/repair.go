package main

import (
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/escape"
	"github.com/hamper-archive/hamper/cmd/hamper/internal/report"
	"github.com/hamper-archive/hamper/cmd/hamper/internal/units"
	"github.com/hamper-archive/hamper/format/volume"
	"github.com/hamper-archive/hamper/unpack"
)

func repairCommand() *cli.Command {
	return &cli.Command{
		Name:      "repair",
		Usage:     "restore a damaged archive, byte for byte",
		ArgsUsage: "ARCHIVE [COPY...]",
		Description: `Without -o, ARCHIVE is repaired in place, and being interrupted leaves it no
worse. Each COPY is another damaged copy of it, and is only read: together they
may restore what none could alone.

Examples:
  hamper repair home.hamp
  hamper repair -o good.hamp /mnt/dvd1/home.hamp /mnt/dvd2/home.hamp`,
		Flags: []cli.Flag{
			text("output", "write the repaired archive to `FILE` and leave the original alone", "o"),
			forceFlag(), jsonFlag(), quietFlag(), mapfileFlag(), archiveFlag(), retriesFlag(),
		},
		Action: action(1, many, (*job).repair),
	}
}

func (j *job) repair(operands []string) error {
	name := j.flags.String("output")
	switch {
	case len(operands) > 1 && slices.Contains(operands, "-"):
		return usageError("copies are merged from named files, not from standard input")
	case name == "" && operands[0] == "-":
		return usageError("standard input cannot be repaired in place; use -o FILE")
	case name == "-" && j.flags.Bool("json"):
		return usageError("-o - and --json cannot share standard output")
	}
	if err := distinctFromArchives(name, operands...); err != nil {
		return err
	}
	return j.withArchive(operands[0], func(a *archive) error {
		if a.piped() && (name == "" || len(operands) > 1) {
			return errors.New("is a pipe, and can be repaired only by itself and with -o FILE")
		}
		if name == "" {
			a.close() // The repair opens it by name, and Windows replaces no file that is open.
		}
		result, err := j.mend(a, name, operands[1:])
		for _, aside := range result.SetAside {
			j.note(label(a.operand), "a volume of another archive was in the way, and is now "+escape.Name(aside))
		}
		if err == nil {
			a.met = unpack.Healing{} // Nothing is missing any more.
		}
		lost := errors.Is(err, unpack.ErrLost) && report.Worst(result.Reports) == unpack.Lost
		if err != nil && !lost {
			return err
		}
		for _, part := range parts(err) {
			if !errors.Is(part, unpack.ErrLost) {
				j.fail(label(a.operand), part)
			}
		}
		j.noteUnchecked(a.operand, result.Reports...)
		if j.reportLost(a.operand, result.Reports); lost {
			j.note(label(a.operand), "nothing was written; hamper unpack saves the files that are whole")
		}
		if j.flags.Bool("json") {
			return report.RepairJSON(os.Stdout, a.operand, result)
		} else if !lost {
			j.note(label(a.operand), repaired(result, name))
		}
		return nil
	})
}

// mend repairs into the named output, or in place if name is empty.
func (j *job) mend(a *archive, name string, copies []string) (result unpack.RepairResult, err error) {
	o := unpack.RepairOptions{Output: name, Overwrite: j.force}
	work := func() error {
		return j.scan(a, func(src *unpack.Source) (err error) {
			result, err = unpack.Repair(j.ctx, src, o)
			return err
		}, copies...)
	}
	if isDisk(name) {
		err = j.guard(work)
		return result, err
	}
	direct, err := j.direct(output{name: name, binary: true})
	if err == nil && direct != nil {
		o = unpack.RepairOptions{Writer: direct}
		err = closeDirect(direct, work())
	} else if err == nil {
		err = j.guard(work)
	}
	return result, err
}

// repaired says in one line what a repair did.
func repaired(r unpack.RepairResult, out string) string {
	text := "intact"
	if report.Worst(r.Reports) != unpack.Intact {
		text = "repaired: " + report.Mended(r.Reports...)
	}
	switch {
	case out != "":
		return fmt.Sprintf("%s; %s written to %s", text, units.Size(r.Written), repairedFiles(r, out))
	case r.Written > 0:
		return fmt.Sprintf("%s; %s written", text, units.Size(r.Written))
	case slices.ContainsFunc(r.Reports, func(r unpack.Report) bool { return r.Health.ForeignBytes > 0 }):
		return text + "; those were cut off"
	}
	return text + "; nothing had to be written"
}

// repairedFiles names the output of a repair, or its first and last volume.
func repairedFiles(r unpack.RepairResult, out string) string {
	if last := r.Reports[0].Layout.Volumes - 1; last > 0 {
		if _, err := os.Lstat(volume.Name(out, last)); err == nil { // A pipe or a device gets them joined.
			return escape.Name(volume.Name(out, 0)) + " through " + escape.Name(volume.Name(out, last))
		}
	}
	return escape.Name(outputLabel(out))
}
