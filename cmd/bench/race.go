package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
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
//
// With --earlier, every round is run with that program in hamper's place too, now before
// and now after. The peers run in both, since what ran before bears on a time. Each of
// hamper's command lines gets a row with the median of the rounds' ratios, which a change
// in the machine's speed disturbs least.
func (b *bench) race(runs int, contenders ...contender) ([]cost, error) {
	ours, earlier := make([][]cost, len(contenders)), make([][]cost, len(contenders))
	round := func(program string, spent [][]cost) error {
		defer func(own string) { b.paths["hamper"] = own }(b.paths["hamper"])
		b.paths["hamper"] = program
		for i, c := range contenders {
			one, err := b.runOnce(c)
			if spent[i] = append(spent[i], one); err != nil {
				return err
			}
		}
		return nil
	}
	own := b.paths["hamper"]
	for left := runs; left > 0; left-- {
		steps := []step{func() error { return round(own, ours) }}
		if b.earlier != "" { // The last archive is hamper's own.
			steps = slices.Insert(steps, 1-left%2, func() error { return round(b.earlier, earlier) })
		}
		if err := inOrder(steps...); err != nil {
			return nil, err
		}
	}
	costs := make([]cost, len(contenders))
	for i := range costs {
		if costs[i] = median(ours[i]); b.earlier == "" || !costs[i].isHampers() {
			continue
		}
		ratios := make([]float64, runs)
		for k := range ratios {
			ratios[k] = ours[i][k].Time.Seconds() / earlier[i][k].Time.Seconds()
		}
		b.table.add(row{costs[i].line, costs[i].String(), "the earlier hamper", median(earlier[i]).String(), middle(ratios), "", atMost(1.05)})
	}
	return costs, nil
}

func (c cost) isHampers() bool { return strings.HasPrefix(c.line, "hamper ") }

// runOnce does a contender's steps, and returns the cost of its work.
func (b *bench) runOnce(c contender) (spent cost, err error) {
	timed := func() (err error) {
		spent, err = c.work()
		return err
	}
	err = inOrder(slices.Concat([]step{b.ctx.Err}, c.before, []step{timed}, c.check)...)
	return spent, err
}

// median returns the median time and the highest peak.
func median(runs []cost) cost {
	c, times := runs[0], make([]time.Duration, len(runs))
	for i, run := range runs {
		c.Peak, times[i] = max(c.Peak, run.Peak), run.Time
	}
	c.Time = middle(times)
	return c
}

// middle sorts some numbers, and returns their median.
func middle[T float64 | time.Duration](all []T) T {
	slices.Sort(all)
	return (all[(len(all)-1)/2] + all[len(all)/2]) / 2
}

// timed returns a contender's work for a command line.
func (b *bench) timed(line string) func() (cost, error) {
	return func() (cost, error) {
		c, err := b.do(command(line))
		c.line = line
		return c, err
	}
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
		_, err := b.runOnce(c)
		return err
	}
}
