package unpack

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/pack"
	"github.com/hamper-archive/hamper/unpack/internal/craft"
)

// withStale returns an archive in which some sectors, counted from the end if they are
// negative, are those of an older one.
func withStale(archive, older []byte, sectors ...int) []byte {
	mixed := slices.Clone(archive)
	for _, i := range sectors {
		at := (i*4096 + len(archive)) % len(archive)
		copy(mixed[at:], older[at:][:4096])
	}
	return mixed
}

// expectNoise checks that an archive heals to the file "noise", from a file and from a pipe.
func expectNoise(t *testing.T, archive, content []byte) {
	t.Helper()
	bothWays(t, func(t *testing.T, open opener) {
		files, err := extracted(t, open(archive), ExtractOptions{})
		if err != nil || files["noise"] != string(content) {
			t.Errorf("not healed: %v", err)
		}
	})
}

// expectRepair is expectNoise, and checks that both kinds of repair give the archive.
func expectRepair(t *testing.T, mixed, archive, content []byte) {
	t.Helper()
	expectNoise(t, mixed, content)
	var out bytes.Buffer
	result, err := Repair(t.Context(), asFile(mixed), RepairOptions{Writer: &out})
	if err != nil || !bytes.Equal(out.Bytes(), archive) || result.Reports[0].State != Repairable {
		t.Errorf("not repaired: %v", err)
	}
	name := writeTo(t, t.TempDir()+"/a.hamp", mixed)
	if _, err := Repair(t.Context(), opened(t, name, SourceOptions{}), RepairOptions{}); err != nil || !bytes.Equal(must(os.ReadFile(name)), archive) {
		t.Errorf("not repaired in place: %v", err)
	}
}

// The archives are large enough to be read without a scan.
func TestStaleSectorsInALargeFile(t *testing.T) {
	const size = 1_500_000
	o, content := pack.Options{ID: &format.ID{7}}, craft.Noise(1, size)
	packed := func(seed uint64, size int) []byte { return must(os.ReadFile(packNoise(t, seed, size, o))) }
	archive, older := packed(1, size), packed(2, size)
	parity := int(must(Verify(t.Context(), asFile(archive)))[0].Layout.DataSectors)
	t.Run("the parity that a lost sector is rebuilt from", func(t *testing.T) {
		mixed := withStale(archive, older, parity)
		clear(mixed[200*4096:][:4096])
		expectRepair(t, mixed, archive, content)
	})
	t.Run("parity with a flipped bit", func(t *testing.T) {
		mixed := withStale(archive, older, parity+9)
		mixed[(parity+9)*4096+999] ^= 1
		expectRepair(t, mixed, archive, content)
	})
	t.Run("the last ones, with another length", func(t *testing.T) {
		longer := packed(2, size+100)
		expectRepair(t, withStale(archive, longer, -1), archive, content)
		expectRepair(t, withStale(archive, longer, -3, -2, -1), archive, content)
	})
	t.Run("in the second span of a block", func(t *testing.T) {
		o.Protection.Span = 400 << 10
		archive := packed(1, size)
		expectRepair(t, withStale(archive, packed(2, size), 150), archive, content)
	})
}

