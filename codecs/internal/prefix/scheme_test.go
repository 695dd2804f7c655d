package prefix_test

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/groupedhuffman"
	"github.com/hamper-archive/hamper/codecs/huffman"
	"github.com/hamper-archive/hamper/codecs/shannonfano"
)

var all = []codecs.PrefixCodec{huffman.Codec{}, shannonfano.Codec{}, groupedhuffman.Codec{}}

func resolve(tb testing.TB, c codecs.Codec, o codecs.Options) codecs.Params {
	tb.Helper()
	p, err := c.Resolve(o)
	if err != nil {
		tb.Fatal(err)
	}
	return p
}

func roundTrip(t *testing.T, c codecs.Codec, o codecs.Options, src []byte) codecs.Block {
	t.Helper()
	b, err := c.Encode(nil, src, resolve(t, c, o))
	if err != nil {
		t.Fatalf("%s %+v: %v", c.Name(), o, err)
	}
	got := make([]byte, len(src))
	if err := c.Decode(got, b); err != nil || !bytes.Equal(got, src) {
		t.Fatalf("%s %+v: %d bytes do not come back: %v", c.Name(), o, len(src), err)
	}
	return b
}

// skewed returns bytes that are each rarer than the one before.
func skewed(rng *rand.Rand, size int, mean float64) []byte {
	src := make([]byte, size)
	for i := range src {
		src[i] = byte(int(rng.ExpFloat64()*mean)) * 37
	}
	return src
}

func count(src []byte) *[256]uint64 {
	var counts [256]uint64
	for _, b := range src {
		counts[b]++
	}
	return &counts
}

func totalBits(words []codecs.Codeword, counts *[256]uint64) (total uint64) {
	for _, w := range words {
		total += counts[w.Symbol] * uint64(w.Len)
	}
	return total
}

func entropyBits(counts *[256]uint64) (entropy float64, size uint64) {
	for _, n := range counts {
		size += n
	}
	for _, n := range counts {
		if n > 0 {
			entropy += float64(n) * math.Log2(float64(size)/float64(n))
		}
	}
	return entropy, size
}

func TestRoundTrip(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, size := range []int{0, 1, 2, 63, 64, 65, 2047, 2048, 16383, 16384, 16385, 32768, 81921, 200_000} {
		for _, mean := range []float64{0, 0.3, 1.5, 8, 1000} {
			src := skewed(rng, size, mean)
			for _, c := range all {
				for _, o := range []codecs.Options{{}, {CodeWidth: 9}, {CodeWidth: 13}, {CodeWidth: 24}, {Table: codecs.English}} {
					o.Order = codecs.Order(1 + rng.IntN(2))
					if b := roundTrip(t, c, o, src); o.Table != 0 && len(b.Table) > 0 {
						t.Fatal("a block with the English table carries one")
					}
				}
			}
		}
	}
}

func TestLongestCodewords(t *testing.T) {
	var src []byte
	for symbol, a, b := 0, 1, 1; symbol < 27; symbol, a, b = symbol+1, b, a+b {
		src = append(src, bytes.Repeat([]byte{byte(symbol)}, a)...)
	}
	o := codecs.Options{CodeWidth: 24}
	for _, c := range all {
		roundTrip(t, c, o, src)
	}
	words, err := all[0].Code(count(src), resolve(t, all[0], o))
	if err != nil || words[len(words)-1].Len != 24 {
		t.Fatalf("Fibonacci weights give %v, %v", words, err)
	}
}

func TestEveryGroupAndWidth(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	c := groupedhuffman.Codec{}
	for group := 1; group <= 255; group++ {
		src := skewed(rng, 1500, 1+rng.Float64()*80)
		for width := 1; ; width++ {
			o := codecs.Options{Group: group, CodeWidth: width}
			if _, err := c.Encode(nil, src, resolve(t, c, o)); !errors.Is(err, codecs.ErrAlphabet) || width == 9 {
				roundTrip(t, c, o, src)
				break
			}
		}
	}
}

func TestTooNarrow(t *testing.T) {
	for _, c := range all {
		o := codecs.Options{CodeWidth: 2}
		roundTrip(t, c, o, []byte("aaaaaaabcd"))
		_, err := c.Encode(nil, []byte("abcde"), resolve(t, c, o))
		if !errors.Is(err, codecs.ErrAlphabet) || !strings.Contains(err.Error(), "at least 3") {
			t.Errorf("%s: %v", c.Name(), err)
		}
	}
}

