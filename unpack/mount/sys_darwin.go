package mount

import "golang.org/x/sys/unix"

// noOpenDir would be the capability of a kernel that opens directories without asking.
const noOpenDir = 0

// detach unmounts dir even if it is in use, which go-fuse cannot do.
func detach(dir string) error { return unix.Unmount(dir, unix.MNT_FORCE) }