// packTenFiles packs noise from ten seeds on, always under one id.
func packTenFiles(t *testing.T, seed uint64, size int) []byte {
	var out bytes.Buffer
	w := must(pack.NewWriter(t.Context(), &out, pack.Options{ID: &format.ID{7}}))
	for i := range uint64(10) {
		if err := w.Add(format.Entry{Name: fmt.Sprint(i)}, bytes.NewReader(craft.Noise(seed+i, size))); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func TestAnArchiveThatFollowsUnderOneIDSpoilsNoSalvage(t *testing.T) {
	first := packTenFiles(t, 0, 50_000)
	input := slices.Concat(first[:len(first)-100], must(os.ReadFile(packNoise(t, 1, 20_000, pack.Options{ID: &format.ID{7}}))))
	clear(input[200_000:350_000])
	files, err := extracted(t, asFile(input), ExtractOptions{})
	if !errors.Is(err, ErrLost) || files["0"] != string(craft.Noise(0, 50_000)) {
		t.Errorf("the first file is not saved: %v", err)
	}
}

// Only the first sector is of the newer archive, and none that carries its length.
func TestNoSalvageFromABlockThatNoHeaderFollows(t *testing.T) {
	mixed := withStale(packTenFiles(t, 100, 60_000), packTenFiles(t, 200, 50_000), 0)
	clear(mixed[200_000:350_000])
	if files, err := extracted(t, asFile(mixed), ExtractOptions{}); !errors.Is(err, ErrLost) || len(files) > 0 {
		t.Errorf("%d files are saved, with the error %v", len(files), err)
	}
}

func TestStaleSectorsUnderAReusedID(t *testing.T) {
	const size = 1_000_000
	o := pack.Options{ID: &format.ID{7}, BlockSize: 64 << 10}
	archive, content := must(os.ReadFile(packNoise(t, 1, size, o))), craft.Noise(1, size)
	sameLayout := must(os.ReadFile(packNoise(t, 2, size, o)))
	o.BlockSize = 50_000
	otherLayout := must(os.ReadFile(packNoise(t, 2, size+70_000, o)))
	last := int(must(Verify(t.Context(), asFile(archive)))[0].Layout.DataSectors) - 1
	for i, older := range [][]byte{sameLayout, otherLayout} {
		// The first and the 17th sector hold headers, and the last of the data holds the index.
		for _, sectors := range [][]int{{100}, {0}, {16}, {last}, {0, 1, 2, 33, 200, -1, -5}} {
			t.Run(fmt.Sprint(i, sectors), func(t *testing.T) {
				expectRepair(t, withStale(archive, older, sectors...), archive, content)
			})
		}
	}
	fsys := must(OpenFS(t.Context(), asFile(withStale(archive, sameLayout, 0, 100))))
	if got, err := fs.ReadFile(fsys, "noise"); err != nil || !bytes.Equal(got, content) {
		t.Errorf("not healed through the index: %v", err)
	}
}

func TestAStaleBlockThatPassesItsOwnChecks(t *testing.T) {
	const size = 2_200_000 // which takes two seek blocks
	o := pack.Options{ID: &format.ID{7}, BlockSize: 512}
	archive, content := must(os.ReadFile(packNoise(t, 1, size, o))), craft.Noise(1, size)
	for _, at := range []int{100, 50_000, 2_150_000} {
		t.Run(fmt.Sprint(at), func(t *testing.T) {
			name := t.TempDir() + "/older.hamp"
			changed, w := slices.Clone(content), must(pack.Create(t.Context(), name, o))
			changed[at]++
			if err := w.Add(format.Entry{Name: "noise", Mode: 0o644, Size: size}, bytes.NewReader(changed)); err != nil || w.Close() != nil {
				t.Fatal(err)
			}
			older := must(os.ReadFile(name))
			mixed := withStale(archive, older, bytes.Index(older, changed[at-5:at+5])/4096)
			expectNoise(t, mixed, content)
			var out bytes.Buffer
			result, err := Repair(t.Context(), asFile(mixed), RepairOptions{Writer: &out})
			if err != nil || !bytes.Equal(out.Bytes(), archive) || result.Reports[0].Health.SectorsStale != 1 {
				t.Errorf("not repaired: %v", err)
			}
		})
	}
}

func TestAStaleEntriesBlockBeforeUnchangedData(t *testing.T) {
	const size = 500_000
	content, now := craft.Noise(1, size), time.Unix(1_600_000_001, 0)
	packed := func(modTime time.Time) []byte {
		var out bytes.Buffer
		w := must(pack.NewWriter(t.Context(), &out, pack.Options{ID: &format.ID{7}, BlockSize: 200_000}))
		if err := w.Add(format.Entry{Name: "noise", Mode: 0o644, Size: size, ModTime: modTime}, bytes.NewReader(content)); err != nil || w.Close() != nil {
			t.Fatal(err)
		}
		return out.Bytes()
	}
	archive, older := packed(now), packed(now.Add(-time.Second))
	for _, chunk := range []int{0, 200_000, 400_000} {
		mixed := withStale(archive, older, bytes.Index(older, content[chunk:chunk+10])/4096)
		bothWays(t, func(t *testing.T, open opener) {
			dir, src := t.TempDir(), open(mixed)
			if _, err := Extract(t.Context(), src, dir, ExtractOptions{}); err != nil || src.Healed().SectorsStale != 1 {
				t.Fatalf("the chunk at %d is not healed: %v", chunk, err)
			}
			if got := must(os.Stat(dir + "/noise")).ModTime(); !got.Equal(now) || !bytes.Equal(must(os.ReadFile(dir+"/noise")), content) {
				t.Errorf("with a stale chunk at %d, the file is wrong, or its time %v", chunk, got)
			}
		})
	}
}
