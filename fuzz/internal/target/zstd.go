package target

import (
	"bytes"
	"math/rand/v2"
	"slices"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/zstd"
	"github.com/hamper-archive/hamper/format"
)

// A text grows by one stretch for every few bytes of input.
type text struct {
	bytes     []byte
	size      int // at which it is finished
	distances [4]int
	random    *rand.PCG
}

// readScaled takes two bytes, and gives a number below 1<<bits, of any magnitude.
func readScaled(in *input, bits int) int {
	return (256 + int(in.byte())) << in.below(bits) >> 8
}

// readTextSize favours short texts, and those that end near the end of one of
// the encoder's blocks.
func readTextSize(in *input) int {
	const least, block = 4 << 10, 64 << 10
	scale, near := in.byte(), int(int8(in.byte()))
	switch {
	case scale < 112:
		return least + int(scale)*int(scale) + near
	case scale < 248:
		return block*(1+int(scale)%4) + near
	case scale < 255 || near > 0 || near < -3:
		return 2*block*(3+int(scale)%8*3) + near
	}
	return format.MaxBlockSize + near
}

func (t *text) below(n int) int { return int(t.random.Uint64() >> 32 * uint64(n) >> 32) }

func (t *text) room(n int) int { return min(n, t.size-len(t.bytes)) }

// letters adds n random bytes below alphabet. Each step of skew makes the small
// ones likelier.
func (t *text) letters(n, alphabet, skew int) {
	for n = t.room(n); n > 0; n -= 8 {
		word := t.random.Uint64()
		for range skew {
			word &= t.random.Uint64()
		}
		for i := range min(n, 8) {
			t.bytes = append(t.bytes, byte(int(byte(word>>(8*i)))*alphabet>>8))
		}
	}
}

// repeat adds n bytes that equal those so far back.
func (t *text) repeat(n, distance int) {
	from := len(t.bytes) - min(distance, len(t.bytes))
	for n = t.room(n); n > 0; {
		part := t.bytes[from:min(len(t.bytes), from+n)]
		t.bytes, n = append(t.bytes, part...), n-len(part)
	}
}

func (t *text) grow(in *input) {
	choice, n := in.byte(), readScaled(in, 19)
	distance := &t.distances[choice>>3&3]
	switch choice & 7 {
	case 0:
		t.bytes = append(t.bytes, in.take(t.room(n%32))...)
	case 1:
		t.letters(n, 256-in.below(256), int(choice>>5))
	case 2:
		t.repeat(n, *distance)
	case 3:
		*distance = readScaled(in, 24)
		t.repeat(n, *distance)
	case 4: // a run, or a repeat of the very start
		t.repeat(n, pick(in, 1, len(t.bytes)))
	case 5: // a repeat that ends near the end of a block
		t.repeat(-(len(t.bytes)+int(int8(n)))&0xFFFF, *distance)
	default: // many matches, all alike or not
		literals, length, far, alphabet := readScaled(in, 8)-1, 2+readScaled(in, 8), readScaled(in, 24), 256-in.below(256)
		for end := len(t.bytes) + t.room(n); len(t.bytes) < end; {
			if choice&1 == 0 {
				t.letters(literals, alphabet, 0)
				t.repeat(length, t.distances[t.below(1+int(choice>>3&3))])
				continue
			}
			t.letters(t.below(literals+1), alphabet, int(choice>>6))
			if distance = &t.distances[t.below(4)]; t.below(4) <= int(choice>>3&3) {
				*distance = 1 + t.below(far)
			}
			t.repeat(3+t.below(length), *distance)
		}
	}
}

// readText expands an input into a long text. The input is used over and over,
// and what is then still missing repeats all that there is.
func readText(in input) []byte {
	t := text{size: readTextSize(&in), distances: [4]int{1, 4, 8, 300}, random: rand.NewPCG(uint64(in.byte()), 0)}
	t.bytes = append(make([]byte, 0, t.size), in.byte())
	for range 64 {
		for rest := in; len(rest) > 0 && len(t.bytes) < t.size; {
			t.grow(&rest)
		}
	}
	t.repeat(t.size, len(t.bytes))
	return t.bytes
}

// zstdEncoder gives long, structured texts to the encoder of the default level.
// The decoder is another project's.
func zstdEncoder(data []byte) bool {
	raw, c := readText(data), zstd.Codec{}
	p := must(c.Resolve(codecs.Options{}))
	original := slices.Clone(raw)
	b := must(c.Encode(nil, raw, p))
	// The encoder that is used again here has just seen the same text.
	plainly(func() {
		require(bytes.Equal(b.Data, must(c.Encode(make([]byte, 3, 50), raw, p)).Data), "the fast and plain encoders disagree")
	})
	require(bytes.Equal(raw, original), "the encoder changed its input")
	require(len(b.Data) <= len(raw)+len(raw)>>14+32, "%d bytes grew to %d", len(raw), len(b.Data))
	clear(raw)
	err := c.Decode(raw, b)
	require(err == nil && bytes.Equal(raw, original), "%d bytes do not come back: %v", len(raw), err)
	return true
}

func zstdEncoderSeeds() (seeds [][]byte) {
	letters := []byte{1, 0, 11, 0}
	for i, stretches := range [][]byte{
		{4, 0, 18, 0},                         // one run
		{1, 0, 18, 0},                         // noise
		{0xA1, 0, 15, 0, 3, 0, 15, 99, 14},    // skewed letters, and a long match
		{1, 0, 14, 254, 5, 20, 8},             // two letters
		{6, 0, 16, 0, 1, 0, 2, 0, 9, 0},       // all matches alike
		{0x1E, 0, 16, 0, 0, 0, 1, 0, 9, 0},    // no literals
		{0x1F, 0, 17, 0, 3, 0, 4, 0, 22, 200}, // like prose
		{0x0F, 0, 17, 0, 7, 0, 7, 0, 12, 0},
		{1, 200, 15, 0, 3, 0, 3, 0, 9}, // a block with matches that is stored
		{0, 3, 0, 'a', 11, 0, 3, 9, 10, 19, 0, 3, 77, 9},
	} {
		for _, scale := range []byte{byte(9 * i), 112 + byte(i)} {
			seeds = append(seeds, slices.Concat([]byte{scale, byte(13 * i), 0, 0}, letters[:i%2*4], stretches))
		}
	}
	far := []byte{1, 0, 15, 0, 4, 0, 18, 0, 4, 0, 18, 0, 4, 0, 15, 1}
	return append(seeds, append([]byte{250, 1, 0, 0}, far...), append([]byte{255, 0, 0, 0}, far...))
}