func TestBadOptions(t *testing.T) {
	for _, c := range all {
		for _, o := range []codecs.Options{
			{Level: 1}, {EarlyChange: true}, {CodeWidth: 25}, {CodeWidth: -1}, {Order: 3}, {Table: 2}, {Group: 256},
			{Table: codecs.English, CodeWidth: 11}, {Table: codecs.English, Group: 2},
		} {
			if _, err := c.Resolve(o); !errors.Is(err, codecs.ErrOption) {
				t.Errorf("%s %+v: %v", c.Name(), o, err)
			}
		}
	}
	if _, err := all[0].Resolve(codecs.Options{Group: 2}); !errors.Is(err, codecs.ErrOption) {
		t.Errorf("huffman with a group: %v", err)
	}
}

// cheapest tries every way to place weights, which fall, on the free nodes at
// one depth and below.
func cheapest(weights []uint64, free, depth, width int) uint64 {
	if len(weights) == 0 {
		return 0
	}
	if free == 0 || depth > width {
		return math.MaxUint32
	}
	return min(weights[0]*uint64(depth)+cheapest(weights[1:], free-1, depth, width),
		cheapest(weights, min(2*free, len(weights)), depth+1, width))
}

func TestLimitIsOptimal(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for range 500 {
		var counts [256]uint64
		width := 1 + rng.IntN(7)
		weights := counts[:2+rng.IntN(min(11, 1<<width-1))]
		for i := range weights {
			weights[i] = 1 + rng.Uint64N(1<<rng.IntN(12))
		}
		slices.Sort(weights)
		slices.Reverse(weights)
		words, err := all[0].Code(&counts, resolve(t, all[0], codecs.Options{CodeWidth: width}))
		if got, want := totalBits(words, &counts), cheapest(weights, 2, 1, width); err != nil || got != want {
			t.Fatalf("%v in %d bits: %d, want %d (%v)", weights, width, got, want, err)
		}
	}
}

func TestHuffmanBounds(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	for range 100 {
		counts := count(append(skewed(rng, 3000, rng.ExpFloat64()*10), 0, 1))
		words, err := all[0].Code(counts, resolve(t, all[0], codecs.Options{CodeWidth: 24}))
		kraft := 0.0
		for _, w := range words {
			kraft += math.Ldexp(1, -int(w.Len))
		}
		entropy, size := entropyBits(counts)
		if total := float64(totalBits(words, counts)); err != nil || kraft != 1 || total < entropy || total >= entropy+float64(size) {
			t.Fatalf("Kraft sum %v, %v bits for an entropy of %v (%v)", kraft, total, entropy, err)
		}
	}
}

func TestBadBlocks(t *testing.T) {
	c := huffman.Codec{}
	for _, size := range []int{1000, 40_000} {
		src := skewed(rand.New(rand.NewPCG(5, 5)), size, 5)
		for name, spoil := range map[string]func(*codecs.Block){
			"level":           func(b *codecs.Block) { b.Params.Level = 1 },
			"group":           func(b *codecs.Block) { b.Params.Group = 2 },
			"codec":           func(b *codecs.Block) { b.Params.Codec++ },
			"no order":        func(b *codecs.Block) { b.Params.Order = 0 },
			"no width":        func(b *codecs.Block) { b.Params.MaxWidth = 0 },
			"narrow":          func(b *codecs.Block) { b.Params.MaxWidth = 5 },
			"preset as well":  func(b *codecs.Block) { b.Params.Preset = codecs.English },
			"no table":        func(b *codecs.Block) { b.Table = nil },
			"one symbol":      func(b *codecs.Block) { b.Table = []byte{1, 0, 'a', 0} },
			"no data":         func(b *codecs.Block) { b.Data = nil },
			"half the data":   func(b *codecs.Block) { b.Data = b.Data[:len(b.Data)/2] },
			"a byte too few":  func(b *codecs.Block) { b.Data = b.Data[:len(b.Data)-1] },
			"a byte too many": func(b *codecs.Block) { b.Data = append(b.Data, 0) },
			"far too many":    func(b *codecs.Block) { b.Data = append(b.Data, make([]byte, 1<<16)...) },
		} {
			b := roundTrip(t, c, codecs.Options{}, src)
			spoil(&b)
			if err := c.Decode(make([]byte, size), b); !errors.Is(err, codecs.ErrCorrupt) {
				t.Errorf("%s, %d bytes: %v", name, size, err)
			}
		}
		if err := c.Decode(nil, roundTrip(t, c, codecs.Options{}, src)); !errors.Is(err, codecs.ErrCorrupt) {
			t.Errorf("an empty block with data: %v", err)
		}
	}
}

