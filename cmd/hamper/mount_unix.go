//go:build linux || darwin

package main

import "golang.org/x/sys/unix"

// When the program starts, go-fuse puts a pipe on descriptor 3 if that is free. An
// output called /dev/fd/3 by mistake would vanish in it, so it is closed again. It
// only guards programs that open files in their own mounts. A descriptor that was
// inherited is not marked close-on-exec.
func init() {
	const reserved = 3
	var st unix.Stat_t
	flags, err := unix.FcntlInt(reserved, unix.F_GETFD, 0)
	if err == nil && flags&unix.FD_CLOEXEC != 0 && unix.Fstat(reserved, &st) == nil && st.Mode&unix.S_IFMT == unix.S_IFIFO {
		_ = unix.Close(reserved) // Nothing was written through it.
	}
}
