package filelist

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
)

func exists(name string) bool {
	return slices.Contains([]string{"a", "d/é", `back\slash`, " pad ", "\xff"}, name)
}

func TestRead(t *testing.T) {
	both := []string{"a", "d/é"}
	for _, c := range []struct {
		list string
		null bool
		want []string
	}{
		{"a\nd/é", false, both},
		{"\ufeffa\r\n\r\nd\\é\r\n\x1a", false, both},
		{"a\rd/é\r", false, both},
		{"a\r\nd\\\xe9\r\n", false, both},
		{"a  \n \n\"d\\e\u0301\"\n", false, both},
		{"\xff\xfea\x00\r\x00\n\x00d\x00\\\x00\xe9\x00", false, both},
		{"\xfe\xff\x00a\x00\n\x00d\x00/\x00\xe9", false, both},
		{"a\x00\n\x00d\x00/\x00\xe9\x00", false, both},
		{"\x00a\x00\n\x00d\x00/\x00\xe9", false, both},
		{"\xff\xfe\x00\x00a\x00\x00\x00", false, both[:1]},
		{"back\\slash\n pad \n\xff\nno\\such\n", false, []string{`back\slash`, " pad ", "\xff", `no\such`}},
		{"a\r\nb\x00\x00d\\é\x00", true, []string{"a\r\nb", `d\é`}},
		{"", false, nil},
	} {
		if got, err := Read(strings.NewReader(c.list), c.null, exists); err != nil || !slices.Equal(got, c.want) {
			t.Errorf("%q: got %q, %v; want %q", c.list, got, err, c.want)
		}
	}
}

func TestReadRefuses(t *testing.T) {
	for list, want := range map[string]string{"a\x00b\x00": "--null", "./one\x00./two\x00": "--null", strings.Repeat("x", 2*maxName): "not a list"} {
		if _, err := Read(strings.NewReader(list), false, exists); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q: got %v, want %q", list, err, want)
		}
	}
	once := iotest.TimeoutReader(io.MultiReader(strings.NewReader("a\n"), strings.NewReader("a\n")))
	if _, err := Read(once, false, exists); !errors.Is(err, iotest.ErrTimeout) {
		t.Errorf("a read error was lost: %v", err)
	}
}

func TestPrune(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, dir := range []string{"a/b/c", "a/link/x", "a/mount/x", "z/y"} {
		if err := os.MkdirAll(dir, 0o777); err != nil {
			t.Fatal(err)
		}
	}
	names := strings.Fields("a/b/c a/b ./a a/ a/gone a/link/x a/mount/x a/mount z/y z/y ../up")
	got := Prune(names, func(dir string) bool { return filepath.Base(dir) != "link" },
		func(dir string) bool { return filepath.Base(dir) == "mount" })
	if want := strings.Fields("./a a/gone a/link/x a/mount z/y ../up"); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
