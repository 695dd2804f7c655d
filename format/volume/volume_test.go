package volume_test

import (
	"errors"
	"io/fs"
	"maps"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/hamper-archive/hamper/format/volume"
)

func ok(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// spread begins as a volume does.
const spread = "\x89HMS\x01\x00\x36\x03"

type contents = map[string]string

func enter(t *testing.T, files contents) {
	t.Chdir(t.TempDir())
	for name, data := range files {
		ok(t, os.WriteFile(name, []byte(data), 0o644))
	}
}

func expect(t *testing.T, want contents) {
	t.Helper()
	entries, err := os.ReadDir(".")
	ok(t, err)
	got := contents{}
	for _, e := range entries {
		data, _ := os.ReadFile(e.Name()) // a directory counts as empty
		got[e.Name()] = string(data)
	}
	if !maps.Equal(got, want) {
		t.Errorf("directory holds %q, want %q", got, want)
	}
}

func begin(t *testing.T, files int, overwrite bool) *volume.Set {
	t.Helper()
	s, err := volume.Create("a", files > 1, overwrite)
	ok(t, err)
	return fill(t, s, files)
}

func fill(t *testing.T, s *volume.Set, files int) *volume.Set {
	t.Helper()
	for i := files - 1; i >= 0; i-- {
		f, err := s.File(i)
		ok(t, err)
		_, err = f.WriteString("new")
		ok(t, err)
	}
	return s
}

func TestFind(t *testing.T) {
	enter(t, contents{"a.002": "", "a.1000": "", "a.999": "", "a.000": "", "a.03": "", "a.0004": "", "aa.001": "", "b": "", "b.001": ""})
	for _, name := range []string{"a", "a.001", "a.002", "a.1000"} {
		if base, paths, err := volume.Find(name); err != nil || base != "a" || !slices.Equal(paths, []string{"a.002", "a.999", "a.1000"}) {
			t.Errorf("%s: %q, %q, %v", name, base, paths, err)
		}
	}
	for _, name := range []string{"b", "a.03", "a.000"} {
		if base, paths, err := volume.Find(name); err != nil || base != name || !slices.Equal(paths, []string{name}) {
			t.Errorf("%s: %q, %q, %v", name, base, paths, err)
		}
	}
	if _, _, err := volume.Find("c.001"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("no file: %v", err)
	}
}

func TestAbort(t *testing.T) {
	enter(t, contents{"a.001": spread})
	s := begin(t, 3, true)
	paths, err := s.Flush()
	ok(t, err)
	if _, found, err := volume.Find(paths[1]); err != nil || !slices.Equal(found, paths) || !s.Holds(paths[2]) || s.Holds("a.001") {
		t.Errorf("temporary files %q, found %q, %v", paths, found, err)
	}
	s.Abort()
	if s.Commit() == nil {
		t.Error("Commit after Abort")
	}
	expect(t, contents{"a.001": spread})
}

func TestNoClobber(t *testing.T) {
	for files, late := range map[int]string{1: "a", 3: "a.002"} {
		enter(t, nil)
		s := begin(t, files, false)
		ok(t, os.WriteFile(late, []byte("late"), 0o644))
		if err := s.Commit(); !errors.Is(err, fs.ErrExist) {
			t.Errorf("Commit: %v", err)
		}
		if _, err := volume.Create("a", files > 1, false); !errors.Is(err, fs.ErrExist) {
			t.Errorf("Create: %v", err)
		}
		expect(t, contents{late: "late"})
	}
}

func TestOverwriteVolumes(t *testing.T) {
	old := contents{"a.001": spread, "a.003": spread, "a.2024": "unrelated"}
	enter(t, old)
	s := begin(t, 2, true)
	ok(t, os.Mkdir("a.002", 0o755))
	if s.Commit() == nil {
		t.Error("a directory was replaced")
	}
	ok(t, os.Remove("a.002"))
	expect(t, old)

	s = begin(t, 2, true)
	ok(t, s.Commit())
	s.Abort()
	expect(t, contents{"a.001": "new", "a.002": "new", "a.2024": "unrelated"})
}

func TestOverwriteSparesWhatIsNoVolume(t *testing.T) {
	headless := strings.Repeat("\x00", 4096) + spread + strings.Repeat("\x00", 4096-len(spread))
	enter(t, contents{"a.001": headless, "a.002": "", "a.003": "a letter", "a.004": headless})
	s := begin(t, 2, true)
	if _, err := s.File(2); err == nil || errors.Is(err, fs.ErrExist) {
		t.Errorf("File: %v", err)
	}
	ok(t, s.Commit())
	expect(t, contents{"a.001": "new", "a.002": "new", "a.003": "a letter"})

	enter(t, nil)
	s = begin(t, 2, true)
	ok(t, os.WriteFile("a.002", []byte("late"), 0o644))
	if s.Commit() == nil {
		t.Error("Commit took the name")
	}
	expect(t, contents{"a.002": "late"})
}

func TestPermissions(t *testing.T) {
	enter(t, contents{"a": "old"})
	s, err := volume.CreatePerm("a", false, true, 0o600)
	ok(t, err)
	ok(t, s.Commit())
	info, err := os.Stat("a")
	ok(t, err)
	if info.Size() != 0 || info.Mode() != 0o600 && runtime.GOOS != "windows" {
		t.Errorf("size %d, mode %v", info.Size(), info.Mode())
	}
}
