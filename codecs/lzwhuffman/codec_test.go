package lzwhuffman

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/huffman"
	"github.com/hamper-archive/hamper/codecs/internal/testenv"
	"github.com/hamper-archive/hamper/codecs/lzw"
)

func roundTrip(tb testing.TB, c codecs.Codec, o codecs.Options, src []byte) codecs.Block {
	tb.Helper()
	p, err := c.Resolve(o)
	if err != nil {
		tb.Fatal(err)
	}
	b, err := c.Encode(nil, src, p)
	if err != nil {
		tb.Fatal(err)
	}
	got := make([]byte, len(src))
	if err := c.Decode(got, b); err != nil || !bytes.Equal(got, src) {
		tb.Fatalf("%+v: %d bytes do not come back: %v", o, len(src), err)
	}
	return b
}

func TestSpecExample(t *testing.T) {
	for order, want := range map[codecs.Order]string{
		codecs.LSB: "00 11 | 07 00 00 00 01 00 00 00 60 6a 08",
		codecs.MSB: "00 11 | 07 00 00 00 01 00 00 00 06 56 20",
	} {
		b := roundTrip(t, Codec{}, codecs.Options{Order: order, Alphabet: codecs.Alphabet{First: 'A', Size: 3}}, []byte("ABABABACAAB"))
		if got := fmt.Sprintf("% x | % x", b.Table, b.Data); got != want {
			t.Errorf("order %d: got %s, want %s", order, got, want)
		}
	}
}

func TestVarieties(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 400 {
		literalBits := 2 + rng.IntN(7)
		o := codecs.Options{
			Order: codecs.Order(1 + rng.IntN(2)), Clear: codecs.Clear(1 + rng.IntN(3)),
			LiteralBits: literalBits, CodeWidth: literalBits + 1 + rng.IntN(16-literalBits),
		}
		src := make([]byte, rng.IntN(1<<rng.IntN(18)))
		for i := range src {
			src[i] = byte(rng.IntN(1 + i>>10%(1<<literalBits)))
		}
		roundTrip(t, Codec{}, o, src)
	}
}

// A code stays in the last tier however often it is used.
func TestLastTier(t *testing.T) {
	roundTrip(t, Codec{}, codecs.Options{LiteralBits: 2, CodeWidth: 3, Clear: codecs.ClearNever}, make([]byte, 1<<20))
}

func TestSmallerThanLZW(t *testing.T) {
	for _, name := range []string{
		"alice29.txt", "asyoulik.txt", "bible.txt", "cp.html", "kennedy.xls",
		"lcet10.txt", "plrabn12.txt", "ptt5", "world192.txt",
	} {
		src := testenv.Data(t, "canterbury/"+name)
		for _, o := range []codecs.Options{{}, {CodeWidth: 12}} {
			b, plain := roundTrip(t, Codec{}, o, src), roundTrip(t, lzw.Codec{}, o, src)
			size := len(b.Table) + len(b.Data)
			t.Logf("%s, %d bits: %d bytes, lzw %d", name, b.Params.MaxWidth, size, len(plain.Data))
			if size >= len(plain.Data) {
				t.Error("not smaller")
			}
		}
	}
}

func TestOptionsAndAlphabet(t *testing.T) {
	for _, o := range []codecs.Options{{EarlyChange: true}, {FixedWidth: true}, {NoStopCode: true}, {Level: 1}, {CodeWidth: 8}} {
		if _, err := (Codec{}).Resolve(o); !errors.Is(err, codecs.ErrOption) {
			t.Errorf("%+v: got %v", o, err)
		}
	}
	p := roundTrip(t, Codec{}, codecs.Options{LiteralBits: 7}, nil).Params
	if _, err := (Codec{}).Encode(nil, []byte("caf\xe9"), p); !errors.Is(err, codecs.ErrAlphabet) {
		t.Errorf("got %v, want ErrAlphabet", err)
	}
}

func TestRefusals(t *testing.T) {
	p := roundTrip(t, Codec{}, codecs.Options{LiteralBits: 2}, nil).Params
	decode := func(size int, symbols, places []byte) error {
		h, err := huffman.Codec{}.Encode(nil, symbols, symbolParams(p.Order))
		if err != nil {
			t.Fatal(err)
		}
		data := slices.Concat([]byte{byte(len(symbols)), 0, 0, 0, byte(len(h.Data)), 0, 0, 0}, h.Data, places)
		return Codec{}.Decode(make([]byte, size), codecs.Block{Params: p, Table: h.Table, Data: data})
	}
	if err := decode(2, []byte{0, clearSymbol, 0}, []byte{0}); err != nil {
		t.Fatal(err)
	}
	for name, err := range map[string]error{
		"clear first":    decode(2, []byte{clearSymbol, 0, 0}, []byte{0}),
		"clear last":     decode(2, []byte{0, 0, clearSymbol}, []byte{0}),
		"two clears":     decode(3, []byte{0, clearSymbol, clearSymbol, 0, 0}, []byte{0}),
		"empty tier":     decode(2, []byte{0, 2}, []byte{0}),
		"unknown symbol": decode(2, []byte{0, 17}, []byte{0}),
		"no places":      decode(1, []byte{0}, nil),
		"padding":        decode(1, []byte{0}, []byte{0x80}),
		"spare byte":     decode(1, []byte{0}, []byte{0, 0}),
		"too short":      decode(2, []byte{0}, []byte{0}),
		"too long":       decode(2, []byte{0, 0, 0}, []byte{0}),
		"empty block":    decode(0, []byte{0}, []byte{0}),
	} {
		if !errors.Is(err, codecs.ErrCorrupt) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestDamage(t *testing.T) {
	src := bytes.Repeat([]byte("how much wood would a woodchuck chuck? "), 20)
	for _, order := range []codecs.Order{codecs.LSB, codecs.MSB} {
		good := roundTrip(t, Codec{}, codecs.Options{Order: order}, src)
		dst := make([]byte, len(src))
		for i := range 8 * len(good.Data) {
			b := good
			b.Data = slices.Clone(good.Data)
			b.Data[i/8] ^= 1 << (i % 8)
			if err := (Codec{}).Decode(dst, b); err != nil && !errors.Is(err, codecs.ErrCorrupt) {
				t.Fatalf("bit %d: %v", i, err)
			}
			b.Data = good.Data[:i/8]
			if err := (Codec{}).Decode(dst, b); !errors.Is(err, codecs.ErrCorrupt) {
				t.Fatalf("cut to %d bytes: %v", i/8, err)
			}
		}
	}
}

func BenchmarkBible(b *testing.B) {
	src := testenv.Data(b, "canterbury/bible.txt")
	block := roundTrip(b, Codec{}, codecs.Options{}, src)
	buf := make([]byte, len(src))
	b.Run("encode", func(b *testing.B) {
		b.SetBytes(int64(len(src)))
		for b.Loop() {
			if _, err := (Codec{}).Encode(buf, src, block.Params); err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run("decode", func(b *testing.B) {
		b.SetBytes(int64(len(src)))
		for b.Loop() {
			if err := (Codec{}).Decode(buf, block); err != nil {
				b.Fatal(err)
			}
		}
	})
}
