package pack_test

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/pack"
)

func TestNamesAndExcludes(t *testing.T) {
	dir := files(t, map[string]string{"p/src/a.go": "", "p/src/a.o": "", "p/src/sub/b.o": "", "p/src/sub/c": "", "p/src/z": ""})
	t.Chdir(dir)
	exclude := func(patterns ...string) pack.TreeOptions { return pack.TreeOptions{Exclude: patterns} }
	for _, c := range []struct {
		path string
		o    pack.TreeOptions
		want string
	}{
		{"p/src/", pack.TreeOptions{}, "src src/a.go src/a.o src/sub src/sub/b.o src/sub/c src/z"},
		{"p/src/sub/.", pack.TreeOptions{}, ". b.o c"},
		{"p/src/sub", pack.TreeOptions{Name: "/x/../y/./z"}, "y/z y/z/b.o y/z/c"},
		{"p/src", pack.TreeOptions{NoRecursion: true}, "src"},
		{"p/src", exclude("*.o", "z"), "src src/a.go src/sub src/sub/c"},
		{"p/src", exclude("sub/", "a.*"), "src src/z"},
		{"p/src", exclude("sub/*", "p/src/a.{o,go}"), "src src/sub src/z"},
		{"p/src", exclude("src/**/*.o", "./z"), "src src/a.go src/sub src/sub/c src/z"},
		{filepath.Join(dir, "p/src"), exclude(filepath.Join(dir, "p/src/[as]*")), "src src/z"},
		{"p/src", exclude("/src/sub", "src//z"), "src src/a.go src/a.o"},
		{"p/src/sub/.", exclude(".*", "./c"), ". b.o"},
		{"p/src/sub/c", pack.TreeOptions{Name: "p/src/sub/c", Exclude: []string{"sub"}}, ""},
	} {
		r := build(t, pack.Options{}, tree(c.path, c.o))
		if got := strings.Join(r.names(), " "); got != c.want || r.err != nil {
			t.Errorf("%s %+v: %q, %v", c.path, c.o, got, r.err)
		}
	}
}

func TestPathsWithOneName(t *testing.T) {
	t.Chdir(files(t, map[string]string{"a/x": "1", "b/x": "2"}))
	w, err := pack.Create(t.Context(), "out", pack.Options{})
	ok(t, err)
	defer w.Abort()
	ok(t, w.AddPath("a/x", pack.TreeOptions{}))
	ok(t, w.AddPath("./a/x", pack.TreeOptions{}))
	if err := w.AddPath("b/x", pack.TreeOptions{}); err == nil || w.Stats().Entries != 1 {
		t.Errorf("error %v, stats %+v", err, w.Stats())
	}
}

func TestFileChangesWhileRead(t *testing.T) {
	changes := map[string]func(string) error{
		"grows":     func(path string) error { return os.Truncate(path, 9000) },
		"shrinks":   func(path string) error { return os.Truncate(path, 1500) },
		"rewritten": func(path string) error { return os.Chtimes(path, time.Time{}, time.Unix(1, 0)) },
	}
	for name, change := range changes {
		for _, blockSize := range []int{512, 1 << 20} {
			dir := files(t, map[string]string{"a": "first", "b": string(noise(1, 3000)), "c": "gone", "d": "last"})
			calls := 0
			r := build(t, pack.Options{BlockSize: blockSize, Progress: func(int64) {
				if calls++; calls == 2 {
					ok(t, change(filepath.Join(dir, "b")))
					ok(t, os.Remove(filepath.Join(dir, "c")))
				}
			}}, tree(dir, pack.TreeOptions{Name: "."}))
			if !slices.Equal(r.names(), []string{".", "a", "b", "d"}) || string(r.find(t, "d").data) != "last" || !errors.Is(r.err, pack.ErrIncomplete) {
				t.Errorf("%s: members %q, error %v", name, r.names(), r.err)
			}
			if w := r.warnings; len(w) != 2 || !errors.Is(w[0], pack.ErrChanged) || w[0].Path != filepath.Join(dir, "b") || !errors.Is(w[1], fs.ErrNotExist) {
				t.Errorf("%s: warnings %v", name, w)
			}
			want := noise(1, 3000)
			if name == "shrinks" && blockSize == 512 { // with larger blocks, all was read before
				want = want[:1500]
			}
			if got := r.find(t, "b"); !bytes.Equal(got.data, want) || got.Size != int64(len(want)) {
				t.Errorf("%s: %d bytes with blocks of %d", name, len(got.data), blockSize)
			}
		}
	}
}

func TestArchiveInsideTheTree(t *testing.T) {
	t.Chdir(files(t, map[string]string{"f": "data", "a.hamp": "old"}))
	o := pack.Options{Unprotected: true, Overwrite: true, OnEntry: func(e *format.Entry) {
		if e.Name != "." && e.Name != "f" {
			t.Errorf("packed %q", e.Name)
		}
	}}
	w, err := pack.Create(t.Context(), "a.hamp", o)
	ok(t, err)
	ok(t, w.AddPath("a.hamp", pack.TreeOptions{}))
	err = w.Close()
	if data, _ := os.ReadFile("a.hamp"); err == nil || string(data) != "old" {
		t.Errorf("packing a file over itself: error %v, file %q", err, data)
	}

	w, err = pack.Create(t.Context(), "a.hamp", o)
	ok(t, err)
	ok(t, w.AddPath(".", pack.TreeOptions{}))
	ok(t, w.Close())

	f, err := os.Create("a.hamp")
	ok(t, err)
	defer f.Close()
	w, err = pack.NewWriter(t.Context(), f, o)
	ok(t, err)
	ok(t, w.AddPath(".", pack.TreeOptions{}))
	ok(t, w.Close())
}
