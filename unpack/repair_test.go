package unpack

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/fuzz/damage"
	"github.com/hamper-archive/hamper/pack"
	"github.com/hamper-archive/hamper/unpack/internal/craft"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// packNoise packs size bytes of noise as one file, and returns the archive's name.
func packNoise(t *testing.T, seed uint64, size int, o pack.Options) string {
	t.Helper()
	name := filepath.Join(t.TempDir(), "a.hamp")
	w := must(pack.Create(t.Context(), name, o))
	e := format.Entry{Name: "noise", Mode: 0o644, Size: int64(size)}
	if err := errors.Join(w.Add(e, bytes.NewReader(craft.Noise(seed, size))), w.Close()); err != nil {
		t.Fatal(err)
	}
	return name
}

func writeTo(t *testing.T, name string, data []byte) string {
	t.Helper()
	if err := os.WriteFile(name, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return name
}

func opened(t *testing.T, name string, o SourceOptions) *Source {
	src := must(Open(name, o))
	t.Cleanup(func() { src.Close() })
	return src
}

func TestRepairRestoresTheSameBytes(t *testing.T) {
	name := packNoise(t, 1, 1_000_000, pack.Options{})
	original := must(os.ReadFile(name))
	for steps, rewritten := range map[string]bool{
		"flips=1e-4": false, "head=5%": true, "tail=8%": false, "pad=1M": false, "burst=95%:4%:ones": false,
		"copy=10%:70%:32K": false, "insert=33%:777 delete=60%:5 flips=5e-5": true, "shuffle=4096": true,
		"shuffle=64K head=1": true, "shuffle=64K tail=5000": true, "head=2% tail=3% flips=5e-4": true,
	} {
		damaged := must(damage.Apply(original, 1, strings.Fields(steps)...))
		writeTo(t, name, damaged)
		var piped bytes.Buffer
		if _, err := Repair(t.Context(), asPipe(damaged), RepairOptions{Writer: &piped}); err != nil || !bytes.Equal(piped.Bytes(), original) {
			t.Errorf("%s, through pipes: error %v", steps, err)
		}
		out := filepath.Join(t.TempDir(), "out")
		_, err := Repair(t.Context(), opened(t, name, SourceOptions{}), RepairOptions{Output: out})
		if err != nil || !bytes.Equal(must(os.ReadFile(out)), original) || !bytes.Equal(must(os.ReadFile(name)), damaged) {
			t.Errorf("%s, to a new file: error %v", steps, err)
		}
		r, err := Repair(t.Context(), opened(t, name, SourceOptions{}), RepairOptions{})
		if err != nil || !bytes.Equal(must(os.ReadFile(name)), original) || r.Rewritten != rewritten || r.Reports[0].State != Repairable {
			t.Fatalf("%s, in place: rewritten %v, error %v", steps, r.Rewritten, err)
		}
		if h := r.Reports[0].Health; !rewritten && r.Written != (h.SectorsLost+h.SectorsCorrected)*4096 {
			t.Errorf("%s: wrote %d bytes for %+v", steps, r.Written, h.Healing)
		}
	}
	if r, err := Repair(t.Context(), opened(t, name, SourceOptions{}), RepairOptions{}); err != nil || r.Written != 0 || r.Reports[0].State != Intact {
		t.Errorf("an intact archive: wrote %d, error %v", r.Written, err)
	}
}

func TestRepairLeavesAloneWhatItCannotMend(t *testing.T) {
	name := packNoise(t, 1, 100_000, pack.Options{})
	original := must(os.ReadFile(name))
	text := must(os.ReadFile(packNoise(t, 1, 100_000, pack.Options{Armor: true})))
	for what, c := range map[string]struct {
		input []byte
		want  error
	}{
		"a hole":       {must(damage.Apply(original, 1, "burst=10%:30%")), ErrLost},
		"disk image":   {slices.Concat(craft.Noise(2, 200_000), original, craft.Noise(3, 9_000)), errNotInPlace},
		"data after":   {slices.Concat(original, craft.Noise(3, 9)), errNotInPlace},
		"after a cut":  {slices.Concat(original[:len(original)-5000], []byte("Dear reader,\n")), errNotInPlace},
		"stump before": {slices.Concat([]byte("\x89HMS, dear reader,\n"), original[5000:]), errNotInPlace},
		"before a cut": {slices.Concat([]byte("Dear reader,\n"), original[5000:]), errNotInPlace},
		"letter":       {slices.Concat([]byte("Dear reader,\n"), text[:5000], text[5100:]), errNotInPlace},
	} {
		_, err := Repair(t.Context(), opened(t, writeTo(t, name, c.input), SourceOptions{}), RepairOptions{})
		if !errors.Is(err, c.want) || !bytes.Equal(must(os.ReadFile(name)), c.input) {
			t.Errorf("%s: error %v", what, err)
		}
	}
}

func TestRepairArmorAndConcatenation(t *testing.T) {
	text := must(os.ReadFile(packNoise(t, 1, 100_000, pack.Options{Armor: true})))
	a, b := must(os.ReadFile(packNoise(t, 1, 100_000, pack.Options{}))), must(os.ReadFile(packNoise(t, 2, 5000, pack.Options{Unprotected: true})))
	spoiled := must(damage.Apply(a, 1, "burst=50%:4K"))
	for what, c := range map[string][2][]byte{
		"armor":         {slices.Concat(text[:5000], text[5100:]), text},
		"first sector":  {slices.Concat(a[:1947], a[1963:]), a},
		"last sector":   {slices.Concat(a[:len(a)-2000], a[len(a)-1984:]), a},
		"concatenation": {slices.Concat(b, spoiled, b, a), slices.Concat(b, a, b, a)},
	} {
		name := writeTo(t, filepath.Join(t.TempDir(), "a"), c[0])
		if _, err := Repair(t.Context(), opened(t, name, SourceOptions{}), RepairOptions{}); err != nil || !bytes.Equal(must(os.ReadFile(name)), c[1]) {
			t.Errorf("%s: error %v", what, err)
		}
	}
}

func TestRepairMergesCopies(t *testing.T) {
	name := packNoise(t, 1, 500_000, pack.Options{})
	original := must(os.ReadFile(name))
	writeTo(t, name, must(damage.Apply(original, 1, "sectors=4096:0.2")))
	other := writeTo(t, name+".copy", must(damage.Apply(original, 2, "head=20%")))
	_, err := Repair(t.Context(), opened(t, name, SourceOptions{Copies: []string{packNoise(t, 1, 500_000, pack.Options{})}}), RepairOptions{})
	if !errors.Is(err, ErrDifferent) {
		t.Errorf("another archive: error %v", err)
	}
	_, err = Repair(t.Context(), opened(t, name, SourceOptions{Copies: []string{other}}), RepairOptions{})
	if err != nil || !bytes.Equal(must(os.ReadFile(name)), original) {
		t.Errorf("error %v", err)
	}
}

func TestRepairRemakesALostVolume(t *testing.T) {
	for _, p := range []sector.Protection{{Spread: 3}, {VolumeSize: 40_000}} {
		name := packNoise(t, 1, 600_000, pack.Options{Protection: p})
		for _, lost := range []string{".001", ".003"} {
			want := must(os.ReadFile(name + lost))
			if err := os.Remove(name + lost); err != nil {
				t.Fatal(err)
			}
			r, err := Repair(t.Context(), opened(t, name+".002", SourceOptions{}), RepairOptions{})
			if err != nil || r.Written != int64(len(want)) || !bytes.Equal(must(os.ReadFile(name+lost)), want) {
				t.Errorf("%+v without %s: wrote %d, error %v", p, lost, r.Written, err)
			}
		}
	}
}

func TestMapfileKeepsBadBytesUnread(t *testing.T) {
	name := packNoise(t, 1, 500_000, pack.Options{})
	size := must(os.Stat(name)).Size()
	mapfile := writeTo(t, name+".map", fmt.Appendf(nil, "0 + 1\n0 0x10000 +\n0x10000 0x2200 -\n0x12200 %d +\n", size-0x12200))
	reports, err := Verify(t.Context(), opened(t, name, SourceOptions{Mapfile: mapfile}))
	if err != nil || reports[0].State != Repairable || reports[0].Health.SectorsLost != 3 {
		t.Errorf("%+v, error %v", reports[0].Health.Healing, err)
	}
}

func TestRescueFromAFragmentedImage(t *testing.T) {
	var archives, pieces [][]byte
	for i, p := range []sector.Protection{sector.Standard(), sector.Extreme(), sector.Strong()} {
		archives = append(archives, must(os.ReadFile(packNoise(t, uint64(i), 400_000, pack.Options{Protection: p}))))
	}
	for _, data := range [][]byte{archives[0], archives[1], archives[2][:200<<10], craft.Noise(9, 1<<20), make([]byte, 1<<20)} {
		pieces = slices.AppendSeq(pieces, slices.Chunk(data, 16<<10))
	}
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(pieces), func(i, j int) { pieces[i], pieces[j] = pieces[j], pieces[i] })
	image := must(damage.Apply(slices.Concat(make([]byte, 63*512), slices.Concat(pieces...)), 1, "flips=5e-5"))

	dir := filepath.Join(t.TempDir(), "found")
	for range 2 { // the second time every name is taken
		found, err := Rescue(t.Context(), asFile(image), dir)
		if err != nil || len(found) != 3 {
			t.Fatalf("%d archives, error %v", len(found), err)
		}
		for _, r := range found {
			got := must(os.ReadFile(r.Path))
			i := slices.IndexFunc(archives, func(a []byte) bool { return bytes.Equal(a[8:16], r.ID[:]) })
			want, broken := archives[i], i == 2
			if broken {
				want = want[:200<<10]
			}
			if !bytes.Equal(got, want) || (r.State == Lost) != broken || strings.HasSuffix(r.Path, ".broken.hamp") != broken {
				t.Errorf("archive %d: %v, %d bytes in %s", i, r.State, len(got), r.Path)
			}
		}
	}
	if n := len(must(os.ReadDir(dir))); n != 6 {
		t.Errorf("%d files", n)
	}
	empty := filepath.Join(dir, "none")
	_, err := Rescue(t.Context(), asFile(craft.Noise(1, 100_000)), empty)
	if _, statErr := os.Stat(empty); !errors.Is(err, format.ErrNotArchive) || !errors.Is(statErr, fs.ErrNotExist) {
		t.Errorf("noise: error %v, %v", err, statErr)
	}
}

