package unpack

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack/internal/craft"
)

// salvaged extracts a damaged archive, checks that what comes out is right and
// that all else is accounted for, and returns how many files came back.
func salvaged(t *testing.T, src *Source, want map[string]string) (int, *LostError) {
	t.Helper()
	got, err := extracted(t, src, ExtractOptions{})
	lost := expectLoss(t, err)
	if errors.Is(err, ErrIncomplete) {
		t.Error(err)
	}
	for name, contents := range got {
		if right, ok := want[name]; !ok || contents != right || slices.Contains(lost.Files, name) {
			t.Errorf("%s is wrong, or is called lost", name)
		}
	}
	for name := range want {
		if _, ok := got[name]; !ok && !lost.Unnamed && !slices.Contains(lost.Files, name) {
			t.Errorf("%s is missing and not named", name)
		}
	}
	return len(got), lost
}

func TestTheIndexStandsInForEntriesBlocks(t *testing.T) {
	items := mixedItems(60)
	want, archive := filesOf(items), bareArchive(items...)
	tables := craft.Headers(archive, format.KindEntries)
	cases := [][]format.Header{tables, tables[1:]}
	for i := range tables {
		cases = append(cases, tables[i:i+1])
	}
	bothWays(t, func(t *testing.T, open opener) {
		for i, headers := range cases {
			if n, lost := salvaged(t, open(spoil(archive, headers...)), want); n != len(want) || lost.Unnamed || len(lost.Files) > 0 {
				t.Errorf("case %d: %d of %d files, %v", i, n, len(want), lost)
			}
		}
	})
}

func TestLostFilesAreNamedExactly(t *testing.T) {
	items := mixedItems(60)
	items = append(items, craft.Other(format.TypeHardLink, "link", "d00/f007"))
	want, archive := filesOf(items), bareArchive(items...)
	want["link"] = want["d00/f007"]
	tables, index := craft.Headers(archive, format.KindEntries), craft.Headers(archive, format.KindIndex)
	bothWays(t, func(t *testing.T, open opener) {
		for i, h := range craft.Headers(archive, format.KindData) {
			var names []string
			var position int64
			for _, it := range items {
				end := position + int64(len(it.Data))
				if max(position, h.Position) < min(end, h.Position+int64(h.RawLength)) && !it.Withdrawn || slices.Contains(names, it.Link) {
					names = append(names, it.Name)
				}
				position = end
			}
			// Along with the data goes one copy of the records or the other.
			also := [][]format.Header{nil, {tables[i]}, index}[i%3]
			n, lost := salvaged(t, open(spoil(archive, append([]format.Header{h}, also...)...)), want)
			if !slices.Equal(lost.Files, names) || lost.Unnamed || n != len(want)-len(names) {
				t.Errorf("block %d: %d files, lost %q (%v), want %q", i, n, lost.Files, lost.Unnamed, names)
			}
		}
	})
}

func TestSalvageAfterHolesAndShifts(t *testing.T) {
	items := mixedItems(200)
	want, bare := filesOf(items), bareArchive(items...)
	protected := craft.Archive(craft.Options{Protected: true}, items...)
	zeroed := func(archive []byte, from, to int) []byte {
		archive = slices.Clone(archive)
		clear(archive[len(archive)*from/100 : len(archive)*to/100])
		return archive
	}
	n := len(bare)
	bothWays(t, func(t *testing.T, open opener) {
		for _, c := range []struct {
			name    string
			archive []byte
			percent int
			unnamed bool
		}{
			{"hole", zeroed(bare, 40, 60), 75, false},
			{"hole over the index", zeroed(bare, 80, 100), 75, true},
			{"cut", bare[:n*8/10], 75, true},
			{"insert", slices.Concat(bare[:n/3], craft.Noise(1, 777), bare[n/3:]), 95, false},
			{"delete", slices.Concat(bare[:n/3], bare[n/3+5:n/2], bare[n/2+9000:]), 85, false},
			{"protected hole", zeroed(protected, 30, 55), 60, false},
			{"protected head", zeroed(protected, 0, 25), 60, false},
			{"protected cut", protected[:len(protected)*3/4], 70, true},
		} {
			t.Run(c.name, func(t *testing.T) {
				got, lost := salvaged(t, open(c.archive), want)
				if got*100 < len(want)*c.percent || lost.Unnamed != c.unnamed {
					t.Errorf("%d of %d files, unnamed %v", got, len(want), lost.Unnamed)
				}
				if checked := expectLoss(t, checkFirst(t.Context(), open(c.archive))); !slices.Equal(checked.Files, lost.Files) {
					t.Errorf("checking names %q, extracting %q", checked.Files, lost.Files)
				}
			})
		}
	})
}

// readAll returns the files that a Reader gives whole.
func readAll(t *testing.T, src *Source) (map[string]string, error) {
	files := map[string]string{}
	for r := NewReader(t.Context(), src); ; {
		e, err := r.Next()
		if errors.Is(err, io.EOF) {
			return files, nil
		} else if err != nil {
			return files, err
		}
		if data, err := io.ReadAll(r); err == nil && e.Type.HasContent() {
			files[e.Name] = string(data)
		}
	}
}

