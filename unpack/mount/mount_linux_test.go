package mount

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/fuzz/testenv"
	"github.com/hamper-archive/hamper/unpack"
	"github.com/hamper-archive/hamper/unpack/internal/craft"
)

func ok(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A mounted is an archive that is being served.
type mounted struct {
	dir    string
	cancel func()
	wait   func() error // for Serve
}

func (m mounted) at(name string) string { return m.dir + "/" + name }

func serve(t *testing.T, archive []byte, o Options) mounted {
	t.Helper()
	return serveFrom(t, bytes.NewReader(archive), int64(len(archive)), o)
}

func serveFrom(t *testing.T, r io.ReaderAt, size int64, o Options) mounted {
	t.Helper()
	testenv.FUSE(t)
	src := unpack.NewSource(r, size)
	fsys, err := unpack.OpenFS(t.Context(), src)
	if fsys == nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	ready, done := make(chan struct{}), make(chan error, 1)
	m := mounted{t.TempDir(), cancel, sync.OnceValue(func() error { return <-done })}
	o.Ready = func() { close(ready) }
	go func() { done <- Serve(ctx, fsys, m.dir, o) }()
	select {
	case <-ready:
	case err := <-done:
		t.Fatal(err)
	}
	t.Cleanup(func() { ok(t, errors.Join(m.wait(), src.Close())) })
	return m
}

func lstat(t *testing.T, path string) (st unix.Stat_t) {
	t.Helper()
	ok(t, unix.Lstat(path, &st))
	return st
}

func names(t *testing.T, dir string) (all []string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	ok(t, err)
	for _, e := range entries {
		all = append(all, e.Name())
	}
	return all
}

func TestAttributes(t *testing.T) {
	file, device := craft.Text("d/\xff", "contents"), craft.Other(format.TypeCharDevice, "null", "")
	file.Mode, file.Owner, file.ModTime = 0o040|fs.ModeSetuid, format.Owner{UID: 1234, GID: 56}, time.Unix(-5, 7)
	file.Xattrs = []format.Xattr{{Name: "user.a", Value: "\x00b"}, {Name: "user.empty"}}
	device.Major, device.Minor = 259, 70000
	m := serve(t, craft.Archive(craft.Options{}, craft.Other(format.TypeDir, "d", ""), file, device, craft.Text("d/implied/f", ""),
		craft.Other(format.TypeHardLink, "hard", file.Name), craft.Other(format.TypeSymlink, "soft", "/any/../where"),
		craft.Other(format.TypeFIFO, "fifo", "")), Options{})

	st := lstat(t, m.at(file.Name))
	if st.Mode != unix.S_IFREG|0o4040 || st.Uid != 1234 || st.Gid != 56 || st.Nlink != 2 || st.Size != 8 || st.Mtim != (unix.Timespec{Sec: -5, Nsec: 7}) {
		t.Errorf("the file: %+v", st)
	}
	if hard := lstat(t, m.at("hard")); hard != st {
		t.Errorf("its other name: %+v", hard)
	}
	if st := lstat(t, m.at("d")); st.Mode != unix.S_IFDIR|0o755 || st.Nlink != 3 || st.Mtim.Nano() != craft.Time().UnixNano() {
		t.Errorf("the directory: %+v", st)
	}
	if st := lstat(t, m.at("null")); st.Mode != unix.S_IFCHR|0o755 || uint64(st.Rdev) != unix.Mkdev(259, 70000) { //nolint:unconvert // its type varies
		t.Errorf("the device: %+v", st)
	}
	if st := lstat(t, m.at("fifo")); st.Mode != unix.S_IFIFO|0o755 {
		t.Errorf("the FIFO: %+v", st)
	}
	if target, err := os.Readlink(m.at("soft")); target != "/any/../where" {
		t.Errorf("the link: %q, %v", target, err)
	}
	if got := names(t, m.at("d")); !slices.Equal(got, []string{"implied", "\xff"}) {
		t.Errorf("names: %q", got)
	}
	buf := make([]byte, 64)
	if n, err := unix.Listxattr(m.at("hard"), buf); err != nil || string(buf[:n]) != "user.a\x00user.empty\x00" {
		t.Errorf("attributes: %q, %v", buf, err)
	}
	if n, err := unix.Getxattr(m.at("hard"), "user.a", buf); err != nil || string(buf[:n]) != "\x00b" {
		t.Errorf("an attribute: %q, %v", buf, err)
	}
	if n, err := unix.Getxattr(m.at("hard"), "user.a", nil); n != 2 {
		t.Errorf("its size: %d, %v", n, err)
	}
	_, short := unix.Getxattr(m.at("hard"), "user.a", buf[:1])
	_, absent := unix.Getxattr(m.at("hard"), "user.b", buf)
	if !errors.Is(short, unix.ERANGE) || !errors.Is(absent, unix.ENODATA) {
		t.Errorf("too little room: %v; no such attribute: %v", short, absent)
	}

	var system unix.Statfs_t
	ok(t, unix.Statfs(m.dir, &system))
	if want := int64(unix.ST_RDONLY | unix.ST_NOSUID | unix.ST_NODEV); int64(system.Flags)&want != want { //nolint:unconvert // its type varies
		t.Errorf("mounted with the flags %#x", system.Flags)
	}
	for _, err := range []error{os.WriteFile(m.at("hard"), nil, 0), os.Mkdir(m.at("new"), 0), os.Remove(m.at("fifo")), os.Chmod(m.at("d"), 0)} {
		if !errors.Is(err, syscall.EROFS) {
			t.Errorf("a change gives %v", err)
		}
	}
}

func TestNamesThatNoFileCanHave(t *testing.T) {
	var omitted int
	m := serve(t, craft.Archive(craft.Options{}, craft.Text("../up", "x"), craft.Text("/top", "x"), craft.Text("f", "x"), craft.Text("f/below", "x"),
		craft.Text(strings.Repeat("n", 5000), "x"), craft.Other(format.TypeSymlink, "long", strings.Repeat("n", 5000)), craft.Stream([]byte("piped"))),
		Options{StreamName: "stream", Omitted: func(count int, _ string) { omitted = count }})
	if got := names(t, m.dir); !slices.Equal(got, []string{"f", "long", "stream"}) || omitted != 4 {
		t.Errorf("%.20q, and %d omitted", got, omitted)
	}
	if data, err := os.ReadFile(m.at("stream")); string(data) != "piped" {
		t.Errorf("the stream: %q, %v", data, err)
	}
	if target, err := os.Readlink(m.at("long")); len(target) != 5000 && !errors.Is(err, syscall.ENAMETOOLONG) {
		t.Errorf("a long link gives %d bytes and %v", len(target), err)
	}
}

func TestHoles(t *testing.T) {
	item := craft.Sparse("f", 1<<20, format.Extent{Offset: 8192, Length: 20000}, format.Extent{Offset: 500000, Length: 10})
	m := serve(t, craft.Archive(craft.Options{}, item), Options{})
	if data, err := os.ReadFile(m.at("f")); !bytes.Equal(data, item.Contents()) || lstat(t, m.at("f")).Blocks != 40 {
		t.Errorf("%d bytes, %v", len(data), err)
	}
	f, err := os.Open(m.at("f"))
	ok(t, err)
	defer f.Close()
	var edges []int64
	for at := int64(0); err == nil; {
		if at, err = f.Seek(at, []int{unix.SEEK_DATA, unix.SEEK_HOLE}[len(edges)%2]); err == nil {
			edges = append(edges, at)
		}
	}
	if !slices.Equal(edges, []int64{8192, 28192, 500000, 500010}) || !errors.Is(err, syscall.ENXIO) {
		t.Errorf("edges %v, then %v", edges, err)
	}
}

func TestParallelReadersOfADamagedArchive(t *testing.T) {
	var items []craft.Item
	for i := range 600 {
		items = append(items, craft.File(fmt.Sprintf("file-%03d", i), craft.Noise(uint64(i), i*11)))
	}
	archive := craft.Archive(craft.Options{Protected: true, BlockSize: 64 << 10}, items...)
	clear(archive[300_000:380_000])
	archive[900_000] ^= 1
	m := serve(t, archive, Options{Failed: func(name string, err error) { t.Error(name, err) }})
	if got := names(t, m.dir); len(got) != len(items) {
		t.Errorf("%d names", len(got))
	}
	var readers sync.WaitGroup
	for part := range slices.Chunk(items, 50) {
		readers.Go(func() {
			for _, it := range part {
				if data, err := os.ReadFile(m.at(it.Name)); err != nil || !bytes.Equal(data, it.Data) {
					t.Errorf("%s: %d bytes, %v", it.Name, len(data), err)
				}
			}
		})
	}
	readers.Wait()
}

func TestOnlyLostPagesFail(t *testing.T) {
	const block = 64 << 10
	data := craft.Noise(1, 8*block)
	archive := craft.Archive(craft.Options{BlockSize: block}, craft.Text("before", "x"), craft.File("d/f", data), craft.Text("after", "x"))
	h := craft.Headers(archive, format.KindData)[3]
	clear(archive[h.Offset:][:h.Size()])
	failures := make(chan string, 100)
	m := serve(t, archive, Options{Failed: func(name string, err error) { failures <- fmt.Sprint(name, " ", errors.Is(err, unpack.ErrLost)) }})
	f, err := os.Open(m.at("d/f"))
	ok(t, err)
	defer f.Close()
	page := make([]byte, os.Getpagesize())
	for at := 0; at < len(data); at += len(page) {
		_, err := f.ReadAt(page, int64(at))
		if lost := at+len(page) > 3*block-1 && at < 4*block-1; lost != errors.Is(err, syscall.EIO) || !lost && !bytes.Equal(page, data[at:][:len(page)]) {
			t.Errorf("the page at %d gives %v", at, err)
		}
	}
	for _, name := range []string{"before", "after"} {
		if got, err := os.ReadFile(m.at(name)); string(got) != "x" {
			t.Errorf("%s: %q, %v", name, got, err)
		}
	}
	if len(failures) != 1 || <-failures != "d/f true" {
		t.Error("the loss was not told of once")
	}
}

func TestALostEndIsNoEndOfFile(t *testing.T) {
	data := craft.Noise(1, 1<<20)
	archive := craft.Archive(craft.Options{BlockSize: 64 << 10}, craft.Stream(data))
	m := serve(t, archive[:len(archive)/2], Options{})
	if got, err := os.ReadFile(m.at("-")); !errors.Is(err, syscall.EIO) || len(got) < 400<<10 || !bytes.HasPrefix(data, got) {
		t.Errorf("%d bytes, %v", len(got), err)
	}
}

// A stalling medium holds up the first read of one byte, once that is chosen.
type stalling struct {
	io.ReaderAt
	at              atomic.Int64
	reached, resume chan struct{}
}

func (s *stalling) ReadAt(p []byte, off int64) (int, error) {
	if at := s.at.Load(); at > off && at < off+int64(len(p)) && s.at.CompareAndSwap(at, 0) {
		close(s.reached)
		<-s.resume
	}
	return s.ReaderAt.ReadAt(p, off)
}

func TestASlowReadHoldsUpNoOther(t *testing.T) {
	for _, protected := range []bool{false, true} {
		items := []craft.Item{craft.File("a", craft.Noise(1, 8<<20)), craft.File("b", craft.Noise(2, 8<<20))}
		archive := craft.Archive(craft.Options{BlockSize: 1 << 20, Protected: protected}, items...)
		medium := &stalling{ReaderAt: bytes.NewReader(archive), reached: make(chan struct{}), resume: make(chan struct{})}
		m := serveFrom(t, medium, int64(len(archive)), Options{})
		medium.at.Store(4_500_000)
		var readers sync.WaitGroup
		read := func(it craft.Item) {
			if data, err := os.ReadFile(m.at(it.Name)); !bytes.Equal(data, it.Data) {
				t.Errorf("%s: %d bytes, %v", it.Name, len(data), err)
			}
		}
		readers.Go(func() { read(items[0]) })
		<-medium.reached
		resume := sync.OnceFunc(func() { close(medium.resume) })
		watchdog := time.AfterFunc(time.Minute, resume) // A deadlock would leave the mount behind.
		if read(items[1]); !watchdog.Stop() {
			t.Errorf("protected %t: b waited for a", protected)
		}
		resume()
		readers.Wait()
	}
}

func TestEndings(t *testing.T) {
	archive := craft.Archive(craft.Options{}, craft.Text("f", "x"))
	m := serve(t, archive, Options{})
	ok(t, unix.Unmount(m.dir, 0))
	ok(t, m.wait())

	m = serve(t, archive, Options{})
	f, err := os.Open(m.at("f"))
	ok(t, err)
	defer f.Close()
	m.cancel()
	ok(t, m.wait())
	if n, err := f.Read(make([]byte, 1)); err == nil || errors.Is(err, io.EOF) || len(names(t, m.dir)) > 0 {
		t.Errorf("an open file gives %d bytes and %v; the directory has %q", n, err, names(t, m.dir))
	}

	file := filepath.Join(m.dir, "file")
	ok(t, os.WriteFile(file, nil, 0o600))
	if err := Serve(t.Context(), nil, file, Options{}); !errors.Is(err, syscall.ENOTDIR) {
		t.Errorf("on a file: %v", err)
	}
}
