package compare

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/pack"
	"github.com/hamper-archive/hamper/unpack"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// inTree goes to a new directory with the files d/a, d/b and outside.
func inTree(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "d/a", "one")
	write(t, "d/b", "two")
	write(t, "outside", "one")
}

func write(t *testing.T, name, contents string) {
	check(t, os.MkdirAll(filepath.Dir(name), 0o777))
	check(t, os.WriteFile(name, []byte(contents), 0o644))
}

func packed(t *testing.T, add func(*pack.Writer) error) Entries {
	var archive bytes.Buffer
	w, err := pack.NewWriter(t.Context(), &archive, pack.Options{Unprotected: true})
	check(t, err)
	check(t, add(w))
	check(t, w.Close())
	r := unpack.NewReader(t.Context(), unpack.NewPipeSource(&archive))
	t.Cleanup(func() { r.Close() })
	return r
}

// byHand packs files of the given names and contents. A final slash makes a directory.
func byHand(t *testing.T, pairs ...string) Entries {
	return packed(t, func(w *pack.Writer) error {
		for ; len(pairs) > 0; pairs = pairs[2:] {
			e := format.Entry{Name: pairs[0], Size: int64(len(pairs[1]))}
			if name, isDir := strings.CutSuffix(e.Name, "/"); isDir {
				e.Name, e.Type = name, format.TypeDir
			}
			check(t, w.Add(e, strings.NewReader(pairs[1])))
		}
		return nil
	})
}

func TestRemove(t *testing.T) {
	inTree(t)
	check(t, Remove(t.Context(), byHand(t, "d/", "", "d/a", "one", "d/b", "two"), "d"))
	if _, err := os.Lstat("d"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("d is still there: %v", err)
	}
}

func TestRemoveKeepsWhatTheArchiveLacks(t *testing.T) {
	inTree(t)
	if err := Remove(t.Context(), byHand(t, "d/", "", "d/a", "one"), "d"); !errors.Is(err, ErrPartial) {
		t.Errorf("got %v", err)
	}
	_, err := os.Lstat("d/b")
	check(t, err)
}

func TestOneDifferenceKeepsEverything(t *testing.T) {
	for _, second := range [][2]string{{"d/b", "twO"}, {"d/b", "tw"}, {"d/b", "two2"}, {"d/c", ""}, {"outside", "one"}, {"d/../outside", "one"}, {"d/up/outside", "one"}} {
		inTree(t)
		_ = os.Symlink("..", "d/up") // Where there are none, the last name is just missing.
		if err := Remove(t.Context(), byHand(t, "d/", "", "d/a", "one", second[0], second[1]), "d"); err == nil {
			t.Errorf("%q: no error", second)
		}
		for _, name := range []string{"d/a", "d/b", "outside"} {
			if _, err := os.Lstat(name); err != nil {
				t.Errorf("%q: %v", second, err)
			}
		}
	}
}

func TestEqualPassesOnATruncation(t *testing.T) {
	cut := io.MultiReader(strings.NewReader("one"), iotest.ErrReader(io.ErrUnexpectedEOF))
	if _, err := new(comparer).equal(strings.NewReader("one"), cut); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("got %v", err)
	}
}
