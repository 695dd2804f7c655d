package pack_test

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
	"testing"
	"testing/iotest"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/pack"
)

func TestEmptyArchive(t *testing.T) {
	r := build(t, pack.Options{}, func(*pack.Writer) error { return nil })
	if r.err != nil || len(r.blocks) != 1 {
		t.Errorf("blocks %v, error %v", r.blocks, r.err)
	}
}

func TestSizesAroundBlocks(t *testing.T) {
	sizes := []int{0, 1, 511, 0, 512, 513, 1023, 1024, 5000, 0}
	r := build(t, pack.Options{BlockSize: 512}, func(w *pack.Writer) error {
		for i, n := range sizes {
			ok(t, w.Add(format.Entry{Name: fmt.Sprint(i), Size: int64(n)}, iotest.DataErrReader(bytes.NewReader(noise(byte(i), n)))))
			ok(t, w.AddStream(iotest.HalfReader(bytes.NewReader(noise(byte(i), n)))))
		}
		return nil
	})
	if len(r.members) != 2*len(sizes) {
		t.Fatalf("%d members", len(r.members))
	}
	for i, m := range r.members {
		if want := noise(byte(i/2), sizes[i/2]); !bytes.Equal(m.data, want) || m.Size != int64(len(want)) {
			t.Errorf("member %d differs", i)
		}
	}
}

func TestFullTables(t *testing.T) {
	extents := make([]format.Extent, 150_000)
	for i := range extents {
		extents[i] = format.Extent{Offset: int64(i) << 20, Length: 3}
	}
	data := noise(1, 3*len(extents))
	big := []format.Xattr{{Name: "user.b", Value: strings.Repeat("x", 1_000_000)}, {Name: "user.a"}}
	const count = format.MaxRecords + 100
	r := build(t, pack.Options{}, func(w *pack.Writer) error {
		for i := range count {
			e := format.Entry{Name: fmt.Sprint("d", i), Type: format.TypeDir}
			if i < 9 {
				e.Xattrs = big
			} else if i < 100 {
				e.Name = strings.Repeat("n", format.MaxNameLength-9) + e.Name
			}
			ok(t, w.Add(e, nil))
		}
		return w.Add(format.Entry{Name: "s", Size: 1 << 50, Sparse: true, Extents: extents}, bytes.NewReader(data))
	})
	m := r.find(t, "s")
	if len(r.members) != count+1 || !slices.Equal(m.Extents, extents) || !bytes.Equal(m.data, data) || r.blocks[format.KindIndex] < 5 {
		t.Errorf("%d members, %d extents, blocks %v", len(r.members), len(m.Extents), r.blocks)
	}
}

func TestSameBytesAtAnyThreadCount(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(8))
	contents := map[string]string{}
	for i := range 60 {
		contents[fmt.Sprintf("d%d/f%d", i%7, i)] = fmt.Sprintf("%x", noise(byte(i), i*300))
	}
	dir := files(t, contents)
	var first []byte
	for _, threads := range []int{1, 2, 8} {
		var out bytes.Buffer
		w, err := pack.NewWriter(t.Context(), &out, pack.Options{ID: &format.ID{7}, Threads: threads, BlockSize: 16 << 10})
		ok(t, err)
		ok(t, w.AddPath(dir, pack.TreeOptions{}))
		ok(t, w.Close())
		if first == nil {
			first = out.Bytes()
		} else if !bytes.Equal(first, out.Bytes()) {
			t.Errorf("%d threads give other bytes", threads)
		}
	}
}

func TestBadReaderIsFinal(t *testing.T) {
	broken := errors.New("broken")
	for name, r := range map[string]io.Reader{
		"short":  bytes.NewReader(make([]byte, 1999)),
		"long":   bytes.NewReader(make([]byte, 2001)),
		"failed": io.MultiReader(bytes.NewReader(make([]byte, 2000)), iotest.ErrReader(broken)),
	} {
		dir := t.TempDir()
		w, err := pack.Create(t.Context(), filepath.Join(dir, "a"), pack.Options{BlockSize: 512})
		ok(t, err)
		if err := w.Add(format.Entry{Name: "nul\x00"}, nil); !errors.Is(err, fs.ErrInvalid) {
			t.Errorf("invalid entry: %v", err)
		}
		err = w.Add(format.Entry{Name: "f", Size: 2000}, r)
		if err == nil || errors.Is(err, fs.ErrInvalid) || !errors.Is(w.AddStream(nil), err) || !errors.Is(w.Close(), err) {
			t.Errorf("%s: error %v is not final", name, err)
		}
		expectFiles(t, dir)
	}
}

