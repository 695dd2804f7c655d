package main

import (
	"context"
	"errors"
	"io"
	"os"
	"runtime"

	"golang.org/x/term"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/interrupt"
)

var errNoTerminal = errors.New("there is no terminal to ask on")

// ask reads a secret from the user's terminal, whatever standard input and output
// are. It may be called from any goroutine.
func (j *job) ask(prompt string) (secret string, err error) {
	inName, outName := "/dev/tty", "/dev/tty"
	if runtime.GOOS == "windows" {
		inName, outName = "CONIN$", "CONOUT$"
	}
	in, err := os.OpenFile(inName, os.O_RDWR, 0)
	if err != nil {
		return "", errNoTerminal
	}
	out, err := os.OpenFile(outName, os.O_WRONLY, 0)
	if err != nil {
		in.Close()
		return "", errNoTerminal
	}
	defer out.Close()
	defer j.stderr.Pause()()
	read := func(ctx context.Context) (err error) {
		j.asking.Lock()
		defer j.asking.Unlock()
		secret, err = readUnseen(ctx, in, out, prompt)
		return err
	}
	if j.guarded {
		err = read(j.ctx)
	} else {
		err = interrupt.Guard(j.ctx, read)
	}
	if err == nil && secret == "" || errors.Is(err, io.EOF) {
		err = errors.New("no passphrase was typed")
	}
	return secret, err
}

// readUnseen reads a line without echo, and closes in. When ctx ends first, it
// leaves the terminal as it was.
func readUnseen(ctx context.Context, in, out *os.File, prompt string) (string, error) {
	fd := int(in.Fd())
	before, err := term.GetState(fd)
	if err != nil {
		in.Close()
		return "", errNoTerminal
	}
	_, _ = out.WriteString(prompt) // A terminal that fails will fail the read.
	defer out.WriteString("\n")    //nolint:errcheck // Likewise.
	var line []byte
	done := make(chan error, 1)
	go func() {
		var err error
		line, err = term.ReadPassword(fd)
		done <- err
	}()
	select {
	case err := <-done:
		in.Close()
		return string(line), err
	case <-ctx.Done():
		return "", errors.Join(ctx.Err(), term.Restore(fd, before))
	}
}
