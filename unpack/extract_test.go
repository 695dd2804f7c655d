package unpack

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack/internal/craft"
)

func TestExtractRestoresEveryFile(t *testing.T) {
	items := mixedItems(100)
	want := filesOf(items)
	var size int64
	for _, contents := range want {
		size += int64(len(contents))
	}
	bothWays(t, func(t *testing.T, open opener) {
		for _, o := range []craft.Options{{BlockSize: 512}, {Codec: "store"}, {Protected: true}, {BlockSize: 1 << 20, Codec: "huffman"}} {
			dir := filepath.Join(t.TempDir(), "new", "out")
			stats, err := Extract(t.Context(), open(craft.Archive(o, items...)), dir, ExtractOptions{Sync: o.Protected})
			expectError(t, err, nil)
			sameFiles(t, filesIn(t, dir), want)
			if stats != (Stats{int64(len(want)) + 10, size}) {
				t.Errorf("stats are %+v", stats)
			}
		}
	})
}

func TestExtractCallsBack(t *testing.T) {
	var names []string
	var done int64
	archive := bareArchive(craft.Text("b", "12"), craft.File("a", craft.Noise(1, 10_000)), craft.Text("/c", ""))
	var warnings []Warning
	_, err := extracted(t, asFile(archive), ExtractOptions{
		Visit: func(e format.Entry) { names = append(names, e.Name) }, Progress: func(n int64) { done += n },
		Warn: func(w Warning) { warnings = append(warnings, w) },
	})
	expectError(t, err, ErrIncomplete)
	if !slices.Equal(names, []string{"b", "a", "/c"}) || done != 10_002 || len(warnings) != 1 || warnings[0].Name != "/c" || !warnings[0].Skipped {
		t.Errorf("visited %q, %d bytes, warnings %v", names, done, warnings)
	}
}

func TestExtractSelects(t *testing.T) {
	big := string(craft.Noise(1, 9000))
	archive := bareArchive(craft.Text("top/a/x.go", big), craft.Text("top/a/y.txt", "y"), craft.Text("top/b/z.go", "z"),
		craft.Other(format.TypeHardLink, "top/c/one", "top/a/x.go"), craft.Other(format.TypeHardLink, "top/c/two", "top/a/x.go"))
	bothWays(t, func(t *testing.T, open opener) {
		for _, c := range []struct {
			o    ExtractOptions
			want map[string]string
			err  error
		}{
			{ExtractOptions{Selection: Selection{Members: []string{"top/b"}}}, map[string]string{"top/b/z.go": "z"}, nil},
			{ExtractOptions{Selection: Selection{Members: []string{"*.txt", "nothing"}}}, map[string]string{"top/a/y.txt": "y"}, ErrNoMatch},
			{ExtractOptions{Selection: Selection{Exclude: []string{"["}}}, nil, ErrPattern},
			{ExtractOptions{Selection: Selection{Members: []string{"top/c/two"}}}, map[string]string{"top/c/two": big}, nil},
			{ExtractOptions{Selection: Selection{Exclude: []string{"a", "*.go"}}, StripComponents: 1}, map[string]string{"c/one": big, "c/two": big}, nil},
			{ExtractOptions{StripComponents: 2, Rename: strings.ToUpper}, map[string]string{"X.GO": big, "Y.TXT": "y", "Z.GO": "z", "ONE": big, "TWO": big}, nil},
			{ExtractOptions{StripComponents: 3}, nil, nil},
		} {
			for _, archive := range [][]byte{archive, spoil(archive, craft.Headers(archive, format.KindIndex)...)}[:2-min(1, c.o.StripComponents)] {
				got, err := extracted(t, open(archive), c.o)
				expectError(t, err, c.err)
				sameFiles(t, got, c.want)
			}
		}
	})
}

func TestLinksNeverGetAnotherEntryOfTheSameName(t *testing.T) {
	archive := bareArchive(craft.Text("a", "first"), craft.Other(format.TypeHardLink, "l1", "a"),
		craft.Text("a", "second"), craft.Other(format.TypeHardLink, "l2", "a"))
	got, err := extracted(t, asFile(archive), ExtractOptions{})
	expectError(t, err, ErrCollision)
	sameFiles(t, got, map[string]string{"a": "first", "l1": "first"})
	got, err = extracted(t, asFile(archive), ExtractOptions{Selection: Selection{Members: []string{"l?"}}})
	expectError(t, err, ErrIncomplete)
	sameFiles(t, got, map[string]string{"l1": "first"})
}

