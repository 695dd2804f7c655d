package registry

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/hamper-archive/hamper/codecs"
)

func noise(seed byte, n int) []byte {
	b := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(b)
	return b
}

func text(n int) []byte {
	rng := rand.New(rand.NewPCG(1, 2))
	words := []string{"sector ", "parity ", "heals ", "the ", "of ", "archive.\n", "block ", "a "}
	var b []byte
	for len(b) < n {
		b = append(b, words[rng.IntN(len(words))]...)
	}
	return b[:n]
}

func size(b codecs.Block) int { return len(b.Table) + len(b.Data) }

func roundTrip(t *testing.T, o codecs.Options, src []byte) codecs.Block {
	t.Helper()
	e, err := NewEncoder(o)
	if err != nil {
		t.Fatal(err)
	}
	b, err := e.Encode(make([]byte, 7, len(src)+7), src)
	if err != nil {
		t.Fatal(err)
	}
	dst := make([]byte, len(src))
	if err := Decode(dst, b); err != nil || !bytes.Equal(dst, src) {
		t.Fatalf("%+v, %d bytes: round trip failed: %v", o, len(src), err)
	}
	if size(b) > len(src) {
		t.Fatalf("%+v: %d bytes grew to %d", o, len(src), size(b))
	}
	return b
}

func TestLookup(t *testing.T) {
	for i, c := range All() {
		byName, _ := ByName(c.Name())
		byID, _ := ByID(c.ID())
		if byName != c || byID != c || i > 0 && list[i-1].ID() >= c.ID() {
			t.Errorf("%s is out of order, or shares a name or id", c.Name())
		}
	}
	if err := Decode(nil, codecs.Block{Params: codecs.Params{Codec: 200}}); !errors.Is(err, codecs.ErrUnknown) {
		t.Errorf("unknown id: %v", err)
	}
}

func TestBadOptions(t *testing.T) {
	for _, o := range []codecs.Options{
		{Codec: "rar"}, {Level: 10}, {Level: -1}, {Group: 2}, {Codec: "store", Level: 1},
		{Codec: "deflate", Order: codecs.MSB}, {Codec: "best", CodeWidth: 12}, {Codec: "best", Level: 10},
	} {
		if _, err := NewEncoder(o); !errors.Is(err, codecs.ErrOption) {
			t.Errorf("%+v: %v", o, err)
		}
	}
}

func TestBestIsSmallest(t *testing.T) {
	for _, src := range [][]byte{nil, {7}, make([]byte, 5000), text(60), text(70000), noise(1, 3000)} {
		smallest := size(roundTrip(t, codecs.Options{Codec: "best"}, src))
		for _, c := range All() {
			if n := size(roundTrip(t, codecs.Options{Codec: c.Name()}, src)); n < smallest && c.Name() != "mix" { // which best leaves out
				t.Errorf("%d bytes: %s gives %d, best %d", len(src), c.Name(), n, smallest)
			}
		}
	}
}

func TestLevelsAreDeterministic(t *testing.T) {
	src := text(200000)
	for _, name := range []string{"zstd", "deflate"} {
		var sizes []int
		for level := 1; level <= 9; level++ {
			o := codecs.Options{Codec: name, Level: level}
			first := roundTrip(t, o, src)
			roundTrip(t, o, src[777:150000])
			if again := roundTrip(t, o, src); !bytes.Equal(first.Data, again.Data) {
				t.Errorf("%+v: a reused encoder gives other bytes", o)
			}
			sizes = append(sizes, size(first))
		}
		if sizes[8] >= sizes[0] {
			t.Errorf("%s: sizes by level: %v", name, sizes)
		}
	}
}

