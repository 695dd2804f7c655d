package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"

	"github.com/urfave/cli/v2"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/escape"
	"github.com/hamper-archive/hamper/cmd/hamper/internal/report"
	"github.com/hamper-archive/hamper/cmd/hamper/internal/units"
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack"
)

func rescueCommand() *cli.Command {
	return &cli.Command{
		Name:      "rescue",
		Usage:     "find the archives on a disk whose file system is gone",
		ArgsUsage: "-C DIR IMAGE",
		Description: `IMAGE is a disk image or a device, and is only read. Each archive in it is
written, repaired, to DIR/ID.hamp; one that is beyond repair goes to
DIR/ID.broken.hamp, from which hamper unpack saves what it can.

Example:
  hamper rescue -C found --mapfile card.map card.img`,
		Flags: []cli.Flag{
			text("directory", "write the archives into `DIR`, on another disk", "C"),
			jsonFlag(), quietFlag(), mapfileFlag(), archiveFlag(), retriesFlag(),
		},
		Action: action(1, 1, (*job).rescue),
	}
}

func (j *job) rescue(operands []string) error {
	dir, image := j.flags.String("directory"), operands[0]
	if dir == "" {
		return usageError("name the directory for the archives with -C DIR")
	}
	return j.withArchive(image, func(a *archive) error {
		var found []unpack.Rescued
		err := j.guard(func() error {
			src, err := j.sourceBy(unpack.OpenImage, a, nil)
			if err != nil {
				return err
			}
			defer src.Close()
			defer j.bar(label(image), src.Size())()
			found, err = unpack.Rescue(j.ctx, src, dir)
			return err
		})
		if errors.Is(err, format.ErrNotArchive) && j.flags.String("archive") == "" { // With an id, the error names it.
			err = errors.New("holds no sector of a protected hamper archive")
		}
		if j.flags.Bool("json") && (err == nil || len(found) > 0) {
			err = cmp.Or(err, report.RescueJSON(os.Stdout, image, found))
		}
		for _, r := range found {
			if !j.flags.Bool("json") && !j.quiet {
				_, printErr := fmt.Printf("%s: %s, %s\n", escape.Name(r.Path), units.Size(r.Size), rescued(r.Report))
				err = cmp.Or(err, printErr)
			}
			j.noteUnchecked(r.Path, r.Report)
			j.reportLost(r.Path, []unpack.Report{r.Report})
		}
		return err
	})
}

func rescued(r unpack.Report) string {
	switch h := r.Health; {
	case r.State == unpack.Lost:
		return report.Verdict(r.State)
	case h.SectorsLost+h.BitsCorrected+h.ParityWrong == 0:
		return "whole"
	}
	r.Health.SectorsMoved, r.Health.ForeignBytes = 0, 0 // In an image, those are no damage.
	return "repaired: " + report.Mended(r)
}
