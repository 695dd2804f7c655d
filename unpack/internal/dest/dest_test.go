package dest

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/hamper-archive/hamper/format"
)

func TestReservedOnWindows(t *testing.T) {
	for _, name := range []string{"nul", "CON.txt", "aux .tar.gz", "com1", "LPT².x", "conout$", `a\b`, "c:", "a:stream", "a.", "a ", ".. ", "a\n", "a?"} {
		if !reservedOnWindows(name) {
			t.Errorf("%q is let through", name)
		}
	}
	for _, name := range []string{"null", "com", "com10", "comb", ".git", "a b", "x.con"} {
		if reservedOnWindows(name) {
			t.Errorf("%q is refused", name)
		}
	}
}

// A file system that folds case makes a file appear under a second name. Here
// a hard link does that.
func TestNamesThatTheFileSystemTakesForTheSame(t *testing.T) {
	for _, c := range []struct {
		dir       string
		overwrite bool
	}{{".", true}, {"new", true}, {"new", false}} {
		dir := filepath.Join(t.TempDir(), c.dir)
		var reported error
		tree := New(t.Context(), dir, Options{Overwrite: c.overwrite, Report: func(_ string, err error, _ bool) { reported = err }})
		err := tree.Add(&format.Entry{Name: "first", Mode: 0o644}, nil, nil)
		tree.makeLinks()
		err = errors.Join(err, os.Link(filepath.Join(dir, "first"), filepath.Join(dir, "alias")))
		err = errors.Join(err, tree.Add(&format.Entry{Name: "alias", Mode: 0o644}, nil, nil))
		entries, _, closeErr := tree.Close()
		if err != nil || closeErr != nil || entries != 1 || !errors.Is(reported, ErrCollision) {
			t.Errorf("%+v: %d entries, reported %v, errors %v and %v", c, entries, reported, err, closeErr)
		}
	}
}
