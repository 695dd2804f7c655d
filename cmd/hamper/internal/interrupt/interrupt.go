// Package interrupt lets work remove its temporary files before a signal ends
// the process. Outside [Guard], signals keep their default effect.
package interrupt

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"time"
)

// patience is how long a repeated signal counts as the same request: timeout
// and some shells send one to the process and another to its group.
const patience = time.Second

// Guard runs work with a context that an interrupt, a termination, a hang-up
// or a closed pipe cancels. If one arrives, Guard does not return: the process
// dies of that signal when work has returned, or when the user asks again.
func Guard(ctx context.Context, work func(context.Context) error) error {
	signals := make(chan os.Signal, 1)
	for _, s := range []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE} {
		if !signal.Ignored(s) { // as under nohup
			signal.Notify(signals, s)
		}
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	caught := make(chan os.Signal)
	go func() {
		var first os.Signal
		var since time.Time
		for s := range signals {
			if first == nil {
				first, since = s, time.Now()
				cancel()
			} else if s != syscall.SIGPIPE && time.Since(since) > patience {
				die(s)
			}
		}
		caught <- first
	}()
	err := work(ctx)
	signal.Stop(signals)
	close(signals)
	if s := <-caught; s != nil {
		die(s)
	}
	return err
}

// die ends the process by the signal itself where it can, since that is what
// makes a shell stop the loop or script around the command.
func die(s os.Signal) {
	signal.Reset(s)
	// The runtime ignores a SIGPIPE that no write has caused.
	if self, err := os.FindProcess(os.Getpid()); err == nil && s != syscall.SIGPIPE && self.Signal(s) == nil {
		time.Sleep(patience)
	}
	number, _ := s.(syscall.Signal)
	os.Exit(128 + int(number))
}
