package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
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

// largestHole tries ever smaller holes until one heals with every seed. A failure
// is quick, where a repair by par2 takes minutes.
func (b *bench) largestHole(name, repair string, sum *uint64) (string, error) {
	var failed string
	for _, share := range []float64{0.135, 0.125, 0.10, 0.09, 0.085} {
		healed := true
		for seed := uint64(0); seed < uint64(b.runs) && healed; seed++ {
			var err error
			if healed, err = b.healsHole(name, repair, rand.New(rand.NewPCG(seed, 0)).Float64()*(1-share), share); err != nil {
				return "", err
			}
			if err := inOrder(b.same(name, sum), b.remove(name+".1")); err != nil {
				return "", err
			}
		}
		if healed {
			return fmt.Sprintf("heals %.3g%%%s", 100*share, failed), nil
		}
		failed = fmt.Sprintf(", fails %.3g%%", 100*share)
	}
	return strings.TrimPrefix(failed, ", "), nil
}

// healsHole zeroes a share of a file, and repairs it in place. If that fails, it puts the bytes back.
func (b *bench) healsHole(name, repair string, from, share float64) (healed bool, err error) {
	size, err := b.size(name)
	if err != nil {
		return false, err
	}
	f, err := os.OpenFile(b.path(name), os.O_RDWR, 0)
	if err != nil {
		return false, err
	}
	defer func() { err = errors.Join(err, f.Close()) }()
	saved, at := make([]byte, int(float64(size)*share)), int64(float64(size)*from)
	if _, err := f.ReadAt(saved, at); err != nil {
		return false, err
	}
	if err := b.burst(name, from, share)(); err != nil {
		return false, err
	}
	if o, err := b.try(command(repair)); err != nil || o.Status == 0 {
		return err == nil, err
	}
	_, err = f.WriteAt(saved, at)
	return false, err
}
