package unpack

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"slices"
	"testing"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack/internal/craft"
)

func TestReaderGivesEveryFile(t *testing.T) {
	items := mixedItems(100)
	bothWays(t, func(t *testing.T, open opener) {
		got, err := readAll(t, open(craft.Archive(craft.Options{Protected: true}, items...)))
		expectError(t, err, nil)
		sameFiles(t, got, filesOf(items))
	})
}

func TestReaderSkipsAndCloses(t *testing.T) {
	r := NewReader(t.Context(), asFile(bareArchive(craft.Sparse("vast", 1<<60), craft.File("big", make([]byte, 50_000)), craft.Text("c", "xy"), craft.Text("d", ""))))
	var b [1]byte
	for _, want := range []string{"vast", "big", "c"} {
		e, err := r.Next()
		if n, _ := r.Read(b[:]); err != nil || e.Name != want || e.Sparse || n != 1 {
			t.Fatalf("got %q, %d bytes, %v; want %q", e.Name, n, err, want)
		}
	}
	expectError(t, r.Close(), nil)
	if _, err := r.Next(); !errors.Is(err, fs.ErrClosed) || b[0] != 'x' {
		t.Errorf("read %q, then %v", b, err)
	}
}

func TestWithdrawnFilesAreNeverPassedOffAsWhole(t *testing.T) {
	changed := craft.File("changed", craft.Noise(1, 9000))
	changed.Withdrawn = true
	archive := bareArchive(changed, craft.Text("good", "good"))
	var out bytes.Buffer
	if _, err := Cat(t.Context(), asFile(archive), &out, CatOptions{}); err != nil || out.String() != "good" {
		t.Errorf("from a file: %d bytes, %v", out.Len(), err)
	}
	_, err := Cat(t.Context(), asPipe(archive), io.Discard, CatOptions{})
	expectError(t, err, ErrWithdrawn)
	_, err = Cat(t.Context(), asFile(archive), io.Discard, CatOptions{Selection: Selection{Members: []string{"changed"}}})
	expectError(t, err, ErrNoMatch)
}

func TestCatMembers(t *testing.T) {
	items := append(mixedItems(60), craft.Other(format.TypeHardLink, "hard", "d01/f011"), craft.Other(format.TypeSymlink, "soft", "hard"))
	want, archive := filesOf(items), bareArchive(items...)
	want["hard"] = want["d01/f011"]
	bothWays(t, func(t *testing.T, open opener) {
		cat := func(archive []byte, member string) (string, error) {
			var out bytes.Buffer
			_, err := Cat(t.Context(), open(archive), &out, CatOptions{Selection: Selection{Members: []string{member}}})
			return out.String(), err
		}
		for name, contents := range want {
			if got, err := cat(archive, name); err != nil || got != contents {
				t.Errorf("%s: %d bytes, %v", name, len(got), err)
			}
		}
		if _, err := cat(archive, "soft"); err == nil {
			t.Error("no error for a symbolic link")
		}
		damaged := spoil(archive, craft.Headers(archive, format.KindData)[2])
		if got, err := cat(damaged, "d05/f050"); err != nil || got != want["d05/f050"] {
			t.Errorf("away from the damage: %d bytes, %v", len(got), err)
		}
		got, err := cat(damaged, "d00/f007")
		if !slices.Equal(expectLoss(t, err).Files, []string{"d00/f007"}) || got != want["d00/f007"][:len(got)] {
			t.Errorf("in the damage: %d bytes, %v", len(got), err)
		}
	})
}

func TestCatVisitsEveryEntry(t *testing.T) {
	var names []string
	archive := bareArchive(craft.Other(format.TypeDir, "d", ""), craft.File("d/a", make([]byte, 9000)))
	stats, err := Cat(t.Context(), asFile(archive), io.Discard, CatOptions{Visit: func(e format.Entry) { names = append(names, e.Name) }})
	if err != nil || !slices.Equal(names, []string{"d", "d/a"}) || stats != (Stats{1, 9000}) {
		t.Errorf("visited %q, %+v, %v", names, stats, err)
	}
}

