package pack_test

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/fuzz/testenv"
	"github.com/hamper-archive/hamper/pack"
)

const holeyExtents = 40 // more than two headers of the old GNU format hold

// oddTree makes a tree with every type of file that needs no privilege.
func oddTree(t *testing.T) string {
	dir := files(t, map[string]string{"file": "text", "new\nline\xff": "x", "sub/" + strings.Repeat("n", 255): "long", "void": ""})
	t.Chdir(dir)
	ok(t, os.Link("file", "hard"))
	ok(t, os.Symlink(strings.Repeat("../", 100)+"x", "soft"))
	ok(t, unix.Mkfifo("pipe", 0o600))
	ok(t, os.Chmod("file", 0o750|fs.ModeSetuid))
	ok(t, os.Chtimes("file", time.Time{}, time.Unix(-1000, 123456789)))
	ok(t, os.Truncate("void", 1<<30))
	f, err := os.Create("holey")
	ok(t, err)
	defer f.Close()
	for i := range holeyExtents {
		_, err := f.WriteAt(noise(byte(i), 64<<10), int64(i+1)<<30)
		ok(t, err)
	}
	ok(t, f.Truncate(1<<40))
	testenv.Need(t, unix.Setxattr("file", "user.b=%", []byte("\x00\xff"), 0))
	ok(t, unix.Setxattr("file", "user.a", nil, 0))
	ok(t, unix.Setxattr("sub", "user.dir", []byte("d"), 0))
	return dir
}

func TestEveryType(t *testing.T) {
	r := build(t, pack.Options{BlockSize: 100_000}, tree(oddTree(t), pack.TreeOptions{Name: "."}))
	ok(t, r.err)
	file := r.find(t, "file")
	if file.Mode != 0o750|fs.ModeSetuid || !file.ModTime.Equal(time.Unix(-1000, 123456789)) || int(file.Owner.UID) != os.Getuid() ||
		!slices.Contains(file.Xattrs, format.Xattr{Name: "user.a"}) || !slices.Contains(file.Xattrs, format.Xattr{Name: "user.b=%", Value: "\x00\xff"}) {
		t.Errorf("file: %+v", file)
	}
	if m := r.find(t, "hard"); m.Type != format.TypeHardLink || m.Link != "file" {
		t.Errorf("hard link: %+v", m)
	}
	if m := r.find(t, "soft"); m.Type != format.TypeSymlink || len(m.Link) != 301 {
		t.Errorf("symlink: %+v", m)
	}
	if r.find(t, "pipe").Type != format.TypeFIFO || string(r.find(t, "new\nline\xff").data) != "x" || len(r.find(t, "sub").Xattrs) == 0 {
		t.Error("FIFO, odd name or directory's attributes")
	}
	if m := r.find(t, "void"); !m.Sparse || m.Size != 1<<30 || len(m.data) != 0 {
		t.Errorf("file of one hole: %+v", m.Entry)
	}
	m := r.find(t, "holey")
	if m.Size != 1<<40 || len(m.Extents) != holeyExtents {
		t.Fatalf("sparse file: %+v", m.Entry)
	}
	for i, x := range m.Extents {
		if x.Offset != int64(i+1)<<30 || !bytes.Equal(m.data[i<<16:][:x.Length], noise(byte(i), 64<<10)) {
			t.Errorf("extent %d: %+v", i, x)
		}
	}
}

func TestDeviceAndSocket(t *testing.T) {
	dir := t.TempDir()
	ok(t, unix.Mknod(filepath.Join(dir, "socket"), unix.S_IFSOCK|0o600, 0))
	r := build(t, pack.Options{}, func(w *pack.Writer) error {
		return errors.Join(w.AddPath("/dev/null", pack.TreeOptions{}), w.AddPath(dir, pack.TreeOptions{}))
	})
	if m := r.find(t, "null"); m.Type != format.TypeCharDevice || m.Major != 1 || m.Minor != 3 {
		t.Errorf("device: %+v", m)
	}
	if w := r.warnings; len(r.members) != 2 || len(w) != 1 || w[0].Incomplete {
		t.Errorf("members %q, warnings %v", r.names(), w)
	}
}

