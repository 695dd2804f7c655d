package adaptive_test

import (
	"bytes"
	"errors"
	"fmt"
	"math/bits"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/fgk"
	"github.com/hamper-archive/hamper/codecs/internal/testenv"
	"github.com/hamper-archive/hamper/codecs/vitter"
)

var (
	both    = []codecs.Codec{fgk.Codec{}, vitter.Codec{}}
	letters = codecs.Alphabet{First: 'a', Size: 26}
)

func roundTrip(t rapid.TB, c codecs.Codec, o codecs.Options, src []byte) codecs.Block {
	t.Helper()
	p, err := c.Resolve(o)
	if err != nil {
		t.Fatal(err)
	}
	b, err := c.Encode(nil, src, p)
	if err != nil {
		t.Fatal(err)
	}
	dst := make([]byte, len(src))
	if err := c.Decode(dst, b); err != nil || !bytes.Equal(dst, src) {
		t.Fatalf("%s: round trip failed: %v", c.Name(), err)
	}
	return b
}

func TestAardvark(t *testing.T) {
	for c, want := range map[codecs.Codec]string{
		fgk.Codec{}:    "00000 1 010001 0000011 0001011 0 10 110001010 00", // with the padding
		vitter.Codec{}: "00000 1 010001 0000011 1101011 11 111 111001010",
	} {
		for _, order := range []codecs.Order{codecs.MSB, codecs.LSB} {
			got := ""
			for _, b := range roundTrip(t, c, codecs.Options{Order: order, Alphabet: letters}, []byte("aardvark")).Data {
				if order == codecs.LSB {
					b = bits.Reverse8(b)
				}
				got += fmt.Sprintf("%08b", b)
			}
			if got != strings.ReplaceAll(want, " ", "") {
				t.Errorf("%s, order %d: got %s, want %s", c.Name(), order, got, want)
			}
		}
	}
}

func TestAnyAlphabet(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		first := rapid.Byte().Draw(t, "first")
		last := rapid.ByteMin(first).Draw(t, "last")
		src := rapid.SliceOf(rapid.ByteRange(first, last)).Draw(t, "src")
		o := codecs.Options{Alphabet: codecs.Alphabet{First: first, Size: uint16(last-first) + 1}}
		o.Order = rapid.SampledFrom([]codecs.Order{codecs.LSB, codecs.MSB}).Draw(t, "order")
		for _, c := range both {
			roundTrip(t, c, o, src)
		}
	})
}

func TestDeepTreeAndFullAlphabet(t *testing.T) {
	var src []byte
	for symbol, n, next := 0, 1, 1; symbol < 27; symbol, n, next = symbol+1, next, n+next {
		src = append(src, bytes.Repeat([]byte{byte(symbol)}, n)...)
	}
	for i := range 3 * 256 {
		src = append(src, byte(i))
	}
	for _, c := range both {
		roundTrip(t, c, codecs.Options{}, src)
	}
}

func TestRefusals(t *testing.T) {
	for _, c := range both {
		for _, o := range []codecs.Options{
			{Level: 1}, {Order: 3}, {LiteralBits: 9}, {LiteralBits: 4, Alphabet: letters},
			{Alphabet: codecs.Alphabet{First: 1}}, {Alphabet: codecs.Alphabet{First: 1, Size: 256}},
		} {
			if _, err := c.Resolve(o); !errors.Is(err, codecs.ErrOption) {
				t.Errorf("%s, %+v: %v", c.Name(), o, err)
			}
		}
		p, _ := c.Resolve(codecs.Options{Order: codecs.MSB, Alphabet: letters})
		for _, src := range []string{"a`", "a{"} {
			if _, err := c.Encode(nil, []byte(src), p); !errors.Is(err, codecs.ErrAlphabet) {
				t.Errorf("%s, %q: %v", c.Name(), src, err)
			}
		}
		// Two symbols: "aa" is 00000 1.
		for name, data := range map[string][]byte{"padding": {0b101}, "extra": {0b100, 0}, "new twice": {0, 0}, "cut": {0}} {
			if err := c.Decode(make([]byte, 2), codecs.Block{Params: p, Data: data}); !errors.Is(err, codecs.ErrCorrupt) {
				t.Errorf("%s, %s: %v", c.Name(), name, err)
			}
		}
	}
}

func BenchmarkText(b *testing.B) {
	src := testenv.Data(b, "canterbury/alice29.txt")
	for _, c := range both {
		block, dst := roundTrip(b, c, codecs.Options{}, src), make([]byte, len(src))
		b.Run(c.Name()+"/encode", func(b *testing.B) {
			b.SetBytes(int64(len(src)))
			for b.Loop() {
				_, _ = c.Encode(dst, src, block.Params)
			}
		})
		b.Run(c.Name()+"/decode", func(b *testing.B) {
			b.SetBytes(int64(len(src)))
			for b.Loop() {
				_ = c.Decode(dst, block)
			}
		})
	}
}
