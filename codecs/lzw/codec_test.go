package lzw

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/internal/testenv"
)

func decode(b codecs.Block, size int) ([]byte, error) {
	dst := make([]byte, size)
	return dst, Codec{}.Decode(dst, b)
}

func TestWorkedExample(t *testing.T) {
	src := []byte("TOBEORNOTTOBEORTOBEORNOT")
	o := codecs.Options{
		Alphabet: codecs.Alphabet{First: 'A', Size: 26}, StopFirst: true, NoClearCode: true, Order: codecs.MSB, CodeWidth: 12,
	}
	p := resolve(t, o)
	steps, err := Trace(src, p)
	if err != nil {
		t.Fatal(err)
	}
	byWidth, total := map[int][]int{}, 0
	for _, s := range steps {
		byWidth[s.Width] = append(byWidth[s.Width], s.Code)
		total += s.Width
	}
	if got, want := fmt.Sprint(byWidth), "map[5:[20 15 2 5 15 18] 6:[14 15 20 27 29 31 36 30 32 34 0]]"; got != want || total != 96 {
		t.Errorf("got %s in %d bits, want %s in 96", got, total, want)
	}
	if s := steps[12]; string(s.Text) != "TOB" || string(s.NewEntry) != "TOBE" || s.NewCode != 39 {
		t.Errorf("step 12 is %+v", s)
	}
	b := encode(t, src, p)
	if got, want := fmt.Sprintf("% x", b.Data), "a3 c4 57 c8 e3 d4 6d d7 e4 7a 08 80"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	got, err := decode(b, len(src))
	same(t, "decoded", got, err, src)
}

// Welch's original, on a run, whose codes reach the decoder before it has them.
func TestWelchAndRuns(t *testing.T) {
	p := resolve(t, codecs.Options{CodeWidth: 12, FixedWidth: true, NoClearCode: true, NoStopCode: true, Order: codecs.MSB})
	b := encode(t, []byte("aaaaaaa"), p)
	if got, want := fmt.Sprintf("%x", b.Data), "061"+"100"+"101"+"061"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	got, err := decode(b, 7)
	same(t, "decoded", got, err, []byte("aaaaaaa"))
}

// bitString builds streams bit by bit.
type bitString struct {
	msb  bool
	data []byte
	size int
}

func (s *bitString) put(code, width int) {
	for i := range width {
		from, to := i, s.size%8
		if s.msb {
			from, to = width-1-i, 7-to
		}
		if s.size%8 == 0 {
			s.data = append(s.data, 0)
		}
		s.data[s.size/8] |= byte(code>>from&1) << to
		s.size++
	}
}

// textbook is a plain encoder that shares nothing with the real one. It knows
// the policies full and never.
func textbook(src []byte, p codecs.Params) []byte {
	count := map[bool]int{true: 1}
	literal, early := count[p.StopFirst], count[p.EarlyChange]
	clearCode := literal + int(p.Alphabet.Size)
	first := int(p.Alphabet.Size) + count[p.ClearCode] + count[p.StopCode]
	out, k := bitString{msb: p.Order == codecs.MSB}, 0
	put := func(code int) {
		out.put(code, min(int(p.MaxWidth), max(int(p.FirstWidth), bits.Len(uint(first+k-1+early)))))
	}
	if p.ClearCode && (len(src) > 0 || p.StopCode) {
		put(clearCode)
	}
	table := map[string]int{}
	for len(src) > 0 {
		n, code := 1, literal+int(src[0]-p.Alphabet.First)
		for ; n < len(src) && table[string(src[:n+1])] != 0; n++ {
			code = table[string(src[:n+1])]
		}
		put(code)
		if n < len(src) && first+k < 1<<p.MaxWidth {
			table[string(src[:n+1])] = first + k
		}
		src, k = src[n:], k+1
		if p.Clear == codecs.ClearFull && len(src) > 0 && first+k+early >= 1<<p.MaxWidth {
			put(clearCode)
			clear(table)
			k = 0
		}
	}
	if p.StopCode {
		put((first - 1) * (1 - literal))
	}
	return out.data
}

