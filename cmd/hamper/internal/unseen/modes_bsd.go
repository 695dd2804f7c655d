//go:build darwin || freebsd || netbsd || openbsd || dragonfly

package unseen

import "golang.org/x/sys/unix"

const getModes, setModes = unix.TIOCGETA, unix.TIOCSETA
