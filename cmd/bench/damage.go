package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"time"

	"github.com/hamper-archive/hamper/fuzz/damage"
)

// A ladder is one kind of damage in rising amounts.
type ladder struct {
	step  string // with %s for the amount
	rungs string
	// everywhere means that par2's recovery files suffer too. Other damage
	// strikes one place, and falls on its data file.
	everywhere bool
}

var ladders = []ladder{
	{"flips=%s", "1e-7 5e-7 1e-6 3e-6 1e-5 1e-4 1e-3 2e-3 3e-3 4e-3", true},
	{"sectors=4096:%s", "0.01 0.02 0.03 0.05 0.06 0.07 0.08 0.09 0.10", true},
	{"sectors=512:%s", "0.001 0.002 0.005 0.008 0.01 0.02 0.03 0.05 0.06 0.07 0.08", true},
	{"sectors=2048:%s", "0.005 0.01 0.02 0.03 0.04 0.055 0.07 0.08 0.09", true},
	{"every=4096:%s", "128 64 32 16 12 8", true},
	{"burst=40%%:%s", stretches, false},
	{"head=%s", stretches, false},
	{"tail=%s", stretches, false},
	{"delete=60%%:%s", "5 " + stretches, false},
	{"insert=33%%:%s", "777 1M 50%", false},
	{"shuffle=%s", "1M 64K 4096 512", false},
}

const stretches = "4% 7% 8% 8.5% 9% 10% 11% 12% 13%"

// repairTimeout ends a repair that is, for a user, as good as failed.
const repairTimeout = 2 * time.Minute

// A kit is a protected copy of the file "data", held in memory.
type kit struct {
	name     string
	files    map[string][]byte
	main     string // the file that holds the data
	repair   string // the command line that restores "data"
	overhead float64
}

// damage climbs each ladder with hamper and with two settings of par2: its
// default of 2000 blocks, and blocks of one sector. Each setting gets the
// lowest redundancy that takes at least as much room as hamper does, in one
// recovery file, since par2 repeats its checksums in each.
func (b *bench) damage() error {
	size := b.scaled(28e6)
	var sum uint64
	if err := inOrder(b.generate("data", size, false), b.note("data", &sum), b.untimed("hamper pack -o a.hamp data")); err != nil {
		return err
	}
	ours, err := b.loadKit(kit{name: "hamper", main: "a.hamp", repair: "hamper unpack a.hamp"}, size, "a.hamp")
	if err != nil {
		return err
	}
	kits := []kit{ours}
	for _, flags := range []string{"", " -s4096"} {
		var k kit
		for percent := 1; percent <= 100 && k.overhead < ours.overhead; percent++ {
			setting := fmt.Sprintf("-r%d%s -n1", percent, flags)
			if err := inOrder(b.remove("*.par2"), b.untimed("par2 create -qq "+setting+" a.par2 data")); err != nil {
				return err
			}
			if k, err = b.loadKit(kit{name: "par2 " + setting, main: "data", repair: "par2 repair -qq a.par2"}, size, "data", "*.par2"); err != nil {
				return err
			}
		}
		kits = append(kits, k)
	}
	b.table.rows = [][]string{{"damage"}, {"(overhead)"}}
	for _, k := range kits {
		b.table.rows[0] = append(b.table.rows[0], k.name)
		b.table.rows[1] = append(b.table.rows[1], fmt.Sprintf("%.1f%%", 100*k.overhead))
	}
	for _, l := range ladders {
		cells := []string{fmt.Sprintf(l.step, "N")}
		for _, k := range kits {
			cell, err := b.climb(l, k, &sum)
			if err != nil {
				return fmt.Errorf("%s, %s: %w", k.name, cells[0], err)
			}
			cells = append(cells, cell)
		}
		b.table.rows = append(b.table.rows, cells)
	}
	return b.salvage(kits, kits[1].files["data"])
}

// loadKit completes k with the files that match the patterns.
func (b *bench) loadKit(k kit, size int64, patterns ...string) (kit, error) {
	names, err := b.glob(patterns...)
	k.files, k.overhead = map[string][]byte{}, -1
	for _, name := range names {
		if k.files[name], err = os.ReadFile(b.path(name)); err != nil {
			break
		}
		k.overhead += float64(len(k.files[name])) / float64(size)
	}
	return k, err
}