// An archive stored in an unprotected one shows its sectors, which must not be
// mistaken for the outer archive when that is damaged.
func TestInnerArchiveIsNotTheOuter(t *testing.T) {
	for _, o := range []pack.Options{{}, {Unprotected: true}} {
		outer := bareArchive(craft.File("inner.hamp", must(os.ReadFile(packNoise(t, 1, 50_000, o)))))
		for _, step := range []string{"burst=0:1:noise", "burst=0:200", "head=200", "tail=10"} {
			bothWays(t, func(t *testing.T, open opener) {
				if _, err := Cat(t.Context(), open(must(damage.Apply(outer, 1, step))), new(bytes.Buffer), CatOptions{}); err == nil {
					t.Errorf("%s, inner unprotected %v: no error", step, o.Unprotected)
				}
			})
		}
	}
}

// This is what writing an archive to a device that held a larger one leaves.
func TestNewArchiveOverAnOldOneIsRefused(t *testing.T) {
	old := must(os.ReadFile(packNoise(t, 1, 900_000, pack.Options{})))
	for _, o := range []pack.Options{{}, {Unprotected: true}} {
		fresh := must(os.ReadFile(packNoise(t, 2, 9000, o)))
		device := slices.Concat(fresh, old[len(fresh):])
		bothWays(t, func(t *testing.T, open opener) {
			var out bytes.Buffer
			_, err := Cat(t.Context(), open(device), &out, CatOptions{})
			e, ok := errors.AsType[*AmbiguousError](err)
			if !ok || len(e.Candidates) != 2 || e.Candidates[0].Size != int64(len(fresh)) || e.Candidates[1].Size != int64(len(old)) || out.Len() > 0 {
				t.Errorf("%d bytes, error %v", out.Len(), err)
			}
		})
	}
}

