package unpack

import (
	"context"
	"errors"
	"io/fs"
	"reflect"
	"slices"
	"testing"
	"testing/fstest"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack/internal/craft"
)

func filesOfFS(t *testing.T, fsys fs.FS) (files map[string]string, lost []string) {
	t.Helper()
	files = map[string]string{}
	expectError(t, fs.WalkDir(fsys, ".", func(name string, d fs.DirEntry, err error) error {
		if err != nil || !d.Type().IsRegular() {
			return err
		}
		data, err := fs.ReadFile(fsys, name)
		if errors.Is(err, ErrLost) {
			lost = append(lost, name)
			return nil
		}
		files[name] = string(data)
		return err
	}), nil)
	return files, lost
}

func TestFSConforms(t *testing.T) {
	items := append(mixedItems(13), craft.Text("implied/./dir/file", "x"), craft.Other(format.TypeHardLink, "hard", "d00/f001"),
		craft.Other(format.TypeSymlink, "d01/soft", "../hard"), craft.Other(format.TypeSymlink, "to-dir", "d00"), craft.Other(format.TypeFIFO, "fifo", ""),
		craft.Text("../outside", "x"), craft.Text("/absolute", "x"), craft.Text("\xff", "x"), craft.Text("hard/below", "x"), craft.Text("d00", "x"))
	archive := slices.Concat(bareArchive(items...), craft.Archive(craft.Options{ID: 1, Protected: true}, craft.Stream([]byte("stream"))))
	bothWays(t, func(t *testing.T, open opener) {
		fsys, err := OpenFS(t.Context(), open(archive))
		expectError(t, err, nil)
		expectError(t, fstest.TestFS(fsys, "d01/f011", "implied/dir/file", "hard", "d01/soft", "-"), nil)
		want := filesOf(mixedItems(13))
		want["implied/dir/file"], want["hard"], want["-"] = "x", want["d00/f001"], "stream"
		got, _ := filesOfFS(t, fsys)
		sameFiles(t, got, want)
		if data, err := fs.ReadFile(fsys, "to-dir/f001"); err != nil || string(data) != want["hard"] {
			t.Errorf("through a link: %d bytes, %v", len(data), err)
		}
	})
}

func TestFSGivesEntries(t *testing.T) {
	file, other := craft.Sparse("d/f", 50_000, format.Extent{Offset: 100, Length: 10_000}), craft.Text("d/g", "x")
	file.Owner, file.Xattrs = format.Owner{UID: 1, GID: 2, User: "u"}, []format.Xattr{{Name: "user.a", Value: "b"}}
	other.Owner, other.Xattrs = file.Owner, []format.Xattr{{Name: "user.a", Value: "c"}}
	items := []craft.Item{file, other, craft.Other(format.TypeSymlink, "d/link", "f")}
	fsys, err := OpenFS(t.Context(), asFile(bareArchive(items...)))
	expectError(t, err, nil)
	entries, err := fsys.ReadDir("d")
	expectError(t, err, nil)
	for i, it := range items {
		info, err := entries[i].Info()
		expectError(t, err, nil)
		got := info.Sys().(*format.Entry)
		if got.ModTime = got.ModTime.In(it.ModTime.Location()); !reflect.DeepEqual(got, &it.Entry) {
			t.Errorf("got %+v, want %+v", got, it.Entry)
		}
	}
	if info, err := fsys.Stat("d"); err != nil || info.Sys() != nil {
		t.Errorf("a directory without an entry: %v, %v", info, err)
	}
}

func TestFSLinksStayInside(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	fsys, err := OpenFS(ctx, asFile(bareArchive(craft.Text("a", "x"), craft.Other(format.TypeSymlink, "up", "../a"),
		craft.Other(format.TypeSymlink, "absolute", "/a"), craft.Other(format.TypeSymlink, "loop", "loop/loop"))))
	expectError(t, err, nil)
	for _, name := range []string{"up", "absolute", "loop", "a/."} {
		if _, err := fsys.Open(name); err == nil {
			t.Errorf("%s opens", name)
		}
	}
	cancel()
	_, err = fs.ReadFile(fsys, "a")
	expectError(t, err, context.Canceled)
}

func TestFSHealsAsItReads(t *testing.T) {
	items := mixedItems(200)
	archive := craft.Archive(craft.Options{Protected: true}, items...)
	clear(archive[100_000:110_000])
	archive[200_000] ^= 4
	clear(archive[len(archive)*9/10-10_000:][:8000]) // the index
	src := asFile(slices.Concat(archive, craft.Archive(craft.Options{ID: 1, Protected: true})))
	defer src.Close()
	fsys, err := OpenFS(t.Context(), src)
	expectError(t, err, nil)
	got, _ := filesOfFS(t, fsys)
	sameFiles(t, got, filesOf(items))
	if h := src.Healed(); h.SectorsRebuilt == 0 || h.BitsCorrected == 0 {
		t.Errorf("healed %+v", h)
	}
}

func TestFSOfADamagedArchive(t *testing.T) {
	items := mixedItems(100)
	want, archive := filesOf(items), bareArchive(items...)
	data := craft.Headers(archive, format.KindData)
	for i, damaged := range [][]byte{spoil(archive, data[2], data[9]), spoil(archive, data[2], data[9], craft.Headers(archive, format.KindSeek)[0]), archive[:data[22].Offset+9]} {
		fsys, err := OpenFS(t.Context(), asFile(damaged))
		got, lost := filesOfFS(t, fsys)
		if cut := i == 2; errors.Is(err, ErrLost) != cut || len(lost) == 0 || len(got) < 30 || !cut && len(got)+len(lost) != len(want) {
			t.Errorf("case %d: %d files, %d lost, %v", i, len(got), len(lost), err)
		}
		for name, contents := range got {
			if contents != want[name] {
				t.Errorf("case %d: %s is wrong", i, name)
			}
		}
	}
}