func randomVariety(rng *rand.Rand) codecs.Params {
	for {
		coin := func() bool { return rng.IntN(3) == 0 }
		o := codecs.Options{
			Order: codecs.Order(1 + rng.IntN(2)), Clear: codecs.Clear(rng.IntN(4)), CodeWidth: 2 + rng.IntN(15),
			FixedWidth: coin(), EarlyChange: coin(), NoClearCode: coin(), NoStopCode: coin(), StopFirst: coin(),
		}
		if coin() {
			size := 2 + rng.IntN(1<<rng.IntN(8))
			o.Alphabet = codecs.Alphabet{First: uint8(rng.IntN(257 - size)), Size: uint16(size)}
		} else {
			o.LiteralBits = 2 + rng.IntN(7)
		}
		if p, err := (Codec{}).Resolve(o); err == nil {
			return p
		}
	}
}

func TestEveryVariety(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for seed := range uint64(800) {
		p := randomVariety(rng)
		src := sample(seed, rng.IntN(1<<rng.IntN(min(20, int(p.MaxWidth)+7))), p.Alphabet)
		what := fmt.Sprintf("%d bytes in %+v", len(src), p)
		b := encode(t, src, p)
		if p.Clear != codecs.ClearAdaptive {
			same(t, "textbook, "+what, b.Data, nil, textbook(src, p))
		}
		got, err := decode(b, len(src))
		same(t, "block, "+what, got, err, src)

		var stream bytes.Buffer
		w, err := NewWriter(&stream, p)
		for rest := src; len(rest) > 0 && err == nil; {
			var n int
			n, err = w.Write(rest[:min(len(rest), rng.IntN(999))])
			rest = rest[n:]
		}
		if err = errors.Join(err, w.Close()); p.StopCode {
			same(t, "stream against block, "+what, stream.Bytes(), err, b.Data)
		}
		got, err = readStream([]func(io.Reader) io.Reader{iotest.OneByteReader, iotest.HalfReader, iotest.DataErrReader}[seed%3](&stream), p)
		same(t, "stream, "+what, got, err, src)
	}
}

func TestTraceIsWhatEncodeWrites(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for seed := range uint64(100) {
		p := randomVariety(rng)
		src := sample(seed, rng.IntN(3000), p.Alphabet)
		steps, err := Trace(src, p)
		out, text := bitString{msb: p.Order == codecs.MSB}, []byte{}
		for _, s := range steps {
			out.put(s.Code, s.Width)
			text = append(text, s.Text...)
		}
		same(t, "codes", out.data, err, encode(t, src, p).Data)
		same(t, "text", text, nil, src)
	}
}

func TestAdaptiveIsNoLargerThanCompress(t *testing.T) {
	const compress = 3158586 // ncompress 4.2.4.6 -b 16 on each file
	var block, z int
	for _, name := range corpus {
		src := testenv.Data(t, "canterbury/"+name)
		b := encode(t, src, resolve(t, codecs.Options{}))
		got, err := decode(b, len(src))
		same(t, name, got, err, src)
		block += len(b.Data)
		z += len(writeZ(t, src, 16))
	}
	t.Logf("blocks %d, .Z %d, compress %d", block, z, compress)
	if max(block, z) > compress {
		t.Error("larger than compress")
	}
}

