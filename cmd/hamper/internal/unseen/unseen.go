// Package unseen reads a line from a terminal without showing it.
package unseen

import (
	"context"
	"errors"
	"os"

	"golang.org/x/term"
)

// ErrNoTerminal says that the input is no terminal.
var ErrNoTerminal = errors.New("there is no terminal to ask on")

// Ask writes the prompt to out, reads a line from in, and closes in. If the input
// ends before any text, the error is io.EOF. The terminal is left as it was, also
// when ctx ends first.
func Ask(ctx context.Context, in, out *os.File, prompt string) (string, error) {
	fd := int(in.Fd())
	before, err := term.GetState(fd)
	if err == nil {
		err = stopEcho(fd) // before the prompt, which a program may answer at once
	}
	if err != nil {
		in.Close()
		return "", ErrNoTerminal
	}
	_, _ = out.WriteString(prompt) // A terminal that fails will fail the read.
	defer out.WriteString("\n")    //nolint:errcheck // Likewise.
	var line []byte
	done := make(chan error, 1)
	go func() {
		var err error
		line, err = readLine(in)
		done <- err
	}()
	select {
	case err := <-done:
		defer in.Close()
		return string(line), errors.Join(err, term.Restore(fd, before))
	case <-ctx.Done():
		return "", errors.Join(ctx.Err(), term.Restore(fd, before))
	}
}
