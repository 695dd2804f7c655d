package spec

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/registry"
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/fuzz/damage"
	"github.com/hamper-archive/hamper/pack"
	"github.com/hamper-archive/hamper/spec/reference"
	"github.com/hamper-archive/hamper/unpack"
)

// readsBack checks the reference decoder against what was packed.
func readsBack(t *testing.T, items []item, files ...[]byte) {
	t.Helper()
	var want []entry
	for _, it := range items {
		e := describe(it.Entry)
		whole := reference.Entry{Data: it.stored, Size: it.Size, Sparse: it.Sparse}
		for _, x := range it.Extents {
			whole.Extents = append(whole.Extents, reference.Extent(x))
		}
		e.setContents(withHoles(whole))
		want = append(want, e)
	}
	if got, err := readWithReference(files...); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("entries\n%+v, error %v, want\n%+v", got, err, want)
	}
}

func TestReferenceReadsEachCodec(t *testing.T) {
	t.Parallel()
	for name, o := range variants() {
		t.Run(name, func(t *testing.T) {
			items := []item{fileItem("words", words(7, 70_000))}
			readsBack(t, items, packOne(pack.Options{Codec: o, Unprotected: true}, items...))
		})
	}
}

func TestReferenceReadsEachEntry(t *testing.T) {
	t.Parallel()
	for name, items := range everyType() {
		t.Run(name, func(t *testing.T) { readsBack(t, items, packOne(pack.Options{BlockSize: 512}, items...)) })
	}
}

func TestReferenceHealsManyStripes(t *testing.T) {
	t.Parallel()
	// A stripe has at most 1,126 data sectors here, so there are two spans, of
	// five and six stripes.
	p := sector.Protection{SectorSize: 512, Rows: 64, ParityPermille: 4000, Span: 5000 * smallPayload}
	items := []item{fileItem("noise", noise(1, 11_003*smallPayload))}
	damaged := must(damage.Apply(packOne(storing(1, p), items...), 1,
		"flips=2e-5", "sectors=512:0.01", "burst=100K:60K:noise", "delete=200K:5", "insert=4M:777", "head=5000", "tail=30%"))
	readsBack(t, items, damaged)
}

func TestReferenceHealsRandomGeometries(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(5, 6))
	for i := range 30 {
		p := sector.Protection{SectorSize: 512 << rng.IntN(4), Rows: 8 << rng.IntN(7), ParityPermille: 1 + rng.IntN(1500), Span: 1 + rng.Int64N(90_000)}
		if i%2 == 0 {
			p.Spread = 2 + rng.IntN(31)
		}
		t.Run(fmt.Sprintf("%+v", p), func(t *testing.T) {
			items := []item{fileItem("noise", noise(byte(i), rng.IntN(150_000)))}
			files := packVolumes(storing(1, p), items...)
			if p.Spread == 0 {
				clear(files[0][rng.IntN(len(files[0])-4096):][:4096])
			} else {
				files[rng.IntN(p.Spread)] = nil
			}
			readsBack(t, items, files...)
		})
	}
}

func mutate(rng *rand.Rand, b []byte) []byte {
	b = slices.Clone(b)
	switch i := rng.IntN(len(b) + 1); {
	case i == len(b):
		return append(b, byte(rng.IntN(3)))
	case rng.IntN(8) == 0:
		return slices.Delete(b, i, i+1)
	case rng.IntN(4) == 0:
		b[i] = byte(rng.IntN(4))
	default:
		b[i] ^= 1 << rng.IntN(8)
	}
	return b
}

func TestDecodersAgreeOnChangedBodies(t *testing.T) {
	t.Parallel()
	rng, e := rand.New(rand.NewPCG(1, 2)), examples()
	for _, name := range slices.Sorted(maps.Keys(e)) {
		for range 3000 {
			b, n := e[name], len(e[name].raw)
			for range 1 + rng.IntN(2) {
				switch rng.IntN(4) {
				case 0:
					copy(b.parameters[1:], mutate(rng, b.parameters[1:]))
					b.parameters[5] &= 15
				case 1:
					b.table = mutate(rng, b.table)
				case 2:
					b.data = mutate(rng, b.data)
				case 3:
					n = max(n+rng.IntN(5)-2, 1)
				}
			}
			h := must(format.ParseHeader(block{kind: kindData, parameters: b.parameters, raw: []byte{0}}.appendTo(nil)))
			got := make([]byte, n)
			err := registry.Decode(got, codecs.Block{Params: h.Params, Table: b.table, Data: b.data})
			want, wantErr := reference.DecodeBody(b.parameters, b.table, b.data, n)
			if (err == nil) != (wantErr == nil) || err == nil && !bytes.Equal(got, want) {
				t.Fatalf("%x, raw length %d: product %q, %v; reference %q, %v", b, n, got, err, want, wantErr)
			}
		}
	}
}

func TestDecodersAgreeOnChangedTables(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(3, 4))
	first := file("dir/a", "abc").with(hasOwner|hasXattrs|hasExtensions, uints(2), strs("k", "v", "l", ""), uints(1, 2, 0))
	first.owner = join(uints(1, 2), strs("u", "g"))
	d := draft{chunks: [][]record{
		{first, {kind: typeSymlink, name: "dir/b", link: strs("a"), nanoseconds: 3}, file("e", "f").with(withdrawn)},
		{{kind: typeChardev, name: "c", link: uints(1, 3)}, file("s", "de").ofSize(30).with(sparse|continuing, uints(2, 0, 1, 2, 1))},
		{file("s", "f").ofSize(30).with(sparse, uints(1, 4, 1)), {kind: typeStream, flags: continuing, piece: "gh"}},
		{{kind: typeStream, piece: "i"}},
	}}
	valid := 0
	for range 1500 {
		seed, column := rng.Uint64(), rng.IntN(6)
		input := d.withTable(rng.IntN(4), func(t *table) {
			t.columns[column] = mutate(rand.New(rand.NewPCG(seed, 0)), t.columns[column])
		}).bytes()
		want, wantErr := readWithReference(input)
		got, err := readWithProduct(t.Context(), unpack.NewPipeSource(bytes.NewReader(input)))
		if (err == nil) != (wantErr == nil) || !reflect.DeepEqual(got, want) {
			t.Fatalf("%x: product %+v, %v; reference %+v, %v", input, got, err, want, wantErr)
		}
		if err == nil {
			valid++
		}
	}
	if valid < 50 {
		t.Errorf("only %d of the changed archives are valid", valid)
	}
}

func TestReferenceGivesUp(t *testing.T) {
	t.Parallel()
	if _, err := reference.Decode(1<<20, of(file("zeros", string(make([]byte, 1<<20)))).bytes()); !errors.Is(err, reference.ErrGaveUp) {
		t.Errorf("output above the cap: error %v", err)
	}
	if _, err := reference.Decode(1<<20, bytes.Repeat([]byte("\x89HMS\x01\x00\x70\x00"), 20_000)); !errors.Is(err, reference.ErrGaveUp) {
		t.Errorf("nothing but magics: error %v", err)
	}
}
