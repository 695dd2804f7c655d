package readback

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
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

// remove packs files of the given names and contents by hand, and calls Remove
// on the directory d, which holds a and b with the contents "one" and "two".
func remove(t *testing.T, pairs ...string) error {
	t.Chdir(t.TempDir())
	check(t, os.Mkdir("d", 0o777))
	for name, content := range map[string]string{"d/a": "one", "d/b": "two", "outside": "one"} {
		check(t, os.WriteFile(name, []byte(content), 0o666))
	}
	var archive bytes.Buffer
	w, err := pack.NewWriter(t.Context(), &archive, pack.Options{})
	check(t, err)
	check(t, w.Add(format.Entry{Name: "d", Type: format.TypeDir}, nil))
	for ; len(pairs) > 0; pairs = pairs[2:] {
		check(t, w.Add(format.Entry{Name: pairs[0], Size: int64(len(pairs[1]))}, strings.NewReader(pairs[1])))
	}
	check(t, w.Close())
	return Remove(t.Context(), unpack.NewPipeSource(&archive), "d")
}

func TestRemove(t *testing.T) {
	check(t, remove(t, "d/a", "one", "d/b", "two"))
	if _, err := os.Lstat("d"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("d is still there: %v", err)
	}
}

func TestOneDifferenceKeepsEverything(t *testing.T) {
	for _, second := range [][2]string{{"d/b", "twO"}, {"d/b", "tw"}, {"d/b", "two2"}, {"d/c", ""}, {"outside", "one"}, {"d/../outside", "one"}} {
		if err := remove(t, "d/a", "one", second[0], second[1]); err == nil {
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
	if err := new(Comparer).Equal(strings.NewReader("one"), cut); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("got %v", err)
	}
}