func TestAdaptiveRecoversFromNoise(t *testing.T) {
	src := make([]byte, 20000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(src)
	src = append(src, strings.Repeat("the same old words ", 20000)...)
	size := func(policy codecs.Clear) int {
		return len(encode(t, src, resolve(t, codecs.Options{CodeWidth: 12, Clear: policy})).Data)
	}
	if adaptive, never := size(codecs.ClearAdaptive), size(codecs.ClearNever); adaptive > never/5 {
		t.Errorf("adaptive: %d bytes, never: %d", adaptive, never)
	}
}

func TestBadOptions(t *testing.T) {
	for _, o := range []codecs.Options{
		{Level: 1}, {Group: 2}, {Table: codecs.English}, {Order: 3}, {Clear: 4},
		{CodeWidth: 8}, {CodeWidth: 17}, {CodeWidth: 256 + 12}, {LiteralBits: 1}, {LiteralBits: 9},
		{LiteralBits: 4, Alphabet: codecs.Alphabet{Size: 16}}, {Alphabet: codecs.Alphabet{Size: 1}},
		{Alphabet: codecs.Alphabet{First: 1, Size: 256}}, {NoClearCode: true, Clear: codecs.ClearFull},
		{NoStopCode: true, StopFirst: true}, {FixedWidth: true, EarlyChange: true},
	} {
		if _, err := (Codec{}).Resolve(o); !errors.Is(err, codecs.ErrOption) {
			t.Errorf("%+v: got %v", o, err)
		}
	}
	p := resolve(t, codecs.Options{Alphabet: codecs.Alphabet{First: 'a', Size: 26}})
	for _, src := range []string{"abc{", "abc`"} {
		if _, err := (Codec{}).Encode(nil, []byte(src), p); !errors.Is(err, codecs.ErrAlphabet) || !strings.Contains(err.Error(), "offset 3") {
			t.Errorf("%q: got %v", src, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	const clearCode, stop = 256, 257
	block := func(o codecs.Options, codes ...int) codecs.Block {
		var s bitString
		for _, code := range codes {
			s.put(code, 9)
		}
		return codecs.Block{Params: resolve(t, o), Data: s.data}
	}
	usual, counted := codecs.Options{}, codecs.Options{NoStopCode: true}
	with := func(change func(*codecs.Block)) codecs.Block {
		b := block(usual, 'a', 'a', stop)
		change(&b)
		return b
	}
	got, err := decode(block(usual, clearCode, clearCode, 'a', clearCode, 'a', clearCode, stop), 2)
	same(t, "needless clears", got, err, []byte("aa"))
	for name, b := range map[string]codecs.Block{
		"no stop code":          block(usual, 'a', 'a'),
		"early stop":            block(usual, 'a', stop),
		"a code too many":       block(usual, 'a', 'a', 'a', stop),
		"a string too long":     block(usual, 'a', 258, stop),
		"table code first":      block(usual, 258, stop),
		"table code past clear": block(usual, 'a', clearCode, 258, stop),
		"undefined code":        block(usual, 'a', 259, stop),
		"counted, too long":     block(counted, 'a', 257),
		"counted, too short":    block(counted, 'a'),
		"counted, last clear":   block(counted, 'a', 'a', clearCode),
		"spare byte":            with(func(b *codecs.Block) { b.Data = append(b.Data, 0) }),
		"padding":               with(func(b *codecs.Block) { b.Data[3] |= 0x80 }),
		"table":                 with(func(b *codecs.Block) { b.Table = []byte{0} }),
		"codec":                 with(func(b *codecs.Block) { b.Params.Codec = 10 }),
		"level":                 with(func(b *codecs.Block) { b.Params.Level = 1 }),
		"order":                 with(func(b *codecs.Block) { b.Params.Order = 0 }),
		"policy":                with(func(b *codecs.Block) { b.Params.Clear = 0 }),
		"first width":           with(func(b *codecs.Block) { b.Params.FirstWidth = 10 }),
		"max width":             with(func(b *codecs.Block) { b.Params.MaxWidth = 200 }),
		"alphabet":              with(func(b *codecs.Block) { b.Params.Alphabet.First = 1 }),
	} {
		if _, err := decode(b, 2); !errors.Is(err, codecs.ErrCorrupt) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

// Whatever damaged data the block decoder accepts, the reader decodes alike.
func TestDamage(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for seed := range uint64(120) {
		p := randomVariety(rng)
		src := sample(seed, 1+rng.IntN(2000), p.Alphabet)
		good := encode(t, src, p)
		if _, err := decode(codecs.Block{Params: p, Data: good.Data[:rng.IntN(len(good.Data))]}, len(src)); !errors.Is(err, codecs.ErrCorrupt) {
			t.Fatalf("%+v cut short: %v", p, err)
		}
		for range 10 {
			data := slices.Clone(good.Data)
			data[rng.IntN(len(data))] ^= 1 << rng.IntN(8)
			streamed, streamErr := readStream(bytes.NewReader(data), p)
			if got, err := decode(codecs.Block{Params: p, Data: data}, len(src)); err == nil && p.StopCode {
				same(t, "stream against block", streamed, streamErr, got)
			} else if err != nil && !errors.Is(err, codecs.ErrCorrupt) {
				t.Fatal(err)
			}
		}
	}
}