func TestRepairTellsOfALossBeforeARefusal(t *testing.T) {
	a := must(os.ReadFile(packNoise(t, 1, 90_000, pack.Options{})))
	input := slices.Concat(must(damage.Apply(a, 1, "burst=8192:40000")), must(os.ReadFile(packNoise(t, 2, 9000, pack.Options{})))[:2000])
	bothWays(t, func(t *testing.T, open opener) {
		_, err := Repair(t.Context(), open(input), RepairOptions{Writer: new(bytes.Buffer)})
		if !errors.Is(err, ErrLost) || !strings.Contains(err.Error(), "no whole archive") {
			t.Error(err)
		}
	})
}

func TestRepairLeavesAloneDataAfterACutVolume(t *testing.T) {
	volumes := sector.Standard()
	volumes.VolumeSize = 256 << 10
	name := packNoise(t, 1, 1_000_000, pack.Options{Protection: volumes}) + ".002"
	original := must(os.ReadFile(name))
	cut := original[:len(original)-5000]
	mixed := slices.Concat(cut, []byte("Dear reader,\n"))
	if _, err := Repair(t.Context(), opened(t, writeTo(t, name, mixed), SourceOptions{}), RepairOptions{}); !errors.Is(err, errNotInPlace) || !bytes.Equal(must(os.ReadFile(name)), mixed) {
		t.Errorf("with other data: error %v", err)
	}
	if _, err := Repair(t.Context(), opened(t, writeTo(t, name, cut), SourceOptions{}), RepairOptions{}); err != nil || !bytes.Equal(must(os.ReadFile(name)), original) {
		t.Errorf("only cut: error %v", err)
	}
}

