package main

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// hole finds the largest run of zeros that hamper and par2 heal in one large file, at
// equal overhead. Each seed chooses another place for it.
func (b *bench) hole() error {
	var dataSum, archiveSum uint64
	if err := inOrder(
		b.generate("data", b.scaled(4<<30), false), b.note("data", &dataSum),
		b.untimed("hamper pack -o a.hamp data"), b.note("a.hamp", &archiveSum),
	); err != nil {
		return err
	}
	ours, err := b.largestHole("a.hamp", "hamper repair a.hamp", &archiveSum)
	if err != nil {
		return err
	}
	if err := inOrder(b.remove("a.hamp"), b.untimed("par2 create -qq -r13 -n1 a.par2 data")); err != nil {
		return err
	}
	theirs, err := b.largestHole("data", "par2 repair -qq a.par2", &dataSum)
	b.table.rows = [][]string{{"damage", "hamper", "par2 -r13 -n1"}, {"one hole", ours, theirs}}
	return err
}

// largestHole repairs a file in place until that fails, which leaves it damaged.
func (b *bench) largestHole(name, repair string, sum *uint64) (string, error) {
	var healed string
	for _, share := range []float64{0.085, 0.09, 0.10, 0.125, 0.135} {
		for seed := range uint64(b.runs) {
			if err := b.burst(name, rand.New(rand.NewPCG(seed, 0)).Float64()*(1-share), share)(); err != nil {
				return "", err
			}
			if o, err := b.try(command(repair)); err != nil || o.Status != 0 {
				return strings.TrimPrefix(fmt.Sprintf("%s, fails %.3g%%", healed, 100*share), ", "), err
			}
			if err := inOrder(b.same(name, sum), b.remove(name+".1")); err != nil {
				return "", err
			}
		}
		healed = fmt.Sprintf("heals %.3g%%", 100*share)
	}
	return healed, nil
}