func TestAnySetOfLostBlocks(t *testing.T) {
	items := mixedItems(70)
	want, archive := filesOf(items), bareArchive(items...)
	var all []format.Header
	for kind := format.KindEntries; kind <= format.KindEnd; kind++ {
		all = append(all, craft.Headers(archive, kind)...)
	}
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		random.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
		damaged := spoil(archive, all[:1+random.IntN(len(all)/3)]...)
		got, err := readAll(t, asFile(damaged))
		lost := expectLoss(t, err)
		for name, contents := range want {
			if have, ok := got[name]; ok && have != contents || !ok && !lost.Unnamed && !slices.Contains(lost.Files, name) {
				t.Fatalf("seed %d: %s is wrong, or missing and not named", seed, name)
			}
		}
		piped, err := readAll(t, asPipe(damaged))
		sameFiles(t, piped, got)
		if !slices.Equal(expectLoss(t, err).Files, lost.Files) {
			t.Errorf("seed %d: from a pipe %v, from a file %v", seed, err, lost)
		}
	}
}

func TestEveryTruncationAndFlipIsNoticed(t *testing.T) {
	archive := craft.Archive(craft.Options{BlockSize: 16}, craft.Text("a", "some text"), craft.Text("b", "and some more"))
	const want = "some textand some more"
	bothWays(t, func(t *testing.T, open opener) {
		try := func(what string, archive []byte) {
			var out bytes.Buffer
			_, err := Cat(t.Context(), open(archive), &out, CatOptions{})
			if err == nil || !bytes.HasPrefix([]byte(want), out.Bytes()) {
				t.Fatalf("%s: output %q, error %v", what, out.Bytes(), err)
			}
		}
		for i := range archive {
			try(fmt.Sprint("cut at ", i), archive[:i])
			flipped := slices.Clone(archive)
			flipped[i] ^= 1 << (i % 8)
			try(fmt.Sprint("flip at ", i), flipped)
		}
	})
}

func TestStoredArchivesAreNotMistakenForTheOuterOne(t *testing.T) {
	inner := craft.Archive(craft.Options{ID: 9}, craft.Text("inner", "x"))
	items := []craft.Item{craft.File("a.hamp", inner), craft.File("filler", craft.Noise(1, 5000)), craft.Text("last", "x")}
	archive := craft.Archive(craft.Options{Codec: "store"}, items...)
	archive[craft.Headers(archive, format.KindData)[0].Offset] = 0
	bothWays(t, func(t *testing.T, open opener) {
		if n, _ := salvaged(t, open(archive), filesOf(items)); n != 1 {
			t.Errorf("%d files, want 1", n)
		}
	})
}

func TestTheArchiveAfterADamagedEnd(t *testing.T) {
	first := bareArchive(craft.Text("a", "A"))
	all := slices.Concat(first[:len(first)-100], craft.Archive(craft.Options{ID: 1}, craft.Text("b", "B")))
	bothWays(t, func(t *testing.T, open opener) {
		if n, lost := salvaged(t, open(all), map[string]string{"a": "A", "b": "B"}); n != 2 || lost.Unnamed {
			t.Errorf("%d files, %v", n, lost)
		}
	})
}

func TestKeepBroken(t *testing.T) {
	data := craft.Noise(1, 12_000)
	archive := bareArchive(craft.File("a", data), craft.Text("a.broken", "real"))
	archive = spoil(archive, craft.Headers(archive, format.KindData)[1])
	clear(data[4096:8192])
	bothWays(t, func(t *testing.T, open opener) {
		got, err := extracted(t, open(archive), ExtractOptions{KeepBroken: true})
		expectError(t, err, ErrLost)
		sameFiles(t, got, map[string]string{"a.broken": "real", "a.broken.broken": string(data)})

		stream := bareArchive(craft.Stream(data))
		cut := stream[:craft.Headers(stream, format.KindEntries)[1].Offset]
		got, err = extracted(t, open(cut), ExtractOptions{KeepBroken: true, StreamName: "s"})
		expectError(t, err, ErrLost)
		sameFiles(t, got, map[string]string{"s.broken": string(data[:4096])})
	})
}

func TestAnUnpackThatMustStopDoesNotSayThatNoFileIsLost(t *testing.T) {
	miscode := craft.Miscode(format.KindData, 0)
	archive := craft.Archive(craft.Options{Block: func(b *format.Block) {
		if miscode(b); b.Header.Kind == format.KindData {
			b.Header.Position++
		}
	}}, craft.File("a", make([]byte, 4096)), craft.Text("b", "B"))
	_, err := extracted(t, asFile(archive), ExtractOptions{})
	if e, ok := errors.AsType[*BlockError](err); !ok || !e.Unnamed {
		t.Errorf("got %v", err)
	}
}

func TestABlockThatDecodesWronglyStopsNothing(t *testing.T) {
	items := []craft.Item{craft.File("a", make([]byte, 4096)), craft.File("b", make([]byte, 4096)), craft.Text("c", "C")}
	archive := slices.Concat(craft.Archive(craft.Options{Block: craft.Miscode(format.KindData, 1)}, items...), craft.Archive(craft.Options{ID: 1}, craft.Text("d", "D")))
	check := func(err error) {
		t.Helper()
		if e, ok := errors.AsType[*BlockError](err); !ok || !slices.Equal(e.Files, []string{"b"}) || errors.Is(err, ErrLost) || !errors.Is(err, format.ErrCorrupt) {
			t.Errorf("got %v", err)
		}
	}
	bothWays(t, func(t *testing.T, open opener) {
		got, err := extracted(t, open(archive), ExtractOptions{})
		sameFiles(t, got, map[string]string{"a": string(items[0].Data), "c": "C", "d": "D"})
		check(err)
		_, err = Verify(t.Context(), open(archive))
		check(err)
		fsys, err := OpenFS(t.Context(), open(archive))
		expectError(t, err, nil)
		_, err = fs.ReadFile(fsys, "b")
		check(err)
	})
}