func TestWorkedExamples(t *testing.T) {
	weights := func(counts ...int) (text string) {
		for i, n := range counts {
			text += strings.Repeat(string(rune('A'+i)), n)
		}
		return text
	}
	const ieee = "IEEECOMPUTATIONALINTELLIGENCE"
	for _, tt := range []struct {
		codec   codecs.PrefixCodec
		group   int
		text    string
		bits    uint64
		entropy string
		code    string // by symbol
	}{
		{all[0], 0, weights(45, 65, 13, 45, 18, 22, 53), 696, "684.71", ""},
		{all[0], 0, weights(15, 7, 6, 6, 5), 87, "85.25", "[0 100 101 110 111]"},
		{all[1], 0, weights(15, 7, 6, 6, 5), 89, "85.25", "[00 01 10 110 111]"},
		{all[0], 0, weights(5, 9, 12, 13, 16, 45), 224, "221.99", "[1110 1111 100 101 110 0]"},
		{all[0], 0, "ABRACADABRA", 23, "22.44", ""},
		{all[0], 0, weights(4, 2, 2, 1, 1), 22, "21.22", ""},
		{all[0], 0, ieee, 98, "97.11", ""},
		{all[2], 2, ieee, 99, "97.11", ""},
		{all[2], 3, ieee, 99, "97.11", ""},
	} {
		o, counts := codecs.Options{Group: tt.group}, count([]byte(tt.text))
		words, err := tt.codec.Code(counts, resolve(t, tt.codec, o))
		if err != nil {
			t.Fatal(err)
		}
		slices.SortFunc(words, func(a, b codecs.Codeword) int { return int(a.Symbol) - int(b.Symbol) })
		entropy, _ := entropyBits(counts)
		if got := totalBits(words, counts); got != tt.bits || fmt.Sprintf("%.2f", entropy) != tt.entropy ||
			tt.code != "" && fmt.Sprint(words) != tt.code {
			t.Errorf("%s: %d bits, entropy %.2f, code %v; want %+v", tt.codec.Name(), got, entropy, words, tt)
		}
		// Eight copies have the same code, and take as many bytes as one takes bits.
		if b := roundTrip(t, tt.codec, o, bytes.Repeat([]byte(tt.text), 8)); uint64(len(b.Data)) != tt.bits {
			t.Errorf("%s: %q takes %d bits, want %d", tt.codec.Name(), tt.text, len(b.Data), tt.bits)
		}
	}
}

func TestFixedWidthExample(t *testing.T) {
	// Five symbols need 3 bits each at a fixed width, 33 in all: 2 bits are refused.
	c, text := all[0], []byte("ABRACADABRA")
	if _, err := c.Encode(nil, text, resolve(t, c, codecs.Options{CodeWidth: 2})); err == nil {
		t.Error("five symbols fit in 2 bits")
	}
	roundTrip(t, c, codecs.Options{CodeWidth: 3}, text)
}

func TestGroupedExamples(t *testing.T) {
	counts := count([]byte("IEEECOMPUTATIONALINTELLIGENCE"))
	for _, tt := range []struct {
		group               int
		weights             []uint64
		groupBits, rankBits uint64
	}{
		{2, []uint64{10, 6, 5, 4, 2, 2}, 70, 29},
		{3, []uint64{13, 8, 5, 3}, 53, 46},
	} {
		words, err := all[2].Code(counts, resolve(t, all[2], codecs.Options{Group: tt.group}))
		if err != nil {
			t.Fatal(err)
		}
		var weights []uint64
		var groupBits uint64
		for group := range slices.Chunk(words, tt.group) {
			head := strings.TrimSuffix(group[0].String(), "0")
			var weight uint64
			for _, w := range group {
				if !strings.HasPrefix(w.String(), head) || counts[w.Symbol] > counts[group[0].Symbol] {
					t.Errorf("group %v does not share %q, most frequent first", group, head)
				}
				weight += counts[w.Symbol]
			}
			weights, groupBits = append(weights, weight), groupBits+weight*uint64(len(head))
		}
		if rankBits := totalBits(words, counts) - groupBits; !slices.Equal(weights, tt.weights) ||
			groupBits != tt.groupBits || rankBits != tt.rankBits {
			t.Errorf("weights %v, %d + %d bits; want %+v", weights, groupBits, rankBits, tt)
		}
	}
}
