package arithmetic

import (
	"bytes"
	"encoding/hex"
	"math/rand/v2"
	"testing"

	"pgregory.net/rapid"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/internal/testenv"
)

func roundTrip(t rapid.TB, src []byte) codecs.Block {
	t.Helper()
	p, _ := Codec{}.Resolve(codecs.Options{})
	b, err := Codec{}.Encode(nil, src, p)
	if err != nil {
		t.Fatal(err)
	}
	dst := make([]byte, len(src))
	if err := (Codec{}).Decode(dst, b); err != nil || !bytes.Equal(dst, src) {
		t.Fatalf("round trip failed: %v", err)
	}
	return b
}

func TestSpecExample(t *testing.T) {
	if got := hex.EncodeToString(roundTrip(t, []byte("aardvark")).Data); got != "9e90cf43ccf84a9000" {
		t.Errorf("got %s", got)
	}
}

func TestRunsRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var src []byte
		for _, b := range rapid.SliceOf(rapid.Byte()).Draw(t, "bytes") {
			src = append(src, bytes.Repeat([]byte{b}, rapid.IntRange(1, 9000).Draw(t, "run"))...)
		}
		roundTrip(t, src)
	})
}

func TestFractionOfABit(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, rare := range []int{1, 255} {
		for _, common := range []byte{0, 'a', 0xFF} {
			src := bytes.Repeat([]byte{common}, 100000)
			for _, i := range rng.Perm(len(src))[:len(src)/100] {
				src[i] += byte(1 + rng.IntN(rare))
			}
			rate := 8 * float64(len(roundTrip(t, src).Data)) / float64(len(src))
			t.Logf("%#02x at 99%%, %d other symbols: %.3f bits a symbol", common, rare, rate)
			if rate >= 0.2 {
				t.Fail()
			}
		}
	}
}

func BenchmarkText(b *testing.B) {
	src := testenv.Data(b, "canterbury/alice29.txt")
	block, dst := roundTrip(b, src), make([]byte, len(src))
	b.Run("encode", func(b *testing.B) {
		b.SetBytes(int64(len(src)))
		for b.Loop() {
			_, _ = Codec{}.Encode(dst, src, block.Params)
		}
	})
	b.Run("decode", func(b *testing.B) {
		b.SetBytes(int64(len(src)))
		for b.Loop() {
			_ = Codec{}.Decode(dst, block)
		}
	})
}
