package main

import (
	"fmt"
	"os"
)

// flips times the decoding of both codes together, where it heals and where it gives up,
// against compressing the archive with gzip.
func (b *bench) flips() error {
	var sum, packed uint64
	if err := inOrder(b.generate("data", b.scaled(200e6), false), b.note("data", &sum),
		b.untimed("hamper pack -o whole.hamp data"), b.note("whole.hamp", &packed), b.remove("data")); err != nil {
		return err
	}
	for name, damageStep := range map[string]string{"rotten.hamp": "flips=2e-3", "hopeless.hamp": "flips=1e-2"} {
		content, err := os.ReadFile(b.path("whole.hamp"))
		if err != nil {
			return err
		}
		if err := inOrder(func() error { return os.WriteFile(b.path(name), content, 0o644) }, func() error { return b.harm(name, 1, damageStep) }); err != nil {
			return err
		}
	}
	giveUp := func() (cost, error) {
		o, err := b.attempt("hamper verify hopeless.hamp")
		if err == nil && o.Status != 4 {
			err = fmt.Errorf("%w: exit status %d for an archive beyond repair", errWrongOutput, o.Status)
		}
		return o.Cost, err
	}
	c, err := b.race(min(b.runs, 3),
		contender{work: b.timed("gzip -6 -k whole.hamp"), check: []step{b.remove("*.gz")}},
		b.unpacker("hamper unpack -C out rotten.hamp", "data", &sum),
		contender{work: b.timed("hamper repair -o a.hamp rotten.hamp"), check: []step{b.same("a.hamp", &packed), b.remove("a.hamp")}},
		contender{work: giveUp},
	)
	if err != nil {
		return err
	}
	c[0].Peak = 0 // gzip's is below the launcher's own, which hides it
	for i, work := range []string{"unpack at 2e-3", "repair at 2e-3", "give up at 1e-2"} {
		b.table.addTime(work, c[1+i], "gzip -6", c[0], atMost(3))
		b.table.addMemory(work, c[1+i], healingMemoryLimit)
	}
	return nil
}
