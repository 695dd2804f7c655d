package pack

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hamper-archive/hamper/format"
)

// grouped packs a tree with Ultra, and returns the names and the warnings.
func grouped(t *testing.T, onEntry func(root, name string)) (names, warnings string) {
	t.Helper()
	root := t.TempDir()
	for name, content := range map[string]string{
		"a/1.go": "", "a/lib.so.1": "\x7fELF", "a/x/2.TXT": "", "b/3.go": "", "b/4.txt": "", "b/5.go": "\x00", "run": "\x7fELF",
	} {
		path := filepath.Join(root, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(content), 0o644)); err != nil {
			t.Fatal(err)
		}
	}
	w, err := NewWriter(t.Context(), io.Discard, Options{
		Ultra: true, BlockSize: minBlockSize,
		OnEntry: func(e *format.Entry) { names += " " + e.Name; onEntry(root, e.Name) },
		Warn:    func(w *Warning) { warnings += " " + filepath.Base(w.Path) },
	})
	if err != nil {
		t.Fatal(err)
	}
	if err := errors.Join(w.AddPath(root, TreeOptions{Name: "."}), w.Close()); (warnings != "") != errors.Is(err, ErrIncomplete) || warnings == "" && err != nil {
		t.Fatal(err)
	}
	return strings.TrimSpace(names), strings.TrimSpace(warnings)
}

func TestUltraPutsLikeFilesTogether(t *testing.T) {
	defer func(usual int) { maxWaiting = usual }(maxWaiting)
	for most, want := range map[int]string{
		maxWaiting: ". a a/x b a/1.go b/3.go a/x/2.TXT b/4.txt b/5.go a/lib.so.1 run",
		250:        ". a a/x a/1.go a/x/2.TXT a/lib.so.1 b b/3.go b/4.txt b/5.go run",
	} {
		maxWaiting = most
		if got, warnings := grouped(t, func(_, _ string) {}); got != want || warnings != "" {
			t.Errorf("the entries are %q, not %q; warnings: %s", got, want, warnings)
		}
	}
}

func TestAWaitingFileIsNotReachedThroughANewSymlink(t *testing.T) {
	names, warnings := grouped(t, func(root, name string) {
		if a := filepath.Join(root, "a"); name == "b" {
			moved := filepath.Join(t.TempDir(), "a")
			if err := errors.Join(os.Rename(a, moved), os.Symlink(moved, a)); err != nil {
				t.Skip(err)
			}
		}
	})
	if names != ". a a/x b b/3.go b/4.txt b/5.go run" || warnings != "1.go 2.TXT lib.so.1" {
		t.Errorf("the entries are %q, and the warnings %q", names, warnings)
	}
}
