package unpack

import (
	"archive/tar"
	"bytes"
	"io"
	"io/fs"
	"maps"
	"slices"
	"testing"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/pack"
	"github.com/hamper-archive/hamper/unpack/internal/craft"
)

// repeatingFiles have 1.5 MB of their own, and the names of copies begin alike.
func repeatingFiles() map[string]string {
	photo, note := string(craft.Noise(1, 1<<20)), string(craft.Noise(2, 3000))
	return map[string]string{
		"1-note": note, "2-photo": photo, "3-other": string(craft.Noise(3, 450_000)), "4-photo": photo,
		"5-photo": photo[:500_000] + "inserted" + photo[500_000:], "6-note": note, "7-empty": "",
	}
}

func deduplicated(t *testing.T, o pack.Options, files map[string]string) []byte {
	t.Helper()
	var archive bytes.Buffer
	o.Dedup, o.BlockSize = true, 512<<10
	w, err := pack.NewWriter(t.Context(), &archive, o)
	expectError(t, err, nil)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		expectError(t, w.Add(format.Entry{Name: name, Mode: 0o644, Size: int64(len(files[name]))}, bytes.NewBufferString(files[name])), nil)
	}
	expectError(t, w.Close(), nil)
	return archive.Bytes()
}

func TestEveryReaderFollowsReferences(t *testing.T) {
	files := repeatingFiles()
	sealed, keys := encrypt(t, pack.Options{Dedup: true, BlockSize: 512 << 10}, files)
	for archive, keys := range map[string]*Keys{string(deduplicated(t, pack.Options{Unprotected: true}, files)): nil, string(sealed): keys} {
		if len(archive) > 2<<20 {
			t.Fatalf("the archive has %d bytes", len(archive))
		}
		bothWays(t, func(t *testing.T, open opener) {
			source := func() *Source { return unlocked(open([]byte(archive)), keys) }
			got, err := extracted(t, source(), ExtractOptions{})
			expectError(t, err, nil)
			sameFiles(t, got, files)
			if reports, err := Verify(t.Context(), source()); err != nil || reports[0].Lost != nil {
				t.Errorf("verify gives %+v, %v", reports, err)
			}
			_, err = extracted(t, source(), ExtractOptions{MaxSize: 3 << 20})
			expectError(t, err, ErrTooLarge)

			var out bytes.Buffer
			if _, err := Cat(t.Context(), source(), &out, CatOptions{Selection: Selection{Members: []string{"5-photo"}}}); err != nil || out.String() != files["5-photo"] {
				t.Errorf("cat gives %d bytes: %v", out.Len(), err)
			}
			out.Reset()
			_, err = ToTar(t.Context(), source(), &out, TarOptions{})
			expectError(t, err, nil)
			clear(got)
			for r := tar.NewReader(&out); len(got) < len(files); {
				h, err := r.Next()
				expectError(t, err, nil)
				data, _ := io.ReadAll(r)
				got[h.Name] = string(data)
			}
			sameFiles(t, got, files)
		})
		tree, err := OpenFS(t.Context(), unlocked(asFile([]byte(archive)), keys))
		expectError(t, err, nil)
		for name, want := range files {
			if got, err := fs.ReadFile(tree, name); err != nil || string(got) != want {
				t.Errorf("fs.FS gives %d bytes of %s: %v", len(got), name, err)
			}
		}
	}
}

func TestEveryFileThatNeedsALostFragmentIsNamed(t *testing.T) {
	files := repeatingFiles()
	bare := deduplicated(t, pack.Options{Unprotected: true}, files)
	blocks := craft.Headers(bare, format.KindData)
	// Hardly any parity, and a hole among the stored literals of a block with references.
	small := map[string]string{"1-note": files["1-note"], "2-note": files["1-note"], "3-photo": files["2-photo"][:200_000], "4-last": files["3-other"][:5000]}
	small["5-photo"], small["6-last"] = small["3-photo"], small["4-last"]
	holed := deduplicated(t, pack.Options{Protection: sector.Protection{SectorSize: 512, Rows: 512, ParityPermille: 1}}, small)
	clear(holed[50_000:90_000])
	for _, c := range []struct {
		archive []byte
		files   map[string]string
		lost    []string
	}{
		{spoil(bare, blocks[0]), files, []string{"1-note", "2-photo", "4-photo", "5-photo", "6-note"}},
		{spoil(bare, blocks[1], craft.Headers(bare, format.KindDedup)[0]), files, []string{"2-photo", "4-photo", "5-photo"}},
		{holed, small, []string{"3-photo", "5-photo"}},
	} {
		want := maps.Clone(c.files)
		maps.DeleteFunc(want, func(name, _ string) bool { return slices.Contains(c.lost, name) })
		bothWays(t, func(t *testing.T, open opener) {
			got, err := extracted(t, open(c.archive), ExtractOptions{})
			sameFiles(t, got, want)
			reports, verifyErr := Verify(t.Context(), open(c.archive))
			if verifyErr != nil || reports[0].Lost == nil {
				t.Fatalf("verify finds no loss: %v", verifyErr)
			}
			for _, err := range []error{err, reports[0].Lost} {
				if lost := expectLoss(t, err).Files; !slices.Equal(lost, c.lost) {
					t.Errorf("%q are named as lost, not %q", lost, c.lost)
				}
			}
		})
	}
}
