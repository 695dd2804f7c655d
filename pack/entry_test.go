package pack_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"testing/iotest"
	"time"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/pack"
)

func (m member) String() string {
	return fmt.Sprintf("%v %s %s%s", m.FileMode(), m.Name, m.Link, m.data)
}

func TestAddFillsIn(t *testing.T) {
	for _, c := range []struct {
		entry          format.Entry
		contents, want string
	}{
		{format.Entry{}, "text", "-rw-r--r-- f text"},
		{format.Entry{Type: format.TypeDir}, "", "drwxr-xr-x f "},
		{format.Entry{ModTime: time.Unix(1, 0)}, "", "-rw------- f "},
		{format.Entry{Owner: format.Owner{User: "root"}}, "", "---------- f "},
		{format.Entry{Mode: fs.ModeDir | 0o750, Size: 4096}, "", "drwxr-x--- f "},
		{format.Entry{Mode: fs.ModeSymlink | 0o777, Size: 1, Link: "t"}, "what t has", "Lrwxrwxrwx f t"},
		{format.Entry{Mode: fs.ModeNamedPipe | 0o600}, "", "prw------- f "},
		{format.Entry{Mode: fs.ModeNamedPipe | 0o600}, "piped", "-rw------- f piped"},
		{format.Entry{Mode: fs.ModeDevice | 0o600, Size: 4}, "disk", "-rw------- f disk"},
		{format.Entry{Mode: fs.ModeSymlink | 0o777}, "what it points to", ""},
		{format.Entry{Mode: fs.ModeSocket | 0o777}, "", ""},
	} {
		c.entry.Name = "f"
		r := build(t, pack.Options{}, func(w *pack.Writer) error {
			if err := w.Add(c.entry, strings.NewReader(c.contents)); c.want != "" || !errors.Is(err, fs.ErrInvalid) {
				return err
			}
			return nil
		})
		if got := fmt.Sprint(r.members); got != "["+c.want+"]" {
			t.Errorf("%v: got %s, want %s", c.entry.Mode, got, c.want)
		}
	}
}

func TestAddTakesASlashForADirectory(t *testing.T) {
	r := build(t, pack.Options{}, func(w *pack.Writer) error {
		return errors.Join(w.Add(format.Entry{Name: "d/"}, nil), w.Add(format.Entry{Name: "f/"}, strings.NewReader("text")))
	})
	if got := fmt.Sprint(r.members); got != "[drwxr-xr-x d/  -rw-r--r-- f/ text]" {
		t.Errorf("got %s", got)
	}
}

func TestAddWithoutSizePassesOnAReadError(t *testing.T) {
	w, err := pack.NewWriter(t.Context(), io.Discard, pack.Options{})
	ok(t, err)
	defer w.Abort()
	if err := w.Add(format.Entry{Name: "f"}, iotest.ErrReader(errFull)); !errors.Is(err, errFull) {
		t.Errorf("got %v", err)
	}
}

func TestAddFS(t *testing.T) {
	when := time.Unix(1e9, 5)
	from := &format.Entry{Owner: format.Owner{UID: 7}, Xattrs: []format.Xattr{{Name: "user.a", Value: "b"}}}
	fsys := fstest.MapFS{
		"d":        {Mode: fs.ModeDir | 0o700},
		"d/f":      {Mode: 0o640, ModTime: when, Data: []byte("text"), Sys: from},
		"d/link":   {Mode: fs.ModeSymlink | 0o777, Data: []byte("f")},
		"d/socket": {Mode: fs.ModeSocket},
	}
	r := build(t, pack.Options{}, func(w *pack.Writer) error { return w.AddFS(fsys) })
	if got := fmt.Sprint(r.members); got != "[drwx------ d  -rw-r----- d/f text Lrwxrwxrwx d/link f]" || len(r.warnings) != 1 || r.err != nil {
		t.Errorf("members %s, error %v, warnings %v", got, r.err, r.warnings)
	}
	if f := r.find(t, "d/f"); !f.ModTime.Equal(when) || f.Owner != from.Owner || !slices.Equal(f.Xattrs, from.Xattrs) {
		t.Errorf("%+v", f.Entry)
	}
}

func TestAddFSWithoutReadLink(t *testing.T) {
	var b bytes.Buffer
	zw, h := zip.NewWriter(&b), &zip.FileHeader{Name: "d/link"}
	h.SetMode(fs.ModeSymlink | 0o777)
	f, err := zw.CreateHeader(h)
	ok(t, err)
	_, err = io.WriteString(f, "target")
	ok(t, errors.Join(err, zw.Close()))
	zr, err := zip.NewReader(bytes.NewReader(b.Bytes()), int64(b.Len()))
	ok(t, err)
	sub, err := fs.Sub(zr, "d")
	ok(t, err)
	for name, fsys := range map[string]fs.FS{"d/link": zr, "link": sub} {
		r := build(t, pack.Options{}, func(w *pack.Writer) error { return w.AddFS(fsys) })
		if e := r.find(t, name); e.Type != format.TypeSymlink || e.Link != "target" {
			t.Errorf("%+v", e.Entry)
		}
	}

	// This one follows the link, so what it opens is not the target's name.
	following := struct{ fs.FS }{fstest.MapFS{"f": {Data: []byte("text")}, "link": {Mode: fs.ModeSymlink, Data: []byte("f")}}}
	w, err := pack.NewWriter(t.Context(), io.Discard, pack.Options{})
	ok(t, err)
	defer w.Abort()
	if err := w.AddFS(following); !errors.Is(err, fs.ErrInvalid) || !strings.Contains(err.Error(), "targets of symlinks") {
		t.Errorf("got %v", err)
	}
}

func TestAddFSLeavesOutTheArchive(t *testing.T) {
	dir := files(t, map[string]string{"a": "text", "z.hamp": "old"})
	var names []string
	w, err := pack.Create(t.Context(), filepath.Join(dir, "z.hamp"), pack.Options{Overwrite: true, OnEntry: func(e *format.Entry) { names = append(names, e.Name) }})
	ok(t, err)
	ok(t, errors.Join(w.AddFS(os.DirFS(dir)), w.Close()))
	if !slices.Equal(names, []string{"a"}) {
		t.Errorf("members %q", names)
	}
}

func TestFileInfoEntryAgreesWithAddPath(t *testing.T) {
	path := filepath.Join(files(t, map[string]string{"a": "text"}), "a")
	info, err := os.Lstat(path)
	ok(t, err)
	got, err := pack.FileInfoEntry(info, "")
	ok(t, err)
	want := build(t, pack.Options{}, tree(path, pack.TreeOptions{})).find(t, "a")
	if got.Name != "a" || got.Size != 4 || got.Mode != want.Mode || got.Owner != want.Owner || !got.ModTime.Equal(want.ModTime) {
		t.Errorf("got %+v, want %+v", got, want.Entry)
	}
}