// climb describes the last rung that heals with every seed, and the first
// that does not.
func (b *bench) climb(l ladder, k kit, sum *uint64) (string, error) {
	var healed string
	for rung := range strings.FieldsSeq(l.rungs) {
		for seed := range uint64(b.runs) {
			failure, err := b.survive(k, fmt.Sprintf(l.step, rung), l.everywhere, seed, sum)
			if err != nil {
				return "", fmt.Errorf("at %s: %w", rung, err)
			}
			if failure != "" {
				return strings.TrimPrefix(healed+", "+failure+" "+rung, ", "), nil
			}
		}
		healed = "heals " + rung
	}
	return healed, nil
}

// survive damages a fresh copy of a kit and repairs it. It says how the repair
// failed, if it did. Success with wrong bytes is an error.
func (b *bench) survive(k kit, damageStep string, everywhere bool, seed uint64, sum *uint64) (failure string, err error) {
	if err := b.remove("*")(); err != nil {
		return "", err
	}
	for name, content := range k.files {
		if everywhere || name == k.main {
			if content, err = damage.Apply(content, seed<<32+uint64(len(content)), damageStep); err != nil {
				return "", err
			}
		}
		if err := os.WriteFile(b.path(name), content, 0o644); err != nil {
			return "", err
		}
	}
	o, err := b.attempt(k.repair)
	switch {
	case err != nil:
		return "", err
	case o.TimedOut:
		return "times out at", nil
	case o.Status != 0:
		return "fails", nil
	}
	return "", b.same("data", sum)()
}

// attempt runs a repair that may fail, but only in an orderly way if it is
// hamper's.
func (b *bench) attempt(line string) (outcome, error) {
	j := command(line)
	j.Timeout = repairTimeout
	o, err := b.try(j)
	if err == nil && j.Stages[0][0] == "hamper" && o.Status != 0 && o.Status != 1 && o.Status != 4 && !o.TimedOut {
		err = fmt.Errorf("%s: exit status %d: %s", line, o.Status, o.Stderr)
	}
	return o, err
}

// harm applies a step of damage to a file.
func (b *bench) harm(name string, seed uint64, damageStep string) error {
	content, err := os.ReadFile(b.path(name))
	if err == nil {
		content, err = damage.Apply(content, seed, damageStep)
	}
	if err != nil {
		return err
	}
	return os.WriteFile(b.path(name), content, 0o644)
}

// salvage cuts data into many files, and counts those that are whole after a
// loss beyond repair. par2 protects the files as they lie, so it loses a run
// of them where hamper loses a stretch of its archive.
func (b *bench) salvage(kits []kit, data []byte) error {
	const count, lost = 400, 80
	name := func(i int) string { return fmt.Sprintf("many/%03d", i) }
	content := func(i int) []byte { return data[len(data)/count*i:][:len(data)/count] }
	write := func() error {
		err := os.Mkdir(b.path("many"), 0o755)
		for i := 0; i < count && err == nil; i++ {
			err = os.WriteFile(b.path(name(i)), content(i), 0o644)
		}
		return err
	}
	for _, loss := range []struct {
		about, step string
		first       int // of the files that par2 loses
	}{
		{"20% is lost in the middle", "burst=40%:20%", count * 2 / 5},
		{"the last 20% is lost, with the index", "tail=20%", count - lost},
	} {
		cells := []string{fmt.Sprintf("%d files; %s", count, loss.about)}
		for _, k := range kits {
			steps := []step{b.remove("*"), write}
			if setting, ok := strings.CutPrefix(k.name, "par2 "); ok {
				steps = append(steps, b.untimed("par2 create -qq -R "+setting+" a.par2 many"))
				for i := range lost {
					steps = append(steps, b.remove(name(loss.first+i)))
				}
			} else {
				steps = append(steps, b.untimed("hamper pack -o a.hamp many"), b.remove("many"),
					func() error { return b.harm("a.hamp", 1, loss.step) })
			}
			if err := inOrder(append(steps, func() error { _, err := b.attempt(k.repair); return err })...); err != nil {
				return err
			}
			whole := 0
			for i := range count {
				switch got, err := os.ReadFile(b.path(name(i))); {
				case errors.Is(err, fs.ErrNotExist):
				case err != nil:
					return err
				case string(got) != string(content(i)):
					return fmt.Errorf("%w: %s left %s damaged under its own name", errWrongOutput, k.name, name(i))
				default:
					whole++
				}
			}
			cells = append(cells, fmt.Sprintf("%d whole", whole))
		}
		b.table.rows = append(b.table.rows, cells)
	}
	return nil
}
