package unpack

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/fuzz/testenv"
	"github.com/hamper-archive/hamper/unpack/internal/craft"
)

func lstatOf(t *testing.T, elements ...string) (fs.FileInfo, *syscall.Stat_t) {
	t.Helper()
	info, err := os.Lstat(filepath.Join(elements...))
	expectError(t, err, nil)
	return info, info.Sys().(*syscall.Stat_t)
}

func withMode(it craft.Item, mode fs.FileMode) craft.Item {
	it.Mode = mode
	return it
}

func TestAttributes(t *testing.T) {
	defer syscall.Umask(syscall.Umask(0o077))
	items := []craft.Item{
		withMode(craft.Other(format.TypeDir, ".", ""), 0o751),
		withMode(craft.Other(format.TypeDir, "ro", ""), 0o555),
		withMode(craft.Other(format.TypeDir, "ro/shared", ""), 0o777|fs.ModeSticky|fs.ModeSetgid),
		withMode(craft.Text("ro/private", "x"), 0o600),
		withMode(craft.Text("ro/all", "x"), 0o666),
		withMode(craft.Text("ro/all too", "x"), 0o666),
		withMode(craft.Text("ro/setuid", "x"), 0o755|fs.ModeSetuid),
		withMode(craft.File("ro/big", craft.Noise(1, 9000)), 0o444),
		withMode(craft.Other(format.TypeFIFO, "ro/fifo", ""), 0o640),
		withMode(craft.Other(format.TypeSymlink, "ro/link", "/no/where"), 0o777),
		craft.Text("ro/\xff\n"+strings.Repeat("n", 253), "x"),
	}
	for i := range items {
		items[i].ModTime = time.Unix(int64(i-3)*400_000_000, 999_999_999-int64(i))
		items[i].Owner = format.Owner{UID: uint32(i % 2 * 1234), GID: uint32(i % 3)}
	}
	dir := filepath.Join(t.TempDir(), "out")
	t.Cleanup(func() { _ = os.Chmod(filepath.Join(dir, "ro"), 0o755) })
	for _, overwrite := range []bool{false, true} {
		_, err := Extract(t.Context(), asFile(bareArchive(items...)), dir, ExtractOptions{SetID: true, Overwrite: overwrite})
		expectError(t, err, nil)
		for _, it := range items {
			info, st := lstatOf(t, dir, it.Name)
			if info.Mode() != it.FileMode() {
				t.Errorf("%q: mode %v, want %v", it.Name, info.Mode(), it.FileMode())
			}
			if narrow := it.ModTime.Unix() > 1<<31 && int64(int(it.ModTime.Unix())) != it.ModTime.Unix(); !narrow && !info.ModTime().Equal(it.ModTime) {
				t.Errorf("%q: time %v, want %v", it.Name, info.ModTime(), it.ModTime)
			}
			if os.Geteuid() == 0 && (st.Uid != it.Owner.UID || st.Gid != it.Owner.GID) {
				t.Errorf("%q: owner %d:%d, want %v", it.Name, st.Uid, st.Gid, it.Owner)
			}
		}
	}
}

func TestExtendedAttributes(t *testing.T) {
	dir := t.TempDir()
	testenv.Need(t, unix.Setxattr(dir, "user.probe", nil, 0))
	items := []craft.Item{craft.Other(format.TypeDir, "d", ""), withMode(craft.Text("d/f", "x"), 0o444)}
	for i := range items {
		items[i].Xattrs = []format.Xattr{{Name: "trusted.t", Value: "1"}, {Name: "user.a", Value: "\x00b"}}
	}
	_, err := Extract(t.Context(), asFile(bareArchive(items...)), dir, ExtractOptions{})
	expectError(t, err, nil)
	for _, it := range items {
		buf := make([]byte, 100)
		if n, err := unix.Getxattr(filepath.Join(dir, it.Name), "user.a", buf); err != nil || string(buf[:n]) != "\x00b" {
			t.Errorf("%s: user.a has %d bytes, %v", it.Name, n, err)
		}
		if _, err := unix.Getxattr(filepath.Join(dir, it.Name), "trusted.t", buf); err == nil {
			t.Errorf("%s: trusted.t was set without SetID", it.Name)
		}
	}
}

func TestHolesLinksAndLongPaths(t *testing.T) {
	deep := strings.Repeat(strings.Repeat("d", 200)+"/", 60) + "file"
	archive := bareArchive(craft.Sparse("sparse", 1<<30, format.Extent{Offset: 1 << 29, Length: 5000}),
		craft.Text(deep, "deep"), craft.Other(format.TypeHardLink, "one", deep), craft.Other(format.TypeHardLink, "two", "one"))
	dir := t.TempDir()
	_, err := Extract(t.Context(), asFile(archive), dir, ExtractOptions{})
	expectError(t, err, nil)
	if _, st := lstatOf(t, dir, "sparse"); st.Size != 1<<30 || st.Blocks > 1000 {
		t.Errorf("the sparse file has %d bytes in %d blocks", st.Size, st.Blocks)
	}
	if _, st := lstatOf(t, dir, "two"); st.Nlink != 3 || st.Size != 4 {
		t.Errorf("the hard link has %d names and %d bytes", st.Nlink, st.Size)
	}
}

