package main

import (
	"context"
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"

	fusefs "github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"
	"github.com/rogpeppe/go-internal/testscript"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/units"
	"github.com/hamper-archive/hamper/fuzz/testenv"
)

// A fault is what goes wrong in some bytes of a failingFile.
type fault struct {
	kind       string
	start, end int64
}

// parseFault reads KIND:OFFSET:LENGTH. The kinds are read and write, which fail; remap,
// which fails reads until it is written to; and forget, which takes a write and does not
// carry it out.
func parseFault(ts *testscript.TestScript, text string) fault {
	fields := strings.Split(text, ":")
	start, err := units.ParseSize(fields[1])
	ts.Check(err)
	length, err := units.ParseSize(fields[2])
	ts.Check(err)
	return fault{fields[0], start, start + length}
}

// A failingFile serves a file through FUSE and the page cache, as a failing medium would.
type failingFile struct {
	fusefs.Inode
	file   *os.File
	faults []fault
	failed atomic.Int64
	cured  atomic.Bool // the fault of the kind remap
}

func (f *failingFile) hits(kind string, off int64, n int) bool {
	for _, bad := range f.faults {
		if bad.kind == kind && max(off, bad.start) < min(off+int64(n), bad.end) {
			return true
		}
	}
	return false
}

func (f *failingFile) Open(context.Context, uint32) (fusefs.FileHandle, uint32, syscall.Errno) {
	if f.hits("remap", 0, 1<<30) { // The cache would fail the whole page.
		return nil, fuse.FOPEN_DIRECT_IO, 0
	}
	return nil, 0, 0
}

func (f *failingFile) Fsync(context.Context, fusefs.FileHandle, uint32) syscall.Errno { return 0 }

func (f *failingFile) Getattr(_ context.Context, _ fusefs.FileHandle, out *fuse.AttrOut) syscall.Errno {
	info, err := f.file.Stat()
	if err == nil {
		out.Mode, out.Size = 0o600, uint64(info.Size())
	}
	return fusefs.ToErrno(err)
}

func (f *failingFile) Read(_ context.Context, _ fusefs.FileHandle, p []byte, off int64) (fuse.ReadResult, syscall.Errno) {
	if f.hits("read", off, len(p)) || f.hits("remap", off, len(p)) && !f.cured.Load() {
		f.failed.Add(1)
		return nil, syscall.EIO
	}
	n, _ := f.file.ReadAt(p, off) // It is short only at the end.
	return fuse.ReadResultData(p[:n]), 0
}

func (f *failingFile) Write(_ context.Context, _ fusefs.FileHandle, p []byte, off int64) (uint32, syscall.Errno) {
	if f.hits("write", off, len(p)) {
		return 0, syscall.EIO
	} else if f.hits("forget", off, len(p)) {
		return uint32(len(p)), 0
	} else if f.hits("remap", off, len(p)) {
		f.cured.Store(true)
	}
	n, err := f.file.WriteAt(p, off)
	return uint32(n), fusefs.ToErrno(err)
}

// failingFiles has the files of the script that runs, by their directory.
var failingFiles = map[string]*failingFile{}

func cmdFailing(ts *testscript.TestScript, args []string) {
	testenv.FUSE(tbOf(ts))
	file, err := os.OpenFile(ts.MkAbs(args[0]), os.O_RDWR, 0)
	ts.Check(err)
	f, root, dir := &failingFile{file: file}, new(fusefs.Inode), ts.MkAbs(args[1])
	for _, text := range args[2:] {
		f.faults = append(f.faults, parseFault(ts, text))
	}
	ts.Check(os.Mkdir(dir, 0o755))
	server, err := fusefs.Mount(dir, root, &fusefs.Options{
		MountOptions: fuse.MountOptions{DirectMount: true},
		OnAdd: func(ctx context.Context) {
			root.AddChild("disk", root.NewPersistentInode(ctx, f, fusefs.StableAttr{}), false)
		},
	})
	ts.Check(err)
	failingFiles[dir] = f
	ts.Defer(func() {
		// A loop device lets go of its file only a moment after it was detached.
		if err := syscall.Unmount(dir, syscall.MNT_DETACH); err != nil {
			tbOf(ts).Error(err)
		}
		server.Wait()
		file.Close()
	})
}

func cmdAsked(ts *testscript.TestScript, args []string) {
	most, err := strconv.ParseInt(args[1], 10, 64)
	ts.Check(err)
	if n := failingFiles[ts.MkAbs(args[0])].failed.Swap(0); n == 0 || n > most {
		ts.Fatalf("%d reads have failed, want 1 to %d", n, most)
	}
}
