package pack_test

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/fuzz/testenv"
	"github.com/hamper-archive/hamper/pack"
)

// walked packs a path, and checks that Files finds the same.
func walked(t *testing.T, path string, o pack.TreeOptions, want string) result {
	t.Helper()
	r := build(t, pack.Options{}, tree(path, o))
	var found []string
	warnings := 0
	for f, err := range pack.Files(path, o) {
		if err != nil {
			warnings++
		} else {
			found = append(found, f.Path)
		}
	}
	if got := strings.Join(r.names(), " "); got != want || !slices.Equal(found, r.names()) || warnings != len(r.warnings) {
		t.Errorf("packed %q with warnings %v; found %q with %d", got, r.warnings, found, warnings)
	}
	return r
}

func TestDereference(t *testing.T) {
	t.Chdir(files(t, map[string]string{"d/a": "a", "other/f": "f"}))
	for link, target := range map[string]string{
		"d/dir": "../other", "d/file": "../other/f", "d/gone": "nothing", "d/self": "self", "other/back": "../d", "top": "d",
	} {
		ok(t, os.Symlink(target, link))
	}
	r := walked(t, "top", pack.TreeOptions{Dereference: true}, "top top/a top/dir top/dir/f top/file top/gone")
	if string(r.find(t, "top/file").data) != "f" || r.find(t, "top/dir").Type != format.TypeDir || r.find(t, "top/gone").Link != "nothing" {
		t.Errorf("%+v", r.members)
	}
	if w := r.warnings; len(w) != 3 || w[0].Path != "top/dir/back" || !w[0].Incomplete || w[1].Incomplete || !errors.Is(w[2], unix.ELOOP) {
		t.Errorf("warnings %v", w)
	}
	for f, err := range pack.Files("d", pack.TreeOptions{Dereference: true}) {
		if err == nil && f.Linked != slices.Contains([]string{"d/dir", "d/dir/f", "d/file"}, f.Path) {
			t.Errorf("%+v", f)
		}
	}
}

func TestOneFileSystem(t *testing.T) {
	t.Chdir(files(t, map[string]string{"d/sub/a": ""}))
	ok(t, os.Symlink("/proc/sys/kernel/random", "d/proc"))
	walked(t, "d", pack.TreeOptions{Dereference: true, OneFileSystem: true}, "d d/proc d/sub d/sub/a")
}

func TestExcludeCaches(t *testing.T) {
	t.Chdir(files(t, map[string]string{
		"d/cache/CACHEDIR.TAG": "Signature: 8a477f597d28d172789f06886806bc55\n# more", "d/cache/A": "", "d/cache/sub/x": "",
		"d/not/CACHEDIR.TAG": "Signature: 8a477f597d28d172789f06886806bc5", "d/not/x": "",
	}))
	walked(t, "d", pack.TreeOptions{ExcludeCaches: true}, "d d/cache d/cache/CACHEDIR.TAG d/not d/not/CACHEDIR.TAG d/not/x")
}

func TestExcludeMatchesBytes(t *testing.T) {
	t.Chdir(files(t, map[string]string{"d/\xea\xfd": "", "d/\xe4\xee": ""}))
	walked(t, "d", pack.TreeOptions{Exclude: []string{"\xea\xfd", "\xea?"}}, "d d/\xe4\xee")
}

func TestSizesThatAreMadeUp(t *testing.T) {
	for _, path := range []string{"/proc/version", "/proc/filesystems", "/sys/devices/system/cpu/online"} {
		want, err := os.ReadFile(path)
		testenv.Need(t, err)
		r := build(t, pack.Options{BlockSize: 512}, tree(path, pack.TreeOptions{}))
		if m := r.find(t, filepath.Base(path)); string(m.data) != string(want) || m.Size != int64(len(want)) || len(r.warnings) > 0 {
			t.Errorf("%s: %q of size %d, warnings %v", path, m.data, m.Size, r.warnings)
		}
	}
}

// A log that was cut, and then grows faster than it is read, must come to an end.
func TestFileOutgrowsItsReader(t *testing.T) {
	path := filepath.Join(files(t, map[string]string{"log": string(noise(1, 3000))}), "log")
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	ok(t, err)
	defer f.Close()
	calls := 0
	r := build(t, pack.Options{BlockSize: 512, Progress: func(int64) {
		if calls++; calls == 1 {
			ok(t, f.Truncate(100))
		} else if calls < 1000 {
			_, err := f.Write(noise(2, 2000))
			ok(t, err)
		}
	}}, tree(path, pack.TreeOptions{}))
	now, err := os.ReadFile(path)
	ok(t, err)
	if got := r.find(t, "log").data; calls > 100 || len(got) < 100 || !strings.HasPrefix(string(now), string(got)) || !errors.Is(r.warnings[0], pack.ErrChanged) {
		t.Errorf("%d bytes in %d reads, warnings %v", len(got), calls, r.warnings)
	}
}

// On a 32-bit system, this fails if the time comes from stat.
func TestFarTimeIsRead(t *testing.T) {
	t.Chdir(files(t, map[string]string{"d/f": ""}))
	ok(t, os.Symlink("f", "d/l"))
	run(t, "touch", "-h", "-d", "@9300000000.5", "d", "d/f", "d/l")
	for _, m := range build(t, pack.Options{}, tree("d", pack.TreeOptions{})).members {
		if m.ModTime.UnixMilli() != 9300000000_500 {
			t.Errorf("%s: %v", m.Name, m.ModTime)
		}
	}
}
