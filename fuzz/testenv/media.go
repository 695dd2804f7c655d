package testenv

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Image returns the path of a new file of size zeros.
func Image(tb testing.TB, size int64) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "image")
	if err := os.WriteFile(path, nil, 0o600); err != nil {
		tb.Fatal(err)
	}
	if err := os.Truncate(path, size); err != nil {
		tb.Fatal(err)
	}
	return path
}

// Loop returns the path of a block device that the file image backs.
func Loop(tb testing.TB, image string) string {
	tb.Helper()
	Root(tb)
	out, err := exec.Command(Program(tb, "losetup"), "--find", "--show", image).CombinedOutput()
	if err != nil {
		Need(tb, fmt.Errorf("no loop device: %w: %s", err, out))
	}
	var device string
	if _, err := fmt.Sscan(string(out), &device); err != nil || !filepath.IsAbs(device) {
		tb.Fatalf("losetup says %q", out)
	}
	tb.Cleanup(func() { Run(tb, "losetup", "--detach", device) })
	return device
}

// FUSE needs the right to mount file systems that programs serve.
func FUSE(tb testing.TB) {
	tb.Helper()
	Root(tb)
	f, err := os.OpenFile("/dev/fuse", os.O_RDWR, 0)
	Need(tb, err)
	f.Close()
}

// Mount runs a program that mounts something on its last argument, such as
// mount or bindfs. That argument is dir, which is made if need be.
func Mount(tb testing.TB, dir, program string, args ...string) {
	tb.Helper()
	Root(tb)
	if err := os.MkdirAll(dir, 0o755); err != nil {
		tb.Fatal(err)
	}
	if out, err := exec.Command(Program(tb, program), append(args, dir)...).CombinedOutput(); err != nil {
		Need(tb, fmt.Errorf("%s cannot mount: %w: %s", program, err, out))
	}
	tb.Cleanup(func() { Run(tb, "umount", "--lazy", dir) })
}

// ExFAT mounts an empty exFAT file system of 64 MiB on dir, through FUSE.
func ExFAT(tb testing.TB, dir string) {
	tb.Helper()
	FUSE(tb)
	image := Image(tb, 64<<20)
	Run(tb, "mkfs.exfat", image)
	Mount(tb, dir, "mount.exfat-fuse", Loop(tb, image))
}

// Ext4 mounts an empty ext4 file system of 32 MiB on dir. The function that it
// returns mounts elsewhere what a power cut at that moment would leave of it.
func Ext4(tb testing.TB, dir string) (cut func(dir string)) {
	tb.Helper()
	Root(tb)
	image := Image(tb, 32<<20)
	Run(tb, "mkfs.ext4", "-q", "-I", "256", image)
	Mount(tb, dir, "mount", "-o", "commit=600", Loop(tb, image))
	return func(dir string) {
		tb.Helper()
		left := Image(tb, 0)
		Run(tb, "cp", image, left)
		Mount(tb, dir, "mount", Loop(tb, left))
	}
}