type fullDisk struct{ room int }

var errFull = errors.New("disk is full")

func (d *fullDisk) Write(p []byte) (int, error) {
	if d.room -= len(p); d.room < 0 {
		return 0, errFull
	}
	return len(p), nil
}

func TestWriteErrorAnywhere(t *testing.T) {
	for _, o := range []pack.Options{{Unprotected: true}, {}, {Armor: true}} {
		o.BlockSize = 512
		run := func(room int) (int64, error) {
			w, err := pack.NewWriter(t.Context(), &fullDisk{room}, o)
			ok(t, err)
			_ = w.AddStream(bytes.NewReader(noise(1, 9000))) // Close repeats its error
			err = w.Close()
			return w.Stats().Written, err
		}
		size, err := run(1 << 30)
		ok(t, err)
		for room := int(size) - 1; room >= 0; room -= int(size) / 20 {
			if _, err := run(room); !errors.Is(err, errFull) {
				t.Errorf("%d of %d bytes: %v", room, size, err)
			}
		}
	}
}

func expectFiles(t *testing.T, dir string, want ...string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	ok(t, err)
	var got []string
	for _, e := range entries {
		got = append(got, e.Name())
	}
	if !slices.Equal(got, want) {
		t.Errorf("directory holds %q, want %q", got, want)
	}
}

func TestCancel(t *testing.T) {
	dir := t.TempDir()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	w, err := pack.Create(ctx, filepath.Join(dir, "a"), pack.Options{BlockSize: 512, Progress: func(int64) { cancel() }})
	ok(t, err)
	if err := w.AddStream(bytes.NewReader(noise(1, 1<<20))); !errors.Is(err, context.Canceled) || !errors.Is(w.Close(), context.Canceled) {
		t.Errorf("error %v", err)
	}
	expectFiles(t, dir)
}

func TestVerifyComesBeforeTheName(t *testing.T) {
	dir := files(t, map[string]string{"a": "old"})
	name, rejected := filepath.Join(dir, "a"), errors.New("rejected")
	if _, err := pack.Create(t.Context(), name, pack.Options{}); !errors.Is(err, fs.ErrExist) {
		t.Errorf("existing file: %v", err)
	}
	for _, verdict := range []error{rejected, nil} {
		w, err := pack.Create(t.Context(), name, pack.Options{Unprotected: true, Overwrite: true, Verify: func(paths []string) error {
			data, err := os.ReadFile(paths[0])
			ok(t, err)
			read(t, data)
			return verdict
		}})
		ok(t, err)
		err = w.Close()
		data, _ := os.ReadFile(name)
		if !errors.Is(err, verdict) || (string(data) == "old") != (verdict != nil) {
			t.Errorf("verdict %v: error %v, file %q", verdict, err, data)
		}
		expectFiles(t, dir, "a")
	}
}

func TestVolumes(t *testing.T) {
	for _, p := range []sector.Protection{{VolumeSize: 1 << 20}, {Spread: 3}} {
		dir := t.TempDir()
		w, err := pack.Create(t.Context(), filepath.Join(dir, "a"), pack.Options{Protection: p})
		ok(t, err)
		ok(t, w.AddStream(bytes.NewReader(noise(1, 2<<20))))
		ok(t, w.Close())
		expectFiles(t, dir, "a.001", "a.002", "a.003")
		if len(w.Paths()) != 3 || w.Stats().Written < 2<<20 {
			t.Errorf("paths %q, stats %+v", w.Paths(), w.Stats())
		}
	}
}

func TestBadOptions(t *testing.T) {
	for _, c := range []struct {
		o    pack.Options
		want error
	}{
		{pack.Options{BlockSize: format.MaxBlockSize + 1}, codecs.ErrOption},
		{pack.Options{Threads: -1}, codecs.ErrOption},
		{pack.Options{Codec: codecs.Options{Group: 2}}, codecs.ErrOption},
		{pack.Options{Protection: sector.Protection{SectorSize: 3}}, sector.ErrGeometry},
		{pack.Options{Armor: true, Protection: sector.Protection{Spread: 3}}, sector.ErrGeometry},
		{pack.Options{Unprotected: true, Protection: sector.Protection{Spread: 3}}, sector.ErrGeometry},
	} {
		dir := t.TempDir()
		if _, err := pack.Create(t.Context(), filepath.Join(dir, "a"), c.o); !errors.Is(err, c.want) {
			t.Errorf("%+v: %v", c.o, err)
		}
		expectFiles(t, dir)
	}
}
