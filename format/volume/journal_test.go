package volume

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"

	"github.com/hamper-archive/hamper/fuzz/testenv"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// version returns count volumes that begin as real ones do.
func version(name string, count int) (volumes []string) {
	for i := range count {
		volumes = append(volumes, fmt.Sprintf("\x89HMS\x01\x00\x36\x03%-40s", fmt.Sprint(name, i)))
	}
	return volumes
}

func put(t *testing.T, base string, volumes []string) {
	for i, data := range volumes {
		must(t, os.WriteFile(Name(base, i), []byte(data), 0o644))
	}
}

// found returns the volumes that Find finds.
func found(t *testing.T, name string) (volumes []string) {
	t.Helper()
	_, paths, err := Find(name)
	if !errors.Is(err, fs.ErrNotExist) {
		must(t, err)
	}
	for k, path := range paths {
		data, err := os.ReadFile(path)
		must(t, err)
		if _, i, _ := split(path); i != k {
			t.Errorf("volume %d is %q", k, path)
		}
		volumes = append(volumes, string(data))
	}
	return volumes
}

// interrupt leaves in a new working directory what replacing the volumes old of
// "a" with those of next leaves after that many renames. It reports whether there
// are so many.
func interrupt(t *testing.T, old, next []string, renames int) bool {
	t.Chdir(t.TempDir())
	n := names{base: "a", numbered: true, hidden: ".hamper-x.tmp"}
	put(t, n.base, old)
	put(t, n.hidden, next)
	var surplus []int
	for i := len(next); i < len(old); i++ {
		surplus = append(surplus, i)
	}
	j := newJournal(n, len(next), surplus, func(int) bool { return true })
	unlock, err := j.write()
	must(t, err)
	unlock()
	var steps [][2]string
	for _, c := range j.changes {
		if c.old != 0 {
			steps = append(steps, [2]string{j.at(c), j.aside(c)})
		}
		if c.new != 0 {
			steps = append(steps, [2]string{j.staged(c.i), j.at(c)})
		}
	}
	for _, step := range steps[:min(renames, len(steps))] {
		must(t, os.Rename(step[0], step[1]))
	}
	return renames <= len(steps)
}

func onlyVolumes(t *testing.T, want []string) {
	t.Helper()
	entries, err := os.ReadDir(".")
	must(t, err)
	if got := found(t, "a"); !slices.Equal(got, want) || len(entries) != len(want) {
		t.Errorf("found %q among %v, want %q alone", got, entries, want)
	}
}

func TestInterruptedCommit(t *testing.T) {
	for _, counts := range [][2]int{{0, 2}, {1, 2}, {2, 1}, {3, 3}, {2, 4}, {4, 2}} {
		old, next := version("old", counts[0]), version("new", counts[1])
		for renames := 0; interrupt(t, old, next, renames); renames++ {
			want := next
			if renames == 0 {
				want = old
			}
			for _, name := range []string{"a", "a.001", "a.003"} {
				if got := found(t, name); !slices.Equal(got, want) {
					t.Errorf("%v after %d renames: %s finds %q", counts, renames, name, got)
				}
			}
			if must(t, Settle("a")); renames > 0 {
				onlyVolumes(t, next)
			}

			// The next commit clears up too.
			interrupt(t, old, next, renames)
			s, err := Create("a", true, true)
			must(t, err)
			third := version("third", 2)
			for i, data := range third {
				f, err := s.File(i)
				must(t, err)
				_, err = f.WriteString(data)
				must(t, err)
			}
			must(t, s.Commit())
			onlyVolumes(t, third)

			// A failure goes back all the way.
			interrupt(t, old, next, renames)
			j := readJournal("a")
			must(t, j.backward())
			j.remove()
			onlyVolumes(t, old)
		}
	}
}

func TestJournalYieldsToTheUser(t *testing.T) {
	old, next := version("old", 3), version("new", 3)
	for _, restored := range [][]string{nil, old, version("other", 2)} {
		for renames := 0; interrupt(t, old, next, renames); renames++ {
			visible, err := filepath.Glob("a.*")
			must(t, err)
			for _, name := range visible {
				must(t, os.Remove(name))
			}
			put(t, "a", restored)
			must(t, Settle("a"))
			if got := found(t, "a"); !slices.Equal(got, restored) {
				t.Errorf("after %d renames: found %q, want %q", renames, got, restored)
			}
		}
	}
}

func TestJournalOfALivingProcessIsLeftAlone(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("skipped: no locks")
	}
	interrupt(t, version("old", 2), version("new", 2), 1)
	unlock, err := lock(journalPath("a"))
	must(t, err)
	defer unlock()
	if err := Settle("a"); !errors.Is(err, errBusy) {
		t.Errorf("got %v", err)
	}
}

func TestJournalOfAnotherUserInASharedDirectory(t *testing.T) {
	testenv.Root(t)
	old := version("old", 2)
	interrupt(t, old, version("new", 3), 1)
	must(t, os.Chmod(".", 0o777|fs.ModeSticky))
	must(t, os.Lchown(journalPath("a"), 1234, 1234))
	if got := found(t, "a"); !slices.Equal(got[:2], old) {
		t.Errorf("found %q", got)
	}
}