// Under a reused id, a volume of another pack has the same headers, and only its payloads tell it apart.
// A whole volume has more stale sectors than the parity can tell from the right ones.
func TestVolumeWithOtherContentsUnderTheSameID(t *testing.T) {
	for _, p := range []sector.Protection{{Spread: 3}, {VolumeSize: 40_000}} {
		o := pack.Options{Protection: p, ID: &format.ID{1}}
		name, other := packNoise(t, 1, 100_000, o), packNoise(t, 2, 100_000, o)
		for _, from := range []string{".001", ".002"} {
			writeTo(t, name+".002", must(os.ReadFile(other+from)))
			got, err := catAll(t.Context(), opened(t, name+".001", SourceOptions{}))
			if !bytes.HasPrefix(craft.Noise(1, 100_000), got) || !errors.Is(err, ErrLost) && !errors.Is(err, ErrAmbiguous) {
				t.Errorf("%+v with the other %s: %d bytes, error %v", p, from, len(got), err)
			}
		}
	}
}

func TestRepairMergesCopiesOfArmorAndBinaryAlike(t *testing.T) {
	small := must(os.ReadFile(packNoise(t, 1, 300_000, pack.Options{})))
	tiny := must(os.ReadFile(packNoise(t, 3, 10, pack.Options{})))
	name := packNoise(t, 2, 600_000, pack.Options{})
	text, binary := inArmor(t, small), must(os.ReadFile(name))
	repair := func(first, second []byte) ([]byte, error) {
		var out bytes.Buffer
		src := opened(t, writeTo(t, name, first), SourceOptions{Copies: []string{writeTo(t, name+".copy", second)}})
		_, err := Repair(t.Context(), src, RepairOptions{Writer: &out})
		return out.Bytes(), err
	}
	early := func(b []byte) []byte { return must(damage.Apply(b, 1, "burst=40960:30%")) }
	late := func(b []byte) []byte { return must(damage.Apply(b, 1, "burst=55%:30%")) }
	stale := early(text)
	copy(stale[200_000:], binary[8192:12288])
	for about, c := range map[string]struct{ first, second, want []byte }{
		"intact":             {slices.Concat(text, binary), slices.Concat(text, binary), slices.Concat(text, binary)},
		"binary after armor": {slices.Concat(text, early(binary)), slices.Concat(text, late(binary)), slices.Concat(text, binary)},
		"armor after binary": {slices.Concat(binary, early(text)), slices.Concat(binary, late(text)), slices.Concat(binary, text)},
		"both":               {slices.Concat(early(text), late(binary)), slices.Concat(early(binary), late(text)), slices.Concat(text, binary)},
		"armor from binary":  {early(text), late(small), text},
		"binary from armor":  {early(small), late(text), small},
		"a stale sector":     {stale, late(text), text},
		"one at the cut":     {slices.Concat(small[:40*4096], binary[90*4096:][:4096]), small, small},
		"one of a copy":      {early(binary), slices.Concat(binary[:300_000], tiny, binary[300_000+len(tiny):]), binary},
		"twice":              {slices.Concat(early(small), late(small)), small, slices.Concat(small, small)},
		"once in each form":  {slices.Concat(early(small), late(text)), small, slices.Concat(small, text)},
	} {
		if got, err := repair(c.first, c.second); err != nil || !bytes.Equal(got, c.want) {
			t.Errorf("%s: %d bytes of %d: %v", about, len(got), len(c.want), err)
		}
	}
	lost := slices.Concat(text, early(binary))
	if got, err := repair(lost, lost); len(got) > 0 || !errors.Is(err, format.ErrCorrupt) {
		t.Errorf("lost in both copies: %d bytes: %v", len(got), err)
	}
	overwritten := slices.Concat(text, binary[len(text):])
	_, err := repair(overwritten, overwritten)
	expectError(t, err, ErrAmbiguous)
	bare := must(os.ReadFile(packNoise(t, 4, 10, pack.Options{Unprotected: true})))
	for _, second := range [][]byte{
		inArmor(t, binary), slices.Concat(small, tiny), slices.Concat(small, binary), slices.Concat(small, inArmor(t, tiny)),
		slices.Concat(small, small), slices.Concat(small, bare), slices.Concat(small, early(binary)),
	} {
		_, err = repair(text, second)
		expectError(t, err, ErrDifferent)
	}
	part := len(small) * 6 / 10
	for _, first := range [][]byte{
		slices.Concat(small, small[:part]), slices.Concat(small[len(small)-part:], small), slices.Concat(small, text[:part/2]), slices.Concat(text, small[:part/2]),
	} { // A surplus piece must not become the archive once more.
		for _, second := range [][]byte{small, first, slices.Concat(small, small[:8192])} {
			if got, err := repair(first, second); err == nil {
				t.Errorf("%d and %d bytes became %d", len(first), len(second), len(got))
			}
		}
		if got, err := repair(small, first); err != nil || !bytes.Equal(got, small) {
			t.Errorf("%d bytes in the second copy: %d bytes: %v", len(first), len(got), err)
		}
	}
	hostName, stored := filepath.Join(t.TempDir(), "host"), slices.Concat(inArmor(t, tiny), craft.Noise(5, 300_000))
	w := must(pack.Create(t.Context(), hostName, pack.Options{Codec: codecs.Options{Codec: "store"}}))
	if err := errors.Join(w.Add(format.Entry{Name: "text", Size: int64(len(stored))}, bytes.NewReader(stored)), w.Close()); err != nil {
		t.Fatal(err)
	}
	host := must(os.ReadFile(hostName))
	if got, err := repair(host, late(must(damage.Apply(host, 1, "burst=0:40")))); err != nil || !bytes.Equal(got, host) {
		t.Errorf("stored armor that damage has uncovered: %d bytes: %v", len(got), err)
	}
	for _, cut := range [][]byte{small[:len(small)-4*4096], small[:40*4096]} { // The other archive must not come back.
		_, err = repair(slices.Concat(cut, binary[90*4096:][:4096]), binary)
		if err == nil {
			t.Error("an archive of which the first copy has a stale sector was taken for a copy")
		}
	}
}
