//go:build linux || darwin || freebsd || netbsd || openbsd || dragonfly

package unseen

import (
	"errors"
	"io"
	"os"

	"golang.org/x/sys/unix"
)

func stopEcho(fd int) error {
	modes, err := unix.IoctlGetTermios(fd, getModes)
	if err != nil {
		return err
	}
	modes.Lflag = modes.Lflag&^unix.ECHO | unix.ICANON | unix.ISIG
	modes.Iflag |= unix.ICRNL
	return unix.IoctlSetTermios(fd, setModes, modes)
}

// readLine takes the place of term.ReadPassword, which never sees the end of its
// input: it reads on after Ctrl-D, and spins once the terminal has hung up.
func readLine(in *os.File) (line []byte, err error) {
	for b := make([]byte, 1); ; {
		switch _, err := in.Read(b); {
		case errors.Is(err, io.EOF) && len(line) > 0:
			return line, nil
		case err != nil:
			return nil, err
		case b[0] == '\n':
			return line, nil
		case b[0] == '\b': // from a keyboard whose backspace is not the terminal's
			line = line[:max(len(line)-1, 0)]
		case b[0] != '\r':
			line = append(line, b[0])
		}
	}
}