func TestDecodersAreStrict(t *testing.T) {
	src := text(3000)
	for _, c := range All() {
		good := roundTrip(t, codecs.Options{Codec: c.Name()}, src)
		refuse := func(what string, n int, change func(*codecs.Block)) {
			b := good
			change(&b)
			dst := make([]byte, n+64)
			if err := Decode(dst[:n], b); !errors.Is(err, codecs.ErrCorrupt) {
				t.Errorf("%s, %s: %v", c.Name(), what, err)
			}
			if !bytes.Equal(dst[n:], make([]byte, 64)) {
				t.Errorf("%s, %s: wrote past dst", c.Name(), what)
			}
		}
		refuse("dst too short", len(src)-100, func(*codecs.Block) {})
		refuse("dst too long", len(src)+100, func(*codecs.Block) {})
		refuse("trailing byte", len(src), func(b *codecs.Block) { b.Data = append(slices.Clone(b.Data), 0) })
		refuse("cut", len(src), func(b *codecs.Block) { b.Data = b.Data[:len(b.Data)-1] })
		refuse("no data", len(src), func(b *codecs.Block) { b.Data = nil })
		refuse("longer table", len(src), func(b *codecs.Block) { b.Table = append(slices.Clone(b.Table), 1) })
		refuse("level", len(src), func(b *codecs.Block) { b.Params.Level = 10 })
		refuse("preset", len(src), func(b *codecs.Block) { b.Params.Preset = 9 })
	}
}

func TestNoiseIsStoredInPlace(t *testing.T) {
	for seed := range byte(20) {
		src := noise(seed, segment+int(seed)*100003)
		if !isNoise(src) {
			t.Errorf("%d random bytes were not recognised", len(src))
		}
		if b := roundTrip(t, codecs.Options{}, src); &b.Data[0] != &src[0] {
			t.Error("the stored block is a copy")
		}
	}
}

func TestNearNoiseIsCompressed(t *testing.T) {
	const n = 4 << 20
	skewed, padded := noise(1, n), noise(2, n)
	for i := range skewed {
		skewed[i] &= 0xBF
		if i%4096 < 256 {
			padded[i] = 0
		}
	}
	for name, c := range map[string]struct {
		src   []byte
		saves int
	}{
		"text inside":  {slices.Concat(noise(1, n/2+99), text(100_000), noise(2, n/4)), 70_000},
		"text at end":  {slices.Concat(noise(1, n/2), text(64_000)), 45_000},
		"twice":        {bytes.Repeat(noise(1, n/2-13), 2), n * 4 / 10},
		"short period": {bytes.Repeat(noise(1, 5003), 800), n * 9 / 10},
		"far copy":     {slices.Concat(noise(1, n*3/4+1), noise(1, n/8)), n / 16},
		"seven bits":   {skewed, n / 10},
		"padding":      {padded, n / 100},
	} {
		if saved := len(c.src) - size(roundTrip(t, codecs.Options{}, c.src)); saved < c.saves {
			t.Errorf("%s: saved %d bytes, want %d", name, saved, c.saves)
		}
	}
}

func TestAlphabetIsEnforcedOnNoise(t *testing.T) {
	for _, c := range All() {
		e, err := NewEncoder(codecs.Options{Codec: c.Name(), LiteralBits: 7})
		if err != nil {
			continue // the codec has no alphabet
		}
		if _, err := e.Encode(nil, noise(1, 2*segment)); !errors.Is(err, codecs.ErrAlphabet) {
			t.Errorf("%s: %v", c.Name(), err)
		}
	}
}

func BenchmarkNoise(b *testing.B) {
	src := noise(1, 4<<20)
	b.SetBytes(int64(len(src)))
	for b.Loop() {
		isNoise(src)
	}
}

func ExampleEncoder() {
	src := bytes.Repeat([]byte("hamper "), 1000)
	e, _ := NewEncoder(codecs.Options{Codec: "deflate", Level: 9})
	block, _ := e.Encode(nil, src)

	dst := make([]byte, len(src))
	err := Decode(dst, block)
	fmt.Println(len(block.Data) < 100, bytes.Equal(dst, src), err)
	// Output: true true <nil>
}
