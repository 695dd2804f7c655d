package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"time"
)

// A step is work that is not timed.
type step func() error

// inOrder does steps until one fails.
func inOrder(steps ...step) error {
	for _, s := range steps {
		if err := s(); err != nil {
			return err
		}
	}
	return nil
}

// A contender is one side of a comparison.
type contender struct {
	before []step
	work   func() (cost, error)
	check  []step
}

// race runs the contenders in turn, runs times over, so that a slow spell of
// the machine falls on all of them. It returns the median time and the highest
// peak of each.
func (b *bench) race(runs int, contenders ...contender) ([]cost, error) {
	costs, times := make([]cost, len(contenders)), make([][]time.Duration, len(contenders))
	for range runs {
		for i, c := range contenders {
			timed := func() error {
				spent, err := c.work()
				times[i], costs[i].Peak = append(times[i], spent.Time), max(costs[i].Peak, spent.Peak)
				return err
			}
			if err := inOrder(slices.Concat([]step{b.ctx.Err}, c.before, []step{timed}, c.check)...); err != nil {
				return nil, err
			}
		}
	}
	for i, t := range times {
		slices.Sort(t)
		costs[i].Time = (t[(runs-1)/2] + t[runs/2]) / 2
	}
	return costs, nil
}

// timed returns a contender's work for a command line.
func (b *bench) timed(line string) func() (cost, error) {
	return func() (cost, error) { return b.do(command(line)) }
}

// untimed returns the step that runs a command line.
func (b *bench) untimed(line string) step {
	return func() error {
		_, err := b.do(command(line))
		return err
	}
}

// remove returns the step that deletes what matches the patterns.
func (b *bench) remove(patterns ...string) step {
	return func() error {
		names, err := b.glob(patterns...)
		for _, name := range names {
			err = errors.Join(err, os.RemoveAll(b.path(name)))
		}
		return err
	}
}

// emptyOut is the step that leaves an empty directory "out".
func (b *bench) emptyOut() error {
	return errors.Join(os.RemoveAll(b.path("out")), os.Mkdir(b.path("out"), 0o700))
}

var errWrongOutput = errors.New("wrong output")

// note returns the step that stores the digest of a file or tree.
func (b *bench) note(name string, sum *uint64) step {
	return func() (err error) {
		*sum, err = digest(b.path(name))
		return err
	}
}

// same returns the step that checks a file or tree against a noted digest.
func (b *bench) same(name string, want *uint64) step {
	return func() error {
		got, err := digest(b.path(name))
		if err == nil && got != *want {
			err = fmt.Errorf("%w: %s differs from the original", errWrongOutput, name)
		}
		return err
	}
}

// unpacker returns the contender in which a command line restores name, whose
// digest is sum, into the directory "out".
func (b *bench) unpacker(line, name string, sum *uint64) contender {
	return contender{[]step{b.emptyOut}, b.timed(line), []step{b.same("out/"+name, sum), b.remove("out")}}
}

// once is the step that runs a contender without keeping its cost.
func (b *bench) once(c contender) step {
	return func() error {
		_, err := b.race(1, c)
		return err
	}
}
