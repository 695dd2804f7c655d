package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"strings"
	"time"
)

// launchVariable makes this program a launcher, and holds its job.
//
// The peak memory that Linux reports for a process is never below that of its
// parent at the time it was started. So measured programs are the children of
// a fresh, small launcher, which also times them.
const launchVariable = "HAMPER_BENCH_LAUNCH"

// A job is a pipeline of programs to run in the work directory.
type job struct {
	Stages        [][]string
	Stdin, Stdout string        // names of files, or empty
	Timeout       time.Duration // 0 for none
}

// command returns the job for a line of words, with "|" between programs.
func command(line string) job {
	var j job
	for stage := range strings.SplitSeq(line, "|") {
		j.Stages = append(j.Stages, strings.Fields(stage))
	}
	return j
}

// A cost is what a piece of work took.
type cost struct {
	Time time.Duration
	Peak int64  // resident bytes, or 0 if unknown
	line string // the command line, if it was one
}

func (c cost) String() string {
	text := fmt.Sprintf("%.3f s", c.Time.Seconds())
	if c.Time < 100*time.Millisecond {
		text = fmt.Sprintf("%.1f ms", c.Time.Seconds()*1e3)
	}
	if c.Peak > 0 {
		text += fmt.Sprintf(", %.0f MB", float64(c.Peak)/1e6)
	}
	return text
}

// then returns the cost of doing one piece of work after the other.
func (c cost) then(next cost) cost {
	return cost{Time: c.Time + next.Time, Peak: max(c.Peak, next.Peak)}
}

// An outcome is the launcher's report.
type outcome struct {
	Cost     cost
	Status   int // the first that is not 0; -1 after a signal
	TimedOut bool
	Stderr   string `json:"-"`
}

// try runs a job. A program that fails is not an error.
func (b *bench) try(j job) (o outcome, err error) {
	self, err := os.Executable()
	if err != nil {
		return o, err
	}
	resolved := j
	resolved.Stages = nil
	for _, words := range j.Stages {
		resolved.Stages = append(resolved.Stages, append([]string{cmp.Or(b.paths[words[0]], words[0])}, words[1:]...))
	}
	encoded, err := json.Marshal(resolved)
	if err != nil {
		return o, err
	}
	var stderr bytes.Buffer
	cmd := exec.CommandContext(b.ctx, self)
	cmd.Dir, cmd.Stderr = b.dir, &stderr
	cmd.Env = append(os.Environ(), launchVariable+"="+string(encoded), "TMPDIR="+b.dir)
	cmd.Cancel, cmd.WaitDelay = func() error { return cmd.Process.Signal(os.Interrupt) }, 5*time.Second
	report, err := cmd.Output()
	o.Stderr = strings.TrimSpace(stderr.String())
	if err != nil {
		return o, fmt.Errorf("%v: %w: %s", j.Stages, err, o.Stderr)
	}
	err = json.Unmarshal(report, &o)
	return o, err
}

// do runs a job that must succeed.
func (b *bench) do(j job) (cost, error) {
	o, err := b.try(j)
	if err == nil && o.Status != 0 {
		err = fmt.Errorf("%v: exit status %d: %s", j.Stages, o.Status, o.Stderr)
	}
	return o.Cost, err
}

func launcher() int {
	var j job
	var o outcome
	err := json.Unmarshal([]byte(os.Getenv(launchVariable)), &j)
	if err == nil {
		o, err = launch(j)
	}
	if err == nil {
		err = json.NewEncoder(os.Stdout).Encode(o)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	return 0
}

func launch(j job) (o outcome, err error) {
	if err := os.Unsetenv(launchVariable); err != nil {
		return o, err
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	if j.Timeout > 0 {
		ctx, stop = context.WithTimeout(ctx, j.Timeout)
		defer stop()
	}
	stdin, err := os.Open(cmp.Or(j.Stdin, os.DevNull))
	if err != nil {
		return o, err
	}
	stdout, err := os.Create(cmp.Or(j.Stdout, os.DevNull))
	if err != nil {
		return o, err
	}
	var started []*exec.Cmd
	start := time.Now()
	for i, words := range j.Stages {
		in, out := stdin, stdout
		if i < len(j.Stages)-1 {
			if stdin, out, err = os.Pipe(); err != nil {
				return o, err
			}
		}
		cmd := exec.CommandContext(ctx, words[0], words[1:]...)
		cmd.Stdin, cmd.Stdout, cmd.Stderr = in, out, os.Stderr
		if err := errors.Join(cmd.Start(), in.Close(), out.Close()); err != nil {
			return o, err
		}
		started = append(started, cmd)
	}
	for _, cmd := range started {
		if err := cmd.Wait(); cmd.ProcessState == nil {
			return o, err
		}
		o.Status = cmp.Or(o.Status, cmd.ProcessState.ExitCode())
		o.Cost.Peak += peakMemory(cmd.ProcessState)
	}
	o.Cost.Time = time.Since(start)
	o.TimedOut = o.Status != 0 && errors.Is(ctx.Err(), context.DeadlineExceeded)
	return o, nil
}
