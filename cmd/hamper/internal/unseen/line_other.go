//go:build !(linux || darwin || freebsd || netbsd || openbsd || dragonfly)

package unseen

import (
	"os"

	"golang.org/x/term"
)

// stopEcho leaves that to readLine.
func stopEcho(int) error { return nil }

func readLine(in *os.File) ([]byte, error) { return term.ReadPassword(int(in.Fd())) }
