package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"time"
)

// mount compares two ways to check a damaged archive against its tree. Both end
// in diff, which fails on any difference.
func (b *bench) mount() error {
	harm := func(step string) func() error { return func() error { return b.harm("a.hamp", 1, step) } }
	if err := inOrder(b.copyGoTree, b.untimed("hamper pack -o a.hamp src"), harm("flips=1e-5"), harm("sectors=4096:0.02"), b.burst("a.hamp", 0.4, 0.02)); err != nil {
		return err
	}
	c, err := b.race(b.runs,
		contender{before: []step{b.emptyOut}, work: inProcess(func() error { return b.mounted("a.hamp", "out", b.untimed("diff -r src out/src")) })},
		contender{before: []step{b.emptyOut}, work: b.timed("hamper unpack -C out a.hamp")},
		contender{work: b.timed("diff -r src out/src")},
	)
	if err != nil {
		return err
	}
	b.table.addTime("mount, diff -r, unmount", c[0], "hamper unpack, then diff -r", cost{Time: c[1].then(c[2]).Time}, atMost(3))
	return nil
}

// mounted does work while an archive is mounted on dir.
func (b *bench) mounted(archive, dir string, work step) error {
	cmd := exec.CommandContext(b.ctx, b.paths["hamper"], "mount", archive, dir)
	cmd.Dir, cmd.WaitDelay = b.dir, 5*time.Second
	cmd.Cancel = func() error { return cmd.Process.Signal(os.Interrupt) }
	stderr, err := cmd.StderrPipe()
	if err != nil {
		return err
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	messages := bufio.NewReader(stderr)
	first, _ := messages.ReadString('\n') // Wait tells why there is none.
	if err = errors.New("it did not mount at once"); strings.Contains(first, "mounted on") {
		err = work()
	}
	_ = cmd.Cancel() // It may have ended by itself.
	rest, readErr := io.ReadAll(messages)
	if err := errors.Join(err, readErr, cmd.Wait()); err != nil {
		return fmt.Errorf("hamper mount: %w: %s%s", err, first, rest)
	}
	return nil
}