func TestListAndCatReadLittle(t *testing.T) {
	for _, protected := range []bool{false, true} {
		archive := craft.Archive(craft.Options{BlockSize: 64 << 10, Protected: protected},
			craft.File("a", craft.Noise(1, 8<<20)), craft.Text("b", "b"), craft.File("c", craft.Noise(2, 8<<20)))
		medium := &meteredReader{data: archive}
		err := List(t.Context(), NewSource(medium, int64(len(archive))), Selection{}, func(format.Entry) error { return nil })
		expectError(t, err, nil)
		listed := medium.read.Swap(0)
		_, err = Cat(t.Context(), NewSource(medium, int64(len(archive))), io.Discard, CatOptions{Selection: Selection{Members: []string{"b"}}})
		expectError(t, err, nil)
		if limit := int64(len(archive) / 20); listed > limit || medium.read.Load() > limit {
			t.Errorf("protected %v: List read %d and Cat %d of %d bytes", protected, listed, medium.read.Load(), len(archive))
		}
	}
}

func TestListUsesEitherCopy(t *testing.T) {
	items := append(mixedItems(150), craft.Stream(craft.Noise(1, 9000)))
	archive := bareArchive(items...)
	items = slices.DeleteFunc(items, func(it craft.Item) bool { return it.Withdrawn })
	bothWays(t, func(t *testing.T, open opener) {
		list := func(archive []byte) (entries []format.Entry, err error) {
			err = List(t.Context(), open(archive), Selection{}, func(e format.Entry) error {
				entries = append(entries, e)
				return nil
			})
			return entries, err
		}
		for i, headers := range [][]format.Header{nil, craft.Headers(archive, format.KindIndex)[1:2], craft.Headers(archive, format.KindEnd), craft.Headers(archive, format.KindEntries)[3:9]} {
			entries, err := list(spoil(archive, headers...))
			if err != nil || !slices.EqualFunc(entries, items, func(e format.Entry, it craft.Item) bool { return e.Name == it.Name && e.Size == it.Size }) {
				t.Errorf("case %d: %d of %d entries, %v", i, len(entries), len(items), err)
			}
		}
		if entries, err := list(archive[:len(archive)/2]); !expectLoss(t, err).Unnamed || len(entries) < 50 {
			t.Errorf("cut short: %d entries, %v", len(entries), err)
		}
	})
}

func TestDescribe(t *testing.T) {
	tree := bareArchive(craft.Other(format.TypeDir, "d", ""), craft.File("d/a", make([]byte, 4096)), craft.File("d/b", craft.Noise(1, 5000)))
	all := slices.Concat(tree, bareArchive(), craft.Archive(craft.Options{ID: 1, Protected: true}, craft.Text("one", "1")), bareArchive(craft.Stream(nil)))
	bothWays(t, func(t *testing.T, open opener) {
		for _, withCodecs := range []bool{false, true} {
			infos, err := Describe(t.Context(), open(all), DescribeOptions{Codecs: withCodecs})
			if err != nil || len(infos) != 4 {
				t.Fatalf("%d archives, %v", len(infos), err)
			}
			for i, want := range []Content{Tree, Empty, File, Stream} {
				if infos[i].Content != want || infos[i].Protected != (want == File) {
					t.Errorf("archive %d: %+v", i, infos[i])
				}
			}
			i := infos[0]
			if i.Entries != 3 || i.Files != 2 || i.Dirs != 1 || i.Size != 9096 || i.Packed != int64(len(tree)) || i.ID != (format.ID{1}) || i.Name != "d" {
				t.Errorf("got %+v", i)
			}
			if withCodecs && (len(i.Codecs) != 2 || i.Codecs[0].Name != "zstd" || i.Codecs[1] != CodecUse{Name: "store", Blocks: 2, Raw: 5000, Stored: 5000}) {
				t.Errorf("codecs: %+v", i.Codecs)
			}
		}
	})
}
