package walk

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"syscall"
	"testing"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack/internal/blocks"
	"github.com/hamper-archive/hamper/unpack/internal/craft"
)

// sample returns files of all shapes, which fill some twenty compressed blocks.
func sample() (items []craft.Item) {
	random := rand.New(rand.NewPCG(1, 2))
	for i := range 70 {
		name, data := fmt.Sprintf("some/long/name/%03d", i), craft.Noise(uint64(i), []int{0, 9000, 1 + random.IntN(900)}[min(i%17, 2)])
		for j := range data {
			data[j] &= 15
		}
		if items = append(items, craft.File(name, data)); i == 30 {
			items[i] = craft.Sparse(name, 20_000, format.Extent{Offset: 700, Length: 5000}, format.Extent{Offset: 9001, Length: 3000})
		}
	}
	return items
}

// A way is a manner of walking that must not change what is saved.
type way struct {
	name          string
	pipe, indexed bool
	sectors       bool // vouch for all that is in no hole
}

var ways = []way{{name: "scan"}, {name: "pipe", pipe: true}, {name: "index", indexed: true}}

// An outcome is what a walk delivered.
type outcome struct {
	Result
	whole map[string]bool
	saved map[string]int // bytes delivered
	// Of the unproven bytes, these are right, and these lie in pieces that are not.
	guessed, misguessed int
}

// walk checks that every byte delivered is right, and every file accounted for.
func (w way) walk(t *testing.T, f *craft.Faulty, items []craft.Item) outcome {
	t.Helper()
	s := &blocks.Stream{ReaderAt: f, Size: int64(len(f.Data)), ID: format.ID{1}, HasID: true}
	if w.pipe {
		s.Size, s.Release = -1, f.Release
	}
	if w.sectors {
		s.Checked = f
	}
	o := outcome{whole: map[string]bool{}, saved: map[string]int{}}
	var err error
	o.Result, err = Walk(t.Context(), s, Options{Contents: blocks.Decode, Indexed: w.indexed, Guess: true, Piece: func(p *Piece) error {
		it := items[p.Number]
		for off, data := range p.Runs() {
			switch right := p.Name == it.Name && bytes.HasPrefix(it.Contents()[off:], data); {
			case p.Unproven && !p.Broken:
				t.Errorf("%s: %s has unproven bytes, and is not broken", w.name, p.Name)
			case p.Unproven && right:
				o.guessed += len(data)
			case p.Unproven:
				o.misguessed += len(data)
			case right:
				o.saved[p.Name] += len(data)
			default:
				t.Errorf("%s: wrong bytes at %d of %s", w.name, off, p.Name)
			}
		}
		if p.Last && !p.Broken {
			if o.whole[p.Name] = true; o.saved[p.Name] != len(it.Data) {
				t.Errorf("%s: %s is called whole with %d of %d bytes", w.name, p.Name, o.saved[p.Name], len(it.Data))
			}
		}
		return nil
	}})
	if err != nil {
		t.Fatalf("%s: %v", w.name, err)
	}
	for _, it := range items {
		if lost := slices.Contains(o.Lost, it.Name); lost == o.whole[it.Name] && (lost || !o.Unnamed) {
			t.Errorf("%s: %s is lost: %v, and whole: %v", w.name, it.Name, lost, o.whole[it.Name])
		}
		if i := slices.Index(o.Lost, it.Name); i >= 0 && !it.Sparse && o.saved[it.Name]+sum(o.Missing[i]) != len(it.Data) {
			t.Errorf("%s: %s has %d of %d bytes, and lacks %v", w.name, it.Name, o.saved[it.Name], len(it.Data), o.Missing[i])
		}
	}
	return o
}

func sum(extents []format.Extent) (n int) {
	for _, x := range extents {
		n += int(x.Length)
	}
	return n
}

// touching returns the names of the items that have bytes in the data blocks.
func touching(items []craft.Item, headers ...format.Header) (names []string) {
	var position int64
	for _, it := range items {
		end := position + int64(len(it.Data))
		if slices.ContainsFunc(headers, func(h format.Header) bool {
			return h.Kind == format.KindData && max(position, h.Position) < min(end, h.Position+int64(h.RawLength))
		}) {
			names = append(names, it.Name)
		}
		position = end
	}
	return names
}

func TestOneCopyOfTheRecordsSavesEveryOtherBlock(t *testing.T) {
	items := sample()
	archive := craft.Archive(craft.Options{}, items...)
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 0))
		var lost []format.Header
		for _, kind := range []format.Kind{format.KindData, []format.Kind{format.KindEntries, format.KindIndex}[seed%2]} {
			for _, h := range craft.Headers(archive, kind) {
				if random.IntN(3) == 0 {
					lost = append(lost, h)
				}
			}
		}
		for _, w := range ways {
			f := &craft.Faulty{Data: archive}
			for _, h := range lost {
				f.LoseBlock(h)
			}
			if o, want := w.walk(t, f, items), touching(items, lost...); !slices.Equal(o.Lost, want) || o.Unnamed || o.Invalid {
				t.Fatalf("seed %d, %s: %+v, want %q lost", seed, w.name, o.Result, want)
			}
		}
	}
}

func TestABlockThatDecodesWronglyCostsOnlyItsFiles(t *testing.T) {
	items := sample()
	for _, kind := range []format.Kind{format.KindData, format.KindEntries} {
		archive := craft.Archive(craft.Options{BlockSize: 16 << 10, Block: craft.Miscode(kind, 1)}, items...)
		for _, w := range ways {
			if w.indexed && kind == format.KindEntries {
				continue // it is not read
			}
			o := w.walk(t, &craft.Faulty{Data: archive}, items)
			if !slices.Equal(o.Lost, touching(items, craft.Headers(archive, kind)[1])) || o.Unnamed || !o.Invalid || !errors.Is(o.Cause, format.ErrCorrupt) {
				t.Errorf("%v block, %s: %+v", kind, w.name, o.Result)
			}
			f := &craft.Faulty{Data: archive}
			if f.LoseBlock(craft.Headers(archive, format.KindData)[3]); w.walk(t, f, items).Invalid {
				t.Errorf("%v block, %s: damage is not told", kind, w.name)
			}
		}
	}
}

func TestAReadErrorIsTheCause(t *testing.T) {
	items := sample()
	archive := craft.Archive(craft.Options{}, items...)
	for _, w := range ways {
		f := &craft.Faulty{Data: archive}
		at := craft.Headers(archive, format.KindData)[4].Offset + 100
		f.Lose(at, at+1, syscall.EIO)
		if o := w.walk(t, f, items); !errors.Is(o.Cause, syscall.EIO) || o.Invalid || len(o.Lost) == 0 {
			t.Errorf("%s: %+v", w.name, o.Result)
		}
	}
}

func TestAPipeKeepsNothingWhileItsRecordsAreWhole(t *testing.T) {
	items := sample()
	f := &craft.Faulty{Data: craft.Archive(craft.Options{}, items...)}
	data := craft.Headers(f.Data, format.KindData)
	f.Data[data[2].Offset+100] ^= 1
	if (way{pipe: true}).walk(t, f, items); f.Released() != data[len(data)-1].Offset {
		t.Errorf("released %d bytes of %d", f.Released(), len(f.Data))
	}
}
