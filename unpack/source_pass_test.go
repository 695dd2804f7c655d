package unpack

import (
	"bytes"
	"io"
	"io/fs"
	"os"
	"slices"
	"sync"
	"testing"

	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/pack"
	"github.com/hamper-archive/hamper/unpack/internal/craft"
)

func TestSourceServesManyCalls(t *testing.T) {
	contents := craft.Noise(1, 100_000)
	for _, o := range []pack.Options{{}, {Armor: true}, {Unprotected: true}} {
		src := opened(t, packNoise(t, 1, len(contents), o), SourceOptions{})
		fsys, err := OpenFS(t.Context(), src)
		expectError(t, err, nil)
		var calls sync.WaitGroup
		for range 3 {
			calls.Go(func() {
				var out bytes.Buffer
				if _, err := Cat(t.Context(), src, &out, CatOptions{}); err != nil || !bytes.Equal(out.Bytes(), contents) {
					t.Errorf("Cat: %d bytes, %v", out.Len(), err)
				}
				if err := ReadBack(t.Context(), src); err != nil {
					t.Errorf("ReadBack: %v", err)
				}
			})
		}
		calls.Wait()
		files, err := extracted(t, src, ExtractOptions{})
		expectError(t, err, nil)
		sameFiles(t, files, map[string]string{"noise": string(contents)})
		if got, err := fs.ReadFile(fsys, "noise"); err != nil || !bytes.Equal(got, contents) {
			t.Errorf("the FS gives %d bytes, %v", len(got), err)
		}
		if len(src.passes) != 2 {
			t.Errorf("%d passes hold memory, beside which only the FS and the latest should", len(src.passes))
		}
		src.Close()
		_, err = Verify(t.Context(), src)
		expectError(t, err, fs.ErrClosed)
	}
}

func TestPipeServesOneCall(t *testing.T) {
	src := asPipe(bareArchive(craft.Text("f", "text")))
	defer src.Close()
	_, err := Cat(t.Context(), src, io.Discard, CatOptions{})
	expectError(t, err, nil)
	_, err = Verify(t.Context(), src)
	expectError(t, err, errPipeRead)
}

func TestReadBackThenRepair(t *testing.T) {
	name := packNoise(t, 1, 100_000, pack.Options{})
	data := must(os.ReadFile(name))
	data[5000] ^= 1
	writeTo(t, name, data)
	src := opened(t, name, SourceOptions{})
	for range 2 {
		expectError(t, ReadBack(t.Context(), src), ErrNotIntact)
		if h := src.Healed(); h.BitsCorrected != 1 {
			t.Errorf("healed %+v", h)
		}
	}
	_, err := Repair(t.Context(), src, RepairOptions{})
	expectError(t, err, nil)
	expectError(t, ReadBack(t.Context(), src), errRepaired)
	expectError(t, ReadBack(t.Context(), opened(t, name, SourceOptions{})), nil)
}

func TestMissingVolumes(t *testing.T) {
	name := packNoise(t, 1, 300_000, pack.Options{Protection: sector.Protection{VolumeSize: 100 << 10}})
	for _, c := range []struct {
		remove string
		want   []string
	}{{"", nil}, {".002", []string{name + ".002"}}, {".001", []string{name + ".001", name + ".002"}}} {
		if c.remove != "" {
			expectError(t, os.Remove(name+c.remove), nil)
		}
		if m, err := MissingVolumes(t.Context(), opened(t, name, SourceOptions{})); err != nil || !slices.Equal(m.Paths, c.want) || m.After != "" {
			t.Errorf("without %q: %+v, %v", c.remove, m, err)
		}
	}
}
