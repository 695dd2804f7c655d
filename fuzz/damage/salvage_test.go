package damage_test

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/fuzz/damage"
	"github.com/hamper-archive/hamper/fuzz/internal/unproven"
	"github.com/hamper-archive/hamper/pack"
	"github.com/hamper-archive/hamper/unpack"
)

var salvageSeeds = flag.Uint64("salvage-seeds", 1, "how many times to try each kind of damage beyond repair")

const sectorSize, payload = 4096, 3968 // at the standard level

// photos returns 600 random files of 10 to 200 KB, and their archive.
func photos(t *testing.T) (files [][]byte, archive []byte) {
	t.Helper()
	source := rand.NewChaCha8([32]byte{1})
	var out bytes.Buffer
	w, err := pack.NewWriter(t.Context(), &out, pack.Options{ID: &format.ID{1}})
	for i := 0; i < 600 && err == nil; i++ {
		file := make([]byte, 10_000+rand.New(source).IntN(190_001))
		_, _ = io.ReadFull(source, file) // never fails
		files = append(files, file)
		err = w.Add(format.Entry{Name: fmt.Sprint(i), Mode: 0o644, Size: int64(len(file))}, bytes.NewReader(file))
	}
	if err != nil || w.Close() != nil {
		t.Fatal("packing failed:", err)
	}
	return files, out.Bytes()
}

// salvage unpacks what is left, and checks it against the files. It returns how
// many are whole, and the share of all bytes that is kept.
func salvage(t *testing.T, src *unpack.Source, files [][]byte) (whole int, share float64) {
	t.Helper()
	defer src.Close()
	dir := t.TempDir()
	defer os.RemoveAll(dir)
	guessed := unproven.Ranges{}
	_, err := unpack.Extract(t.Context(), src, dir, unpack.ExtractOptions{KeepBroken: true, Warn: guessed.Note})
	lost, ok := errors.AsType[*unpack.LostError](err)
	if !ok {
		t.Fatalf("got %v, want a loss", err)
	}
	var kept, all int
	for i, want := range files {
		all += len(want)
		name, size := fmt.Sprint(i), len(want)
		if at := slices.Index(lost.Files, name); at >= 0 {
			name, want = name+".broken", slices.Clone(want)
			for _, gap := range lost.Missing[at] {
				if gap.Length == format.UnknownSize {
					gap.Length = int64(len(want)) - gap.Offset
				}
				clear(want[gap.Offset:][:gap.Length])
				size -= int(gap.Length)
			}
		}
		got, err := os.ReadFile(filepath.Join(dir, name))
		if guessed.Clear(fmt.Sprint(i), got); err != nil && (size == 0 || lost.Unnamed && name == fmt.Sprint(i)) {
			continue
		} else if err != nil || !bytes.Equal(got, want) {
			t.Fatalf("%s is not the original with zeros in its missing ranges: %v", name, err)
		}
		if kept += size; size == len(want) {
			whole++
		}
	}
	return whole, float64(kept) / float64(all)
}

// The tail takes the index and the seek table. One sector more takes a data block's records
// and its header, and another some of its bytes.
func TestBytesWithoutNamesAreKept(t *testing.T) {
	t.Parallel()
	const sector, block = sectorSize, 4 << 20
	files, archive := photos(t)
	third := 2 * block / payload * sector
	third += bytes.Index(archive[third:], []byte(format.BlockMagic)) / sector * sector
	input, err := damage.Apply(archive, 0, "tail=15%", fmt.Sprintf("burst=%d:%d", third, sector), fmt.Sprintf("burst=%d:%d", third+9*sector, sector))
	if err != nil {
		t.Fatal(err)
	}
	const name = "nameless-0100000000000000-*.broken"
	for _, piped := range []bool{false, true} {
		dir, src, warnings := t.TempDir(), source(input, piped), map[string]string{}
		_, err := unpack.Extract(t.Context(), src, dir, unpack.ExtractOptions{KeepBroken: true, Warn: func(w unpack.Warning) { warnings[w.Name] = w.Err.Error() }})
		paths, _ := filepath.Glob(filepath.Join(dir, name)) // The pattern is right.
		if err = errors.Join(err, src.Close()); !errors.Is(err, unpack.ErrLost) || len(paths) != 1 {
			t.Fatalf("got %q and %v, want one file and a loss", paths, err)
		}
		var position, size, first, last int
		got, err := os.ReadFile(paths[0])
		_, nameErr := fmt.Sscanf(filepath.Base(paths[0]), strings.Replace(name, "*", "%d", 1), &position)
		_, textErr := fmt.Sscanf(warnings[filepath.Base(paths[0])], "holds %d bytes of files whose names are lost, end to end; some may be wrong or misplaced; missing: bytes %d-%d", &size, &first, &last)
		if err := errors.Join(err, nameErr, textErr); err != nil {
			t.Fatal(err)
		}
		want := slices.Concat(files...)[position:][:size]
		if clear(want[first : last+1]); position > 2*block+payload || last+1-first != payload || size < block-200_000-payload || !bytes.Equal(got, want) {
			t.Errorf("piped %v: %d bytes from %d without %d-%d are not what is left of the third block", piped, len(got), position, first, last)
		}
	}
}

// sectorsOf returns where each file's first sector starts in the archive, and its last ends.
func sectorsOf(files [][]byte, archive []byte) (places [][2]int) {
	const header, sign = 40, 16
	var stream []byte
	for s := range slices.Chunk(archive, sectorSize) {
		stream = append(stream, s[header:][:payload]...)
	}
	end := 0
	for _, file := range files {
		start := end + bytes.Index(stream[end:], file[:sign])
		end = start + bytes.Index(stream[start:], file[len(file)-sign:]) + sign
		places = append(places, [2]int{start / payload * sectorSize, (end + payload - 1) / payload * sectorSize})
	}
	return places
}

func TestBeyondRepairFilesFareAsIfLoose(t *testing.T) {
	t.Parallel()
	files, archive := photos(t)
	places := sectorsOf(files, archive)
	for seed := range *salvageSeeds {
		hole := fmt.Sprintf("burst=%d%%:20%%", (40+seed*17)%81)
		for step, least := range map[string]int{"sectors=4096:0.11": 50, hole: 455} {
			input, err := damage.Apply(archive, seed, step)
			if err != nil {
				t.Fatal(err)
			}
			whole, share := salvage(t, source(input, false), files)
			spared := len(slices.DeleteFunc(slices.Clone(places), func(p [2]int) bool { return !bytes.Equal(input[p[0]:p[1]], archive[p[0]:p[1]]) }))
			t.Logf("seed %d, %s: %d files whole of %d that the damage has spared, %.1f%% of the bytes kept", seed, step, whole, spared, 100*share)
			if step == hole || spared < least {
				least = spared
			}
			if whole < least || share < 0.75 {
				t.Errorf("want %d files and 75%%", least)
			}
			if seed > 0 {
				continue
			}
			if piped, pipedShare := salvage(t, source(input, true), files); piped != whole || pipedShare != share {
				t.Errorf("from a pipe, %d files and %.1f%%", piped, 100*pipedShare)
			}
		}
	}
}
