package volume_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"github.com/hamper-archive/hamper/format/osdir"
	"github.com/hamper-archive/hamper/format/volume"
	"github.com/hamper-archive/hamper/fuzz/testenv"
)

// replace begins count files, each holding "new", in the place of those numbers.
func replace(t *testing.T, count int, numbers ...int) *volume.Set {
	t.Helper()
	old := map[int]fs.FileInfo{}
	for _, i := range numbers {
		info, err := os.Stat(volume.Name("a", i))
		ok(t, err)
		old[i] = info
	}
	s, err := volume.Replace("a", true, old)
	ok(t, err)
	return fill(t, s, count)
}

func attrsOf(t *testing.T, path string) osdir.Attrs {
	t.Helper()
	a, err := osdir.ReadAttrs(path)
	ok(t, err)
	a.ModTime = time.Time{}
	return a
}

func TestReplaceKeepsLinksAndAttributes(t *testing.T) {
	testenv.Root(t)
	enter(t, contents{"a.002": spread})
	media := t.TempDir()
	first, third := filepath.Join(media, "first"), filepath.Join(media, "third")
	ok(t, os.WriteFile(first, []byte(spread), 0o600))
	ok(t, errors.Join(os.Symlink(first, "a.001"), os.Symlink(third, "a.003"), os.Chown(first, 1234, 50), os.Chmod("a.002", 0o444)))
	testenv.Run(t, "setfacl", "-m", "u:7:r", first)
	testenv.Run(t, "setfacl", "-d", "-m", "u:8:r", ".")
	testenv.Run(t, "setfattr", "-n", "user.note", "-v", "hello", first)
	want := map[string]osdir.Attrs{first: attrsOf(t, first), "a.002": attrsOf(t, "a.002"), third: attrsOf(t, first).Access()}

	check := func() {
		t.Helper()
		expect(t, contents{"a.001": "new", "a.002": "new", "a.003": "new"})
		for path, want := range want {
			if got := attrsOf(t, path); !reflect.DeepEqual(got, want) {
				t.Errorf("%s has %+v, want %+v", path, got, want)
			}
		}
		if entries, err := os.ReadDir(media); len(entries) != 2 {
			t.Errorf("the media hold %v, %v", entries, err)
		}
	}
	ok(t, replace(t, 3, 0, 1).Commit())
	check()

	ok(t, os.Remove(third))
	s, err := volume.Restore("a", 2)
	ok(t, err)
	ok(t, fill(t, s, 1).Commit())
	check()
	if _, err := volume.Restore("a", 2); err == nil {
		t.Error("a volume that is there was restored")
	}
}

func TestReplaceRefusesWhatIsNoLongerTheSame(t *testing.T) {
	for count := 1; count <= 2; count++ { // the second volume is surplus, or replaced
		for name, change := range map[string]func() error{
			"replaced": func() error { return errors.Join(os.WriteFile("b", []byte("late"), 0o644), os.Rename("b", "a.002")) },
			"written":  func() error { return os.WriteFile("a.002", []byte("late"), 0o644) },
		} {
			enter(t, contents{"a.001": "zero", "a.002": "older"})
			s := replace(t, count, 0, 1)
			ok(t, change())
			if err := s.Commit(); !errors.Is(err, volume.ErrChanged) {
				t.Errorf("%s: %v", name, err)
			}
			expect(t, contents{"a.001": "zero", "a.002": "late"})
		}
	}
}

func TestReplaceTouchesOnlyWhatItWasGiven(t *testing.T) {
	enter(t, contents{"a.001": spread, "a.003": spread})
	s := replace(t, 2, 0)
	if _, err := s.File(2); err == nil {
		t.Error("another file's name was taken")
	}
	ok(t, s.Commit())
	expect(t, contents{"a.001": "new", "a.002": "new", "a.003": spread})
}

func TestDisk(t *testing.T) {
	image := testenv.Image(t, 1<<20)
	disk := testenv.Loop(t, image)
	if _, err := volume.OpenDevice(disk, false); !errors.Is(err, fs.ErrExist) {
		t.Errorf("without overwrite: %v", err)
	}
	d, err := volume.OpenDevice(disk, true)
	ok(t, err)
	defer d.Abort()
	if _, err := volume.OpenDevice(disk, true); err == nil {
		t.Error("a disk in use was opened")
	}
	_, err = d.Write([]byte("written"))
	ok(t, err)
	back, err := d.Flush()
	ok(t, err)
	// The medium loses a byte, which the page cache would hide.
	medium, err := os.OpenFile(image, os.O_WRONLY, 0)
	ok(t, err)
	_, err = medium.WriteString("W")
	ok(t, errors.Join(err, medium.Close()))
	got := make([]byte, 100)
	if n, _ := back.Read(got); string(got[:n]) != "Written" {
		t.Errorf("read back %q", got[:n])
	}
	ok(t, d.Commit())
}
