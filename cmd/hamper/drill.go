package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/drill"
	"github.com/hamper-archive/hamper/cmd/hamper/internal/escape"
	"github.com/hamper-archive/hamper/cmd/hamper/internal/report"
	"github.com/hamper-archive/hamper/cmd/hamper/internal/units"
	"github.com/hamper-archive/hamper/fuzz/damage"
	"github.com/hamper-archive/hamper/unpack"
)

func drillCommand() *cli.Command {
	return &cli.Command{
		Name:      "drill",
		Usage:     "damage a scratch copy of an archive and show that it heals",
		ArgsUsage: "ARCHIVE",
		Description: `Each trial damages a fresh copy about as badly as the archive's protection
allows, repairs it, and compares the result with the original, which is only
read. The copies take twice the archive's size in the temporary directory.

Steps for --damage (a place or a length is a size, or a share such as 5%):
  flips=RATE  sectors=SIZE:SHARE  every=SIZE:N  dense=AT:LEN:RATE  pad=LEN
  burst=AT:LEN[:zero|ones|noise]  head=LEN  tail=LEN  shuffle=SIZE
  insert=AT:LEN  delete=AT:LEN  copy=FROM:AT:LEN

Examples:
  hamper drill home.hamp
  hamper drill --damage flips=1e-4 --damage burst=40%:5% home.hamp`,
		Flags: []cli.Flag{
			&cli.Uint64Flag{Name: "seed", Value: 1, Base: 10, Usage: "choose the damage with the seed `N` (default: 1)"},
			repeated("damage", "", "run one trial with this `STEP` instead"),
			archiveFlag(), retriesFlag(),
		},
		Action: action(1, 1, (*job).drill),
	}
}

func (j *job) drill(operands []string) error {
	steps := strings.Fields(strings.Join(j.values("damage"), " "))
	if _, err := damage.Apply(make([]byte, 1), 0, steps...); err != nil {
		return usageError(err.Error())
	}
	return j.withArchive(operands[0], func(a *archive) error {
		return j.guard(func() error {
			var d *drill.Drill
			err := j.scan(a, func(src *unpack.Source) (err error) {
				d, err = drill.New(j.ctx, src)
				return err
			})
			if err != nil {
				return err
			}
			defer d.Close()
			if !d.Report.Protected {
				return errors.New("has no protection, so no damage would heal; pack it without --protect none")
			} else if d.Report.State != unpack.Intact {
				j.note(label(a.operand), "is damaged already, so the drill starts from a healed copy; hamper repair restores it")
			}
			j.noteUnchecked(a.operand, d.Report)
			if d.Armored {
				j.note(label(a.operand), "is armored; the drill damages the bytes that the text stands for")
			}
			fmt.Printf("Damaging scratch copies of %s (%s, %s protection, seed %d)\n\n",
				escape.Name(label(a.operand)), units.Size(d.Size), report.Level(d.Report.Layout.Protection), j.flags.Uint64("seed"))
			if len(steps) > 0 {
				return j.runTrials(d, []drill.Trial{{Title: strings.Join(steps, " "), Steps: steps}})
			}
			return j.runTrials(d, drill.Plan(d.Report.Layout))
		})
	})
}

func (j *job) runTrials(d *drill.Drill, trials []drill.Trial) error {
	width, failed := len("damage"), 0
	for _, t := range trials {
		width = max(width, len(t.Title))
	}
	row := func(title, bits, sectors, result string) {
		fmt.Printf("  %-*s  %10s  %15s  %s\n", width, escape.Text(title), bits, sectors, result)
	}
	row("damage", "bits fixed", "sectors rebuilt", "result")
	for _, t := range trials {
		outcome, err := d.Run(j.ctx, t, j.flags.Uint64("seed"))
		if err != nil {
			return err
		}
		if h := outcome.Report.Health; outcome.Healed {
			row(t.Title, units.Number(h.BitsCorrected), units.Number(h.SectorsLost), "healed")
		} else {
			failed++
			row(t.Title, "-", "-", "NOT HEALED")
		}
	}
	if failed > 0 {
		return fmt.Errorf("%d of %s did not heal; the original was not touched", failed, units.Count(int64(len(trials)), "trial"))
	}
	_, err := fmt.Println("\nEvery copy came back identical to the original, which was not touched.")
	return err
}