func TestConcatenatedArchives(t *testing.T) {
	noise := craft.Noise(1, 9000)
	bothWays(t, func(t *testing.T, open opener) {
		all := slices.Concat(bareArchive(craft.Stream(noise)), bareArchive(), bareArchive(craft.Stream(noise)),
			craft.Archive(craft.Options{ID: 1, Protected: true}, craft.Text("a", "A")), craft.Archive(craft.Options{ID: 2}, craft.Text("b", "B")))
		got, err := extracted(t, open(all), ExtractOptions{StreamName: "s"})
		expectError(t, err, nil)
		sameFiles(t, got, map[string]string{"s": string(noise) + string(noise), "a": "A", "b": "B"})
		got, err = extracted(t, open(all), ExtractOptions{Selection: Selection{Members: []string{"a", "b"}}})
		expectError(t, err, nil)
		sameFiles(t, got, map[string]string{"a": "A", "b": "B"})
		_, err = extracted(t, open(all), ExtractOptions{})
		expectError(t, err, ErrNameless)
	})
}

func TestOverwrite(t *testing.T) {
	big := string(craft.Noise(1, 9000))
	archive := bareArchive(craft.Other(format.TypeDir, "d", ""), craft.Text("d/small", "new"), craft.Text("d/big", big),
		craft.Text("d/added", "new"), craft.Text("full", "new"), craft.Text("empty", "new"))
	old := map[string]string{"d/small": "old", "d/big": "old", "d/unrelated": "old", "full/kept": "old"}
	dir := t.TempDir()
	for name, text := range old {
		expectError(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o777), nil)
		expectError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666), nil)
	}
	expectError(t, os.Mkdir(filepath.Join(dir, "empty"), 0o777), nil)

	_, err := Extract(t.Context(), asFile(archive), dir, ExtractOptions{})
	expectError(t, err, fs.ErrExist)
	old["d/added"] = "new"
	sameFiles(t, filesIn(t, dir), old)

	damaged := spoil(archive, craft.Headers(archive, format.KindData)[1])
	_, err = Extract(t.Context(), asFile(damaged), dir, ExtractOptions{Overwrite: true})
	expectError(t, err, ErrLost)
	expectError(t, err, ErrIncomplete) // "full" is not empty
	old["d/small"], old["empty"] = "new", "new"
	sameFiles(t, filesIn(t, dir), old)

	_, err = Extract(t.Context(), asFile(archive), dir, ExtractOptions{Overwrite: true, Selection: Selection{Members: []string{"d"}}})
	expectError(t, err, nil)
	old["d/big"] = big
	sameFiles(t, filesIn(t, dir), old)
}

func TestDuplicatesNeverReplaceEachOtherSilently(t *testing.T) {
	last := craft.Noise(1, 9000)
	archive := bareArchive(craft.Text("d/a", "first"), craft.Text("./d//a", "second"), craft.File("d/a", last),
		craft.Other(format.TypeDir, "d/a", ""), craft.Text("d", "file"), craft.Other(format.TypeDir, "d", ""))
	for overwrite, want := range map[bool]string{false: "first", true: string(last)} {
		warnings := 0
		got, err := extracted(t, asFile(archive), ExtractOptions{Overwrite: overwrite, Warn: func(Warning) { warnings++ }})
		expectError(t, err, ErrCollision)
		sameFiles(t, got, map[string]string{"d/a": want})
		if warnings != 4 {
			t.Errorf("%d warnings, want 4", warnings)
		}
	}
}

func TestLinksGetTheDuplicateBeforeThem(t *testing.T) {
	link := func(name, target string) craft.Item { return craft.Other(format.TypeHardLink, name, target) }
	archive := bareArchive(craft.Text("a", "first"), link("old", "a"), link("both", "a"), link("a", "a"),
		craft.Text("a", "second"), link("both", "a"), link("new", "a"), link("new", "a"))
	bothWays(t, func(t *testing.T, open opener) {
		got, err := extracted(t, open(archive), ExtractOptions{Overwrite: true})
		expectError(t, err, nil)
		sameFiles(t, got, map[string]string{"old": "first", "a": "second", "both": "second", "new": "second"})
	})
}

