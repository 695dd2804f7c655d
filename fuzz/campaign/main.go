// Command campaign fuzzes every target in turn, within one time budget.
//
//	go run ./fuzz/campaign -time 1h
//
// The corpus carries on in .fuzz/. A finding is minimised and kept under
// fuzz/testdata/fuzz/, where go test replays it. The exit status is 1 if there
// is any finding, and 2 if the campaign could not run.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"syscall"
	"time"

	"github.com/hamper-archive/hamper/fuzz/internal/target"
)

type options struct {
	budget  time.Duration
	workers int
	only    string
	dir     string
	seeds   string
}

var errFindings = errors.New("there are findings")

func main() {
	var o options
	flag.DurationVar(&o.budget, "time", 10*time.Minute, "fuzzing time, shared over the targets; 0 only replays the corpus")
	flag.IntVar(&o.workers, "workers", runtime.GOMAXPROCS(0), "fuzzing processes")
	flag.StringVar(&o.only, "run", "", "only the targets whose names match this `regexp`")
	flag.StringVar(&o.dir, "dir", "", "the `folder` for corpus, logs and coverage profile (default .fuzz in the module)")
	flag.StringVar(&o.seeds, "seeds", "", "only write the seeds to `folder`/TARGET/corpus, for go-fuzz")
	flag.Parse()
	if flag.NArg() > 0 || o.workers < 1 || o.budget < 0 {
		flag.Usage()
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, o)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "campaign:", err)
		if errors.Is(err, errFindings) {
			os.Exit(1)
		}
		os.Exit(2)
	}
}

func run(ctx context.Context, o options) error {
	only, err := regexp.Compile(o.only)
	if err != nil {
		return err
	}
	targets := slices.DeleteFunc(target.All(), func(t target.Target) bool { return !only.MatchString(t.Name) })
	if len(targets) == 0 {
		return fmt.Errorf("no target matches %q", o.only)
	}
	if o.seeds != "" {
		return writeSeeds(o.seeds, targets)
	}
	c, err := newCampaign(ctx, o)
	if err != nil {
		return err
	}
	defer os.RemoveAll(c.scratch)

	var results []result
	weights, left := 0, o.budget
	for _, t := range targets {
		weights += t.Weight
	}
	for _, t := range targets {
		// A target that stops early, at a finding, leaves its time to the others.
		share := max(left, 0) / time.Duration(weights) * time.Duration(t.Weight)
		fmt.Fprintf(os.Stderr, "fuzzing %s for %v\n", t.Name, share.Round(time.Second))
		r, err := c.try(ctx, "Fuzz"+t.Name, share)
		if ctx.Err() != nil {
			break
		}
		if err != nil {
			return err
		}
		results = append(results, r)
		weights, left = weights-t.Weight, left-r.elapsed
	}
	total := printResults(os.Stdout, results)
	if err := os.WriteFile(filepath.Join(c.dir, "coverage.out"), total.marshal(), 0o666); err != nil {
		return err
	}
	if slices.ContainsFunc(results, func(r result) bool { return r.finding != "" }) {
		return errFindings
	}
	return context.Cause(ctx)
}

func writeSeeds(dir string, targets []target.Target) error {
	for _, t := range targets {
		corpus := filepath.Join(dir, t.Name, "corpus")
		if err := os.MkdirAll(corpus, 0o777); err != nil {
			return err
		}
		for i, seed := range t.Seeds() {
			if err := os.WriteFile(filepath.Join(corpus, fmt.Sprint("seed", i)), seed, 0o666); err != nil {
				return err
			}
		}
	}
	return nil
}
