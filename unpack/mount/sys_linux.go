package mount

import (
	"bytes"
	"fmt"
	"os/exec"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

// noOpenDir is the capability of a kernel that opens directories without asking.
const noOpenDir = fuse.CAP_NO_OPENDIR_SUPPORT

// detach unmounts dir even if it is in use, which go-fuse cannot do.
func detach(dir string) error {
	err := unix.Unmount(dir, unix.MNT_DETACH)
	if err == nil {
		return nil
	}
	for _, name := range []string{"fusermount3", "/bin/fusermount3", "fusermount", "/bin/fusermount"} {
		if program, lookErr := exec.LookPath(name); lookErr == nil {
			if out, err := exec.Command(program, "-u", "-z", dir).CombinedOutput(); err != nil {
				return fmt.Errorf("%w: %s", err, bytes.TrimSpace(out))
			}
			return nil
		}
	}
	return err
}
