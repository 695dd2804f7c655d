package target

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing/iotest"
	"time"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/fuzz/damage"
	"github.com/hamper-archive/hamper/unpack"
)

// A fuse is a context that ends when it has been asked so many times.
type fuse struct {
	context.Context
	cancel context.CancelFunc
	left   atomic.Int64
}

func (f *fuse) Err() error {
	if f.left.Add(-1) == 0 {
		f.cancel()
	}
	return f.Context.Err()
}

// A failingFile has a run of bytes that turns unreadable after so many reads.
type failingFile struct {
	archive []byte
	bad     damage.Range
	err     error
	left    atomic.Int64
}

func (f *failingFile) ReadAt(p []byte, off int64) (int, error) {
	if f.left.Add(-1) >= 0 {
		return bytes.NewReader(f.archive).ReadAt(p, off)
	}
	n, err := damage.NewDisk(bytes.NewReader(f.archive), f.bad).ReadAt(p, off)
	if errors.Is(err, syscall.EIO) {
		err = f.err
	}
	return n, err
}

// A smallDisk takes only so many bytes.
type smallDisk struct {
	written []byte
	room    int
}

func (d *smallDisk) Write(p []byte) (int, error) {
	n := min(len(p), d.room-len(d.written))
	if d.written = append(d.written, p[:n]...); n < len(p) {
		return n, syscall.ENOSPC
	}
	return n, nil
}

// A trial is one call of package unpack, and its options.
type trial struct {
	call      int
	selection unpack.Selection
	flags     byte
	maxSize   int64
}

const trialCalls = 9

// run writes all that the call finds to w, or below dir.
func (t trial) run(ctx context.Context, src *unpack.Source, w io.Writer, dir string) (err error) {
	defer func() { requirePrintable(err); succeed(src.Close()) }()
	streamName := strings.Repeat("stream", int(^t.flags&1))
	switch t.call {
	case 0:
		_, err = unpack.Cat(ctx, src, w, unpack.CatOptions{Selection: t.selection, MaxSize: t.maxSize})
	case 1:
		_, err = unpack.ToTar(ctx, src, w, unpack.TarOptions{Selection: t.selection, MaxSize: t.maxSize, StreamName: streamName, StripComponents: int(t.flags >> 1 & 1)})
	case 2:
		err = unpack.List(ctx, src, t.selection, func(e format.Entry) error {
			_, err := fmt.Fprintln(w, e.Name, e.Type, e.Size)
			return err
		})
	case 3:
		_, err = unpack.Repair(ctx, src, unpack.RepairOptions{Writer: w})
	case 4:
		err = t.skim(ctx, src, w)
	case 5:
		err = t.browse(ctx, src, w)
	case 6:
		o := unpack.ExtractOptions{Selection: t.selection, MaxSize: t.maxSize, StreamName: streamName, Overwrite: t.flags&2 != 0, Sync: t.flags&4 != 0}
		if t.flags&8 != 0 {
			o.Rename = strings.ToUpper
		}
		_, err = unpack.Extract(ctx, src, dir, o)
	case 7:
		_, err = unpack.Repair(ctx, src, unpack.RepairOptions{Output: dir + ".hamp", Overwrite: t.flags&2 != 0})
	case 8:
		var found []unpack.Rescued
		found, err = unpack.Rescue(ctx, src, dir)
		if slices.ContainsFunc(found, func(r unpack.Rescued) bool { return r.State == unpack.Lost }) {
			err = errors.Join(err, unpack.ErrLost)
		}
	}
	return err
}

// skim reads the start of each member.
func (t trial) skim(ctx context.Context, src *unpack.Source, w io.Writer) error {
	r := unpack.NewReader(ctx, src)
	defer r.Close()
	for {
		if _, err := r.Next(); err == io.EOF { //nolint:errorlint // only the bare io.EOF means success
			return nil
		} else if err != nil {
			return err
		}
		if _, err := io.Copy(w, io.LimitReader(r, 40*int64(t.flags))); err != nil {
			return err
		}
	}
}