func TestPrivilegesNeedOptions(t *testing.T) {
	null := craft.Other(format.TypeCharDevice, "null", "")
	null.Major, null.Minor = 1, 3
	archive := bareArchive(withMode(craft.Text("tool", "x"), 0o755|fs.ModeSetuid|fs.ModeSetgid), null)
	dir := t.TempDir()
	_, err := Extract(t.Context(), asFile(archive), dir, ExtractOptions{})
	expectError(t, err, ErrPrivileged)
	if info, _ := lstatOf(t, dir, "tool"); info.Mode() != 0o755 {
		t.Errorf("the mode is %v", info.Mode())
	}
	_, err = os.Lstat(filepath.Join(dir, "null"))
	expectError(t, err, fs.ErrNotExist)

	_, err = Extract(t.Context(), asFile(archive), dir, ExtractOptions{Devices: true, Overwrite: true})
	if errors.Is(err, fs.ErrPermission) {
		testenv.Need(t, err)
	}
	if info, st := lstatOf(t, dir, "null"); err != nil || info.Mode() != null.FileMode() || st.Rdev != 1<<8|3 {
		t.Errorf("got %v, device %#x, error %v", info.Mode(), st.Rdev, err)
	}
}

func TestNothingLeavesTheDestination(t *testing.T) {
	symlink := func(name, target string) craft.Item { return craft.Other(format.TypeSymlink, name, target) }
	hardLink := func(name, target string) craft.Item { return craft.Other(format.TypeHardLink, name, target) }
	for _, overwrite := range []bool{false, true} {
		top := t.TempDir()
		outside := filepath.Join(top, "outside")
		secret := filepath.Join(outside, "secret")
		expectError(t, errors.Join(os.Mkdir(outside, 0o700), os.WriteFile(secret, []byte("secret"), 0o600)), nil)
		dirBefore, _ := lstatOf(t, outside)
		for name, c := range map[string]struct {
			items []craft.Item
			want  error // nil if the entry replaces what is there, or else fails with fs.ErrExist
		}{
			"absolute":           {[]craft.Item{craft.Text(secret, "x")}, ErrUnsafe},
			"dots":               {[]craft.Item{craft.Text("../outside/new", "x"), craft.Other(format.TypeDir, "a/../..", "")}, ErrUnsafe},
			"destination":        {[]craft.Item{symlink(".", outside)}, ErrUnsafe},
			"through a link":     {[]craft.Item{symlink("l", outside), craft.Text("l/new", "x"), craft.File("l/big", make([]byte, 9000))}, ErrUnsafe},
			"onto a link":        {[]craft.Item{symlink("l", secret), craft.Text("l", "x"), craft.Other(format.TypeDir, "l", "")}, ErrCollision},
			"mode of a link":     {[]craft.Item{symlink("l", outside), craft.Other(format.TypeDir, "l", "")}, ErrCollision},
			"hard link outside":  {[]craft.Item{hardLink("h", secret), hardLink("i", "../outside/secret")}, ErrUnsafe},
			"hard link via link": {[]craft.Item{symlink("l", outside), hardLink("h", "l/secret"), hardLink("i", "old-dir/secret")}, ErrIncomplete},
			"hard link to old":   {[]craft.Item{hardLink("h", "old-hard")}, ErrIncomplete},
			"through an old one": {[]craft.Item{craft.Text("old-dir/new", "x")}, ErrUnsafe},
			"onto old links":     {[]craft.Item{craft.Text("old-file", "x"), craft.Text("old-hard", "x"), craft.Other(format.TypeDir, "old-dir", ""), craft.Text("old-dir/new", "x")}, nil},
		} {
			dir := filepath.Join(top, "dest")
			expectError(t, errors.Join(os.Mkdir(dir, 0o700), os.Symlink(outside, dir+"/old-dir"), os.Symlink(secret, dir+"/old-file"), os.Link(secret, dir+"/old-hard")), nil)
			if c.want == nil && !overwrite {
				c.want = fs.ErrExist
			}
			if _, err := Extract(t.Context(), asFile(bareArchive(c.items...)), dir, ExtractOptions{Overwrite: overwrite}); !errors.Is(err, c.want) {
				t.Errorf("%s: got %v, want %v", name, err, c.want)
			}
			info, st := lstatOf(t, secret)
			if dirNow, _ := lstatOf(t, outside); st.Nlink > 2 || info.Mode() != 0o600 || dirNow.Mode() != dirBefore.Mode() || !dirNow.ModTime().Equal(dirBefore.ModTime()) {
				t.Errorf("%s: something outside has changed", name)
			}
			expectError(t, os.RemoveAll(dir), nil)
			sameFiles(t, filesIn(t, top), map[string]string{"outside/secret": "secret"})
		}
	}
}