func TestMaxSize(t *testing.T) {
	var many []craft.Item
	for i := range 300 {
		many = append(many, craft.Text(fmt.Sprint(i), ""))
	}
	for name, items := range map[string][]craft.Item{
		"file":    {craft.File("a", make([]byte, 100_001))},
		"stream":  {craft.Stream(make([]byte, 100_001))},
		"holes":   {craft.Sparse("a", 1<<62), craft.Sparse("b", 1<<62)},
		"count":   many,
		"implied": {craft.Text(strings.Repeat("d/", 300)+"a", "")},
	} {
		got, err := extracted(t, asFile(bareArchive(items...)), ExtractOptions{MaxSize: 100_000, StreamName: "s"})
		if !errors.Is(err, ErrTooLarge) || len(got) > 0 && name != "count" || len(got) > 100_000/512 {
			t.Errorf("%s: %d files, error %v", name, len(got), err)
		}
	}
	_, err := extracted(t, asFile(bareArchive(craft.File("a", make([]byte, 100_000)))), ExtractOptions{MaxSize: 100_000})
	expectError(t, err, nil)
}

func TestCancellingLeavesOnlyCompleteFiles(t *testing.T) {
	archive := bareArchive(craft.File("big", craft.Noise(1, 200_000)))
	bothWays(t, func(t *testing.T, open opener) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		dir := t.TempDir()
		var done int64
		_, err := Extract(ctx, open(archive), dir, ExtractOptions{KeepBroken: true, Progress: func(n int64) {
			if _, err := os.Lstat(filepath.Join(dir, "big")); err == nil {
				t.Error("a partial file stands under its name")
			}
			if done += n; done > 100_000 {
				cancel()
			}
		}})
		expectError(t, err, context.Canceled)
		sameFiles(t, filesIn(t, dir), nil)
	})
}

func TestInvalidArchivesAreNotCalledLost(t *testing.T) {
	items := []craft.Item{craft.File("a", make([]byte, 3000))}
	data := func(change func(*format.Header)) craft.Options {
		return craft.Options{Block: func(b *format.Block) {
			if b.Header.Kind == format.KindData {
				change(&b.Header)
			}
		}}
	}
	bothWays(t, func(t *testing.T, open opener) {
		for i, c := range []struct {
			o    craft.Options
			want error
		}{
			{craft.Options{Index: func(r *format.Record) { r.Name = "b" }}, format.ErrCorrupt},
			{craft.Options{Index: func(r *format.Record) { r.Mode = 0o777 }}, format.ErrCorrupt},
			{data(func(h *format.Header) { h.RawSum++ }), format.ErrCorrupt},
			{data(func(h *format.Header) { h.RawLength-- }), format.ErrCorrupt},
			{data(func(h *format.Header) { h.Position++ }), format.ErrCorrupt},
			{data(func(h *format.Header) { h.Params.Codec = 200 }), format.ErrUnsupported},
		} {
			archive := craft.Archive(c.o, items...)
			_, err := extracted(t, open(archive), ExtractOptions{})
			for _, err := range []error{err, checkFirst(t.Context(), open(archive))} {
				if !errors.Is(err, c.want) || errors.Is(err, ErrLost) {
					t.Errorf("case %d: got %v, want %v", i, err, c.want)
				}
			}
		}
		dir := filepath.Join(t.TempDir(), "out")
		_, err := Extract(t.Context(), open([]byte(strings.Repeat("no archive", 100))), dir, ExtractOptions{})
		expectError(t, err, format.ErrNotArchive)
		_, err = os.Lstat(dir)
		expectError(t, err, fs.ErrNotExist)
	})
}

func checkFirst(ctx context.Context, src *Source) error {
	medium, err := src.begin(ctx, need{})
	if err != nil {
		return err
	}
	stream, err := medium.Next()
	if err != nil {
		return err
	}
	return checkBlocks(ctx, stream, nil)
}