// browse reads some files through the FS.
func (t trial) browse(ctx context.Context, src *unpack.Source, w io.Writer) error {
	fsys, err := unpack.OpenFS(ctx, src)
	if err != nil {
		return err
	}
	for _, name := range []string{"d/soft", "e/holes", "-", "up/a", "loop", "absolute", "d/a/b", "/"} {
		_, statErr := fsys.Stat(name)
		_, dirErr := fsys.ReadDir(name)
		_, linkErr := fsys.ReadLink(name)
		require(dirErr != nil && (statErr != nil || linkErr != nil || name == "d/soft"), "%q is of the wrong type", name)
		if statErr != nil {
			continue
		}
		content, err := fs.ReadFile(fsys, name)
		if err == nil {
			_, err = w.Write(content)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// filesIn returns the regular files below a directory, by their names in it.
func filesIn(root string) map[string]string {
	files := map[string]string{}
	succeed(filepath.WalkDir(root, func(path string, d fs.DirEntry, err error) error {
		if err == nil && d.Type().IsRegular() {
			files[path[len(root):]] = string(must(os.ReadFile(path)))
		}
		return err
	}))
	return files
}

var faultMembers = sync.OnceValue(func() []member {
	link := func(name, target string) member {
		return member{Entry: format.Entry{Name: name, Type: format.TypeSymlink, Link: target, Mode: 0o777}}
	}
	members := slices.DeleteFunc(sampleMembers(3), func(m member) bool { return m.Type == format.TypeCharDevice || m.Mode&fs.ModeSetuid != 0 })
	return append(members, link("up", "e/../d"), link("loop", "loop"), link("absolute", "/d"), fileOf("d/long", noise(1, 9000)),
		member{format.Entry{Type: format.TypeStream, Size: 2500}, prose(2500)})
})

var faultStream = sync.OnceValue(func() []byte { return packed(format.ID{5}, "zstd", faultMembers()) })

// readFault returns the source, and the fault that is to meet the call.
func readFault(in *input, archive []byte, f *fuse, out *smallDisk) (src *unpack.Source, around func(dir string, call func())) {
	how, at, n := in.byte(), len(archive)*in.uint16()>>16, int(in.byte())
	src, around = fileSource(archive), func(_ string, call func()) { call() }
	if how&8 != 0 {
		src = pipeSource(archive)
	}
	switch how & 7 {
	case 0:
		f.left.Store(int64(1 + n))
	case 1:
		out.room = at
	case 2, 3:
		file := &failingFile{archive: archive, bad: damage.Range{Start: int64(at), End: int64(at + 1 + 16*n)}, err: syscall.EIO}
		if how&1 != 0 {
			file.err = fs.ErrClosed
		}
		file.left.Store(int64(in.byte()))
		src = unpack.NewSource(file, int64(len(archive)))
	case 4:
		src = unpack.NewPipeSource(io.MultiReader(bytes.NewReader(archive[:at]), iotest.ErrReader(syscall.EIO)))
	case 5:
		around = withoutTempDir
	default:
		around = func(_ string, call func()) { withDescriptors(n%8, call) }
	}
	return src, around
}

// withoutTempDir makes a call while there is no place for temporary files.
func withoutTempDir(dir string, call func()) {
	if old, set := os.LookupEnv("TMPDIR"); set {
		defer os.Setenv("TMPDIR", old)
	} else {
		defer os.Unsetenv("TMPDIR")
	}
	succeed(os.Setenv("TMPDIR", filepath.Join(dir, "missing")))
	call()
}

// faults makes a call twice on an archive that may be damaged, the second time
// while the system fails: it is cancelled, the input or the output breaks, or
// there are no temporary files or descriptors. Success must mean the same as
// without the fault, and a failure must leave nothing wrong or running.
func faults(data []byte) (accepted bool) {
	in := input(data)
	t := trial{call: in.below(trialCalls), flags: in.byte(), maxSize: 64 * int64(in.byte())}
	t.selection = pick(&in, unpack.Selection{}, unpack.Selection{Members: []string{"d/hard", "e"}}, unpack.Selection{Members: []string{"n?", "d/long"}},
		unpack.Selection{Exclude: []string{"./d/a", "n*"}}, unpack.Selection{Members: []string{"absent"}}, unpack.Selection{Exclude: []string{"["}})
	archive, form, p := faultStream(), in.byte(), readProtection(&in)
	if form&1 == 0 {
		p.Span = max(p.Span, 3000)
		archive = protect(archive, format.ID{5}, p)
	}
	faultBytes := input(in.take(5))
	if archive = harm(&in, archive, 2); form&6 == 6 {
		archive = armored(archive)
	}
	inTempDir(func(root string) {
		running := runtime.NumGoroutine()
		calm, rough := filepath.Join(root, "calm"), filepath.Join(root, "rough")
		succeed(errors.Join(os.Mkdir(calm, 0o700), os.Mkdir(rough, 0o700)))
		var want bytes.Buffer
		calmErr := t.run(ctx, fileSource(archive), &want, filepath.Join(calm, "out"))

		f, out := new(fuse), &smallDisk{room: 16 * maxOutput}
		f.Context, f.cancel = context.WithCancel(ctx)
		defer f.cancel()
		src, around := readFault(&faultBytes, archive, f, out)
		var err error
		around(root, func() { err = t.run(f, src, out, filepath.Join(rough, "out")) })
		for waited := 0; runtime.NumGoroutine() > running; waited++ {
			require(waited < 5000, "goroutines are left running after: %v", err)
			if runtime.Gosched(); waited > 100 {
				time.Sleep(time.Millisecond)
			}
		}
		if accepted = calmErr == nil; !accepted {
			return
		}
		require(err != nil || bytes.Equal(out.written, want.Bytes()), "success, and the fault has changed the output")
		require(t.call == 1 || t.call == 2 || bytes.HasPrefix(want.Bytes(), out.written), "wrong output before the error %v", err)
		wantFiles, files := filesIn(calm), filesIn(rough)
		for name, content := range files {
			whole, ok := wantFiles[name]
			require(ok && content == whole || err != nil && strings.HasSuffix(name, ".broken.hamp"), "%q is left, and wrong, after: %v", name, err)
		}
		require(err != nil || len(files) == len(wantFiles), "success with %d of %d files", len(files), len(wantFiles))
	})
	return accepted
}

func faultsSeeds() (seeds [][]byte) {
	for call := range byte(trialCalls) {
		for how := range byte(7) {
			i := call + how
			seed := []byte{call, 2 * i, 0, i % 4, i % 7, 0, 0, 1, 0, how | i%2*8, 0, 30 * i, i, i % 3}
			seeds = append(seeds, append(seed, []byte{6, 0, 90, 200, 1}[:(^seed[4]&1)*5]...))
		}
	}
	return seeds
}