func TestPathBeyondPathMax(t *testing.T) {
	dir := t.TempDir()
	root, err := os.OpenRoot(dir)
	ok(t, err)
	defer root.Close()
	deep := strings.Repeat(strings.Repeat("d", 250)+"/", 60)
	ok(t, root.MkdirAll(deep, 0o755))
	ok(t, root.WriteFile(deep+"f", []byte("deep"), 0o644))
	ok(t, root.Symlink("f", deep+"l"))
	r := build(t, pack.Options{}, tree(dir, pack.TreeOptions{Name: "."}))
	if r.err != nil || string(r.find(t, deep+"f").data) != "deep" || r.find(t, deep+"l").Link != "f" {
		t.Errorf("error %v, %d warnings", r.err, len(r.warnings))
	}
}

func TestUnreadable(t *testing.T) {
	t.Chdir(files(t, map[string]string{"closed/x": "", "open": "yes", "secret": "no"}))
	ok(t, errors.Join(os.Chmod(".", 0o755), os.Chmod("closed", 0), os.Chmod("secret", 0)))
	defer func() { ok(t, os.Chmod("closed", 0o755)) }()
	if os.Getuid() == 0 { // root can read anything, so this thread acts as nobody
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		ok(t, unix.Setfsuid(65534))
		defer func() { ok(t, unix.Setfsuid(0)) }()
	}
	r := build(t, pack.Options{}, tree(".", pack.TreeOptions{}))
	if !slices.Equal(r.names(), []string{".", "closed", "open"}) || !errors.Is(r.err, pack.ErrIncomplete) {
		t.Errorf("members %q, error %v", r.names(), r.err)
	}
	if w := r.warnings; len(w) != 2 || w[0].Path != "./closed" || !errors.Is(w[1], fs.ErrPermission) {
		t.Errorf("warnings %v", w)
	}
}

func TestCreateWritesIntoFIFO(t *testing.T) {
	name := filepath.Join(t.TempDir(), "fifo")
	ok(t, unix.Mkfifo(name, 0o600))
	f, err := os.OpenFile(name, os.O_RDONLY|unix.O_NONBLOCK, 0)
	ok(t, err)
	defer f.Close()
	w, err := pack.Create(t.Context(), name, pack.Options{Unprotected: true, Overwrite: true})
	ok(t, err)
	ok(t, w.Close())
	data, err := io.ReadAll(f)
	ok(t, err)
	read(t, data)
}

// A tree packed by way of GNU tar must equal the tree packed directly, in all
// that the tar format holds.
func TestGNUTar(t *testing.T) {
	tar := testenv.Program(t, "tar")
	dir := oddTree(t)
	direct := build(t, pack.Options{}, tree(dir, pack.TreeOptions{Name: "."}))
	const plain = " --exclude=holey --exclude=void --exclude=soft --exclude=file --exclude=hard --exclude=nnn*"
	for args, members := range map[string]int{
		"--format=v7 --exclude=pipe" + plain:           3,
		"--format=ustar" + plain:                       4,
		"--format=oldgnu -S":                           10,
		"--format=gnu -S -z -V label":                  10,
		"--format=pax -S --xattrs":                     10,
		"--format=pax --xattrs --sparse-version=0.0":   10,
		"--format=pax --xattrs --sparse-version=0.1":   10,
		"--format=pax -S --xattrs --pax-option=note=x": 10,
	} {
		stream, err := exec.Command(tar, append(strings.Fields(args), "--sort=name", "-cf-", ".")...).Output()
		ok(t, err)
		r := build(t, pack.Options{}, func(w *pack.Writer) error { return w.AddTar(bytes.NewReader(stream)) })
		if len(r.members) != members || len(r.warnings) != strings.Count(args, "-V") {
			t.Errorf("%s: members %q, warnings %v", args, r.names(), r.warnings)
		}
		for _, got := range r.members {
			want := direct.find(t, got.Name)
			if !strings.Contains(args, "pax") {
				want.ModTime, want.Xattrs = want.ModTime.Truncate(time.Second), nil
			}
			if strings.Contains(args, "v7") {
				want.Owner.User, want.Owner.Group = "", ""
			}
			if !reflect.DeepEqual(got.Entry, want.Entry) || !bytes.Equal(got.data, want.data) {
				t.Errorf("%s:\n got %+v\nwant %+v", args, got.Entry, want.Entry)
			}
		}
	}
}
