package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync"

	"filippo.io/age"
	"github.com/urfave/cli/v2"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/escape"
	"github.com/hamper-archive/hamper/cmd/hamper/internal/interrupt"
	"github.com/hamper-archive/hamper/cmd/hamper/internal/progress"
	"github.com/hamper-archive/hamper/format/quote"
	"github.com/hamper-archive/hamper/unpack"
)

// A job is one run of a command: its flags, its messages and its status.
type job struct {
	flags    *cli.Context
	ctx      context.Context
	stderr   *progress.Display
	quiet    bool
	verbose  bool
	force    bool
	threads  int
	guarded  bool // inside guard
	linked   bool // -r has reached the current file through a symbolic link
	status   int  // the worst so far
	notices  int  // about entries that were not restored in full
	losses   int  // archives that were damaged beyond repair
	mayMerge bool // the latest archive has protection, and no copy was given with it

	keys   *unpack.Keys // to read with; nil while packing
	made   age.Identity // opens the archive that was made last, if that is encrypted
	asking sync.Mutex   // held while the terminal hides what is typed
}

// many is the largest count of operands for a command that has no limit.
const many = 1 << 30

// action makes a command's action of run, which takes from least to most operands.
func action(least, most int, run func(j *job, operands []string) error) cli.ActionFunc {
	return func(c *cli.Context) error {
		operands := c.Args().Slice()
		switch {
		case len(operands) < least:
			return usageError("an operand is missing")
		case len(operands) > most:
			return usageError(fmt.Sprintf("%s is one operand too many", quote.Path(operands[most])))
		case c.Int("threads") < 0 || c.Int("threads") > 1024:
			return usageError("--threads takes a number from 1 to 1024, or 0 for all cores")
		}
		j := &job{
			flags: c, ctx: c.Context, stderr: progress.New(os.Stderr, !c.Bool("quiet")),
			quiet: c.Bool("quiet"), verbose: c.Bool("verbose"), force: c.Bool("force"), threads: c.Int("threads"),
		}
		ok, err := j.readExcludes(operands)
		if ok && err == nil {
			err = j.loadKeys()
		}
		if ok && err == nil {
			err = run(j, operands)
		}
		if statusOf(err) == exitUsage {
			return err
		} else if err != nil {
			j.fail("", err)
		}
		if j.status != exitOK {
			return cli.Exit("", j.status)
		}
		return nil
	}
}

// guard runs work that makes files. A signal cancels j.ctx, and ends the
// process only when work has cleared up.
func (j *job) guard(work func() error) error {
	if j.guarded {
		return work()
	}
	outer := j.ctx
	defer func() { j.ctx, j.guarded = outer, false }()
	return interrupt.Guard(outer, func(ctx context.Context) error {
		j.ctx, j.guarded = ctx, true
		err := work()
		j.asking.Lock() // A signal must not leave the terminal without echo.
		defer j.asking.Unlock()
		return err
	})
}

// say writes one line to standard error.
func (j *job) say(text string) { fmt.Fprintln(j.stderr, "hamper:", escape.Text(text)) }

// note tells of something that does not affect the exit status.
func (j *job) note(name, text string) {
	if !j.quiet {
		j.say(escape.Name(name) + ": " + text)
	}
}

// trace tells what -v asks for.
func (j *job) trace(line string) {
	if j.verbose {
		fmt.Fprintln(j.stderr, line)
	}
}

// fail reports err, if it is not nil, as being about the named file.
func (j *job) fail(name string, err error) {
	if err == nil {
		return
	}
	j.status = worse(j.status, statusOf(err))
	if j.ctx.Err() != nil {
		return // The user knows that they interrupted.
	}
	var lost *unpack.LostError
	for _, part := range parts(err) {
		if errors.As(part, &lost) {
			j.nameLost(name, lost)
		} else if invalid, ok := errors.AsType[*unpack.BlockError](part); ok {
			j.listLost(invalid.Files, invalid.Missing)
			j.say(describe(name, invalid.Err) + "; " + toll(invalid.Files, invalid.Unnamed))
		} else if ambiguous, ok := errors.AsType[*unpack.AmbiguousError](part); ok {
			j.listCandidates(name, ambiguous.Candidates)
		} else {
			j.say(describe(name, part))
		}
	}
}

// listCandidates reports an ambiguous input.
func (j *job) listCandidates(name string, candidates []unpack.Candidate) {
	why := "several archives claim one place, and nothing tells which is meant; choose one with --archive ID"
	if len(candidates) == 1 {
		why = "an archive may be there more than once, or share its place with what is left of another; --archive ID reads it alone, and once"
	}
	j.say(escape.Name(name) + ": " + why)
	for _, c := range candidates {
		j.say("candidate: " + c.String())
	}
}

// bar shows a progress bar for total bytes (negative: unknown) until stop is called.
func (j *job) bar(name string, total int64) (stop func()) {
	return j.stderr.Start(escape.Name(name), func(context.Context) int64 { return total })
}
