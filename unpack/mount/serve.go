//go:build linux || darwin

package mount

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/hamper-archive/hamper/unpack"
)

// Serve mounts fsys on the directory dir, and serves any number of readers at once.
// It returns nil when dir has been unmounted, which it does itself when ctx ends,
// even while files are open. From then on it does not use fsys.
//
// Unlike fsys, the directory also has the names that are not UTF-8, and its
// symbolic links may lead anywhere. A read of a page that has lost bytes gives EIO.
func Serve(ctx context.Context, fsys *unpack.FS, dir string, o Options) error {
	dir, err := mountPoint(dir)
	if err != nil {
		return err
	}
	t, err := newTree(fsys, o.StreamName)
	if err != nil {
		return err
	}
	if t.omitted.Count > 0 && o.Omitted != nil {
		o.Omitted(t.omitted.Count, t.omitted.Example)
	}
	h := &handler{RawFileSystem: fuse.NewDefaultRawFileSystem(), tree: t, failed: o.Failed, reported: map[uint64]bool{}}
	defer h.stop()
	server, err := fuse.NewServer(h, dir, &fuse.MountOptions{
		Name: "hamper", FsName: cmp.Or(o.Source, "hamper"), Options: []string{"ro", "nosuid", "nodev"},
		DirectMount:   true, // Root needs no fusermount.
		MaxBackground: 32, EnableSymlinkCaching: true, ExplicitDataCacheControl: true, DisableSplice: true,
		Logger: log.New(io.Discard, "", 0), // It tells of requests that were interrupted.
	})
	if err != nil {
		return &fs.PathError{Op: "mount", Path: dir, Err: explain(err)}
	}
	unmounted := make(chan struct{})
	go func() {
		server.Serve()
		close(unmounted)
	}()
	if err := server.WaitMount(); err != nil {
		return errors.Join(&fs.PathError{Op: "mount", Path: dir, Err: err}, detach(dir))
	}
	own, err := os.Stat(dir)
	if err == nil && o.Ready != nil {
		h.callbacks.Lock()
		o.Ready()
		h.callbacks.Unlock()
	}
	select {
	case <-unmounted:
		return nil
	case <-ctx.Done():
	}
	// After a lazy umount, or another mount, the path no longer leads here.
	if now, nowErr := os.Stat(dir); cmp.Or(err, nowErr) != nil || !os.SameFile(own, now) {
		return nil
	}
	if err := detach(dir); err != nil {
		return &fs.PathError{Op: "unmount", Path: dir, Err: err}
	}
	return nil
}

// mountPoint returns the absolute path of a directory, without symbolic links.
func mountPoint(dir string) (string, error) {
	info, err := os.Stat(dir)
	switch {
	case errors.Is(syscall.Statfs(dir, new(syscall.Statfs_t)), syscall.ENOTCONN): // Stat may be answered from a cache.
		return "", &fs.PathError{Op: "mount", Path: dir, Err: errors.New("a program that has ended is still mounted there; unmount it first")}
	case err != nil:
		return "", err
	case !info.IsDir():
		return "", &fs.PathError{Op: "mount", Path: dir, Err: syscall.ENOTDIR}
	}
	if !filepath.IsAbs(dir) {
		working, err := syscall.Getwd()
		if err != nil {
			return "", err
		}
		dir = working + "/" + dir // Cleaning would take ".." to undo a symbolic link.
	}
	return filepath.EvalSymlinks(dir)
}

// explain words the failure to mount.
func explain(err error) error {
	if _, ok := errors.AsType[*exec.Error](err); ok {
		return errors.New("cannot mount without the program fusermount3; install the package fuse3")
	}
	if strings.HasPrefix(err.Error(), "fusermount exited") { // It has given its reason.
		return errors.New("fusermount has refused to mount there")
	}
	return fmt.Errorf("cannot mount: %w", err)
}
