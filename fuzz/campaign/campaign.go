package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A campaign runs two builds of the fuzz package's tests: one instrumented for
// fuzzing, and one that counts statements and replays inputs.
type campaign struct {
	root    string // of the module
	dir     string // lasts between campaigns
	scratch string
	workers int
}

type result struct {
	name       string
	elapsed    time.Duration
	executions int64
	corpus     int // inputs kept, beyond the seeds
	coverage   profile
	finding    string // empty if there is none
}

func newCampaign(ctx context.Context, o options) (*campaign, error) {
	out, err := exec.CommandContext(ctx, "go", "list", "-f", "{{.Module.Dir}}", module+"/fuzz").Output()
	if err != nil {
		return nil, fmt.Errorf("finding the module (run this inside it): %w", err)
	}
	c := &campaign{root: strings.TrimSpace(string(out)), workers: o.workers}
	if c.dir, err = filepath.Abs(cmp.Or(o.dir, filepath.Join(c.root, ".fuzz"))); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(filepath.Join(c.dir, "logs"), 0o777); err != nil {
		return nil, err
	}
	if c.scratch, err = os.MkdirTemp("", "hamper-campaign-"); err != nil {
		return nil, err
	}
	// The flag -fuzz would instrument every package. The standard library and the
	// targets' own code then cost time, and make inputs seem new that are not.
	var instrument []string
	for _, tree := range []string{"./codecs", "./format", "./unpack", "./spec", "github.com/klauspost/compress"} {
		instrument = append(instrument, "-gcflags="+tree+"/...=-d=libfuzzer")
	}
	for name, flags := range map[string][]string{fuzzer: instrument, replayer: {"-coverpkg=./codecs/...,./format/...,./unpack/..."}} {
		args := slices.Concat([]string{"test", "-c", "-vet=off", "-o", filepath.Join(c.scratch, name)}, flags, []string{"./fuzz"})
		build := exec.CommandContext(ctx, "go", args...)
		build.Dir = c.root
		if out, err := build.CombinedOutput(); err != nil {
			return nil, errors.Join(fmt.Errorf("building the targets: %w\n%s", err, out), os.RemoveAll(c.scratch))
		}
	}
	return c, nil
}

const (
	fuzzer   = "fuzzer.exe"
	replayer = "replayer.exe"
)

// test runs one of the two builds in dir. A failed test is no error.
func (c *campaign) test(ctx context.Context, program, dir string, args ...string) (output string, passed bool, err error) {
	cmd := exec.CommandContext(ctx, filepath.Join(c.scratch, program), args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "TMPDIR="+c.scratch)
	cmd.Cancel = func() error { return cmd.Process.Signal(os.Interrupt) } // lets it stop its workers
	cmd.WaitDelay = 15 * time.Second
	out, err := cmd.CombinedOutput()
	if _, failed := errors.AsType[*exec.ExitError](err); failed && ctx.Err() == nil {
		return string(out), false, nil
	}
	return string(out), err == nil, err
}

var (
	executionsLine = regexp.MustCompile(`execs: (\d+)`)
	crasherLine    = regexp.MustCompile(`Failing input written to (\S+)`)
	causeLine      = regexp.MustCompile(`(?m)(panic: |fatal error: |fuzzing process ).*$`)
)

// try fuzzes one target, then replays its corpus to measure the coverage.
func (c *campaign) try(ctx context.Context, name string, budget time.Duration) (result, error) {
	r := result{name: name}
	var log string
	if budget > 0 {
		start := time.Now()
		// The engine would spend up to a minute on shrinking each new input,
		// failing or not. Failing ones are minimised afterwards instead.
		out, passed, err := c.test(ctx, fuzzer, filepath.Join(c.root, "fuzz"), "-test.run=^$", "-test.fuzz=^"+name+"$",
			"-test.fuzztime="+budget.String(), "-test.fuzzminimizetime=10x", "-test.parallel="+strconv.Itoa(c.workers),
			"-test.fuzzcachedir="+filepath.Join(c.dir, "corpus"))
		if err != nil {
			return r, err
		}
		r.elapsed, log = time.Since(start), out
		if r.executions, r.finding = parseLog(out, passed); r.finding != "" {
			if m := crasherLine.FindStringSubmatch(out); m != nil {
				note, err := c.minimise(ctx, name, filepath.Join(c.root, "fuzz", m[1]))
				if err != nil {
					return r, err
				}
				r.finding += fmt.Sprintf("\n\t%s (%s)", filepath.Join("fuzz", m[1]), note)
			}
		}
	}
	out, passed, err := c.replay(ctx, &r)
	if err != nil {
		return r, err
	}
	if !passed && r.finding == "" {
		r.finding = cause(out)
	}
	path := filepath.Join(c.dir, "logs", name+".log")
	if r.finding != "" {
		r.finding += "\n\t" + path
	}
	return r, os.WriteFile(path, []byte(log+out), 0o666)
}

// parseLog reads the output of a fuzzing run.
func parseLog(out string, passed bool) (executions int64, finding string) {
	if all := executionsLine.FindAllStringSubmatch(out, -1); all != nil {
		executions, _ = strconv.ParseInt(all[len(all)-1][1], 10, 64)
	}
	// Now and then the engine reports the end of its own time as a failure.
	timeUp := strings.Contains(out, "    context deadline exceeded\n") && !causeLine.MatchString(out) && !crasherLine.MatchString(out)
	if !passed && !timeUp {
		finding = cause(out)
	}
	return executions, finding
}

func cause(out string) string { return cmp.Or(causeLine.FindString(out), "the test failed") }

// stage makes an empty folder to run a test in, and returns it with the folder
// where the test looks for inputs.
func (c *campaign) stage(name string) (dir, inputs string, err error) {
	dir = filepath.Join(c.scratch, "stage")
	inputs = filepath.Join(dir, "testdata", "fuzz", name)
	return dir, inputs, errors.Join(os.RemoveAll(dir), os.MkdirAll(inputs, 0o777))
}

// replay runs the seeds, the corpus and, unless the target is known to fail,
// past findings.
func (c *campaign) replay(ctx context.Context, r *result) (output string, passed bool, err error) {
	dir, inputs, err := c.stage(r.name)
	if err != nil {
		return "", false, err
	}
	sources := []string{filepath.Join(c.dir, "corpus", r.name)}
	if r.finding == "" {
		sources = append(sources, filepath.Join(c.root, "fuzz", "testdata", "fuzz", r.name))
	}
	for i, source := range sources {
		if err := os.CopyFS(inputs, os.DirFS(source)); err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, fs.ErrExist) {
			return "", false, err
		}
		if files, _ := os.ReadDir(source); i == 0 {
			r.corpus = len(files)
		}
	}
	path := filepath.Join(dir, "coverage.out")
	output, passed, err = c.test(ctx, replayer, dir, "-test.run=^"+r.name+"$", "-test.timeout=10m", "-test.coverprofile="+path)
	if passed {
		var text []byte
		text, err = os.ReadFile(path)
		r.coverage = parseProfile(string(text))
	}
	return output, passed, err
}
