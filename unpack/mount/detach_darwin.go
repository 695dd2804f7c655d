package mount

import "golang.org/x/sys/unix"

// detach unmounts dir even if it is in use, which go-fuse cannot do.
func detach(dir string) error { return unix.Unmount(dir, unix.MNT_FORCE) }
