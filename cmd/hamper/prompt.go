package main

import (
	"context"
	"errors"
	"io"
	"os"
	"runtime"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/interrupt"
	"github.com/hamper-archive/hamper/cmd/hamper/internal/unseen"
)

// ask reads a secret from the user's terminal, whatever standard input and output
// are. It may be called from any goroutine.
func (j *job) ask(prompt string) (secret string, err error) {
	inName, outName := "/dev/tty", "/dev/tty"
	if runtime.GOOS == "windows" {
		inName, outName = "CONIN$", "CONOUT$"
	}
	in, err := os.OpenFile(inName, os.O_RDWR, 0)
	if err != nil {
		return "", unseen.ErrNoTerminal
	}
	out, err := os.OpenFile(outName, os.O_WRONLY, 0)
	if err != nil {
		in.Close()
		return "", unseen.ErrNoTerminal
	}
	defer out.Close()
	defer j.stderr.Pause()()
	read := func(ctx context.Context) (err error) {
		j.asking.Lock()
		defer j.asking.Unlock()
		secret, err = unseen.Ask(ctx, in, out, prompt)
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
