package prefix

import (
	"bytes"
	"encoding/hex"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/hamper-archive/hamper/codecs"
)

// explicit pairs the symbols with the space-separated codewords.
func explicit(symbols, codewords string) (code, error) {
	var words []codecs.Codeword
	for i, digits := range strings.Fields(codewords) {
		w := codecs.Codeword{Symbol: symbols[i], Len: uint8(len(digits))}
		for _, digit := range digits {
			w.Bits = w.Bits<<1 | uint32(digit-'0')
		}
		words = append(words, w)
	}
	return newCode(words)
}

func packBits(digits string, order codecs.Order) []byte {
	data := make([]byte, (len(digits)+7)/8)
	for i, digit := range []byte(digits) {
		shift := i % 8
		if order == codecs.MSB {
			shift = 7 - shift
		}
		data[i/8] |= (digit - '0') << shift
	}
	return data
}

func TestExplicitTables(t *testing.T) {
	const symbols, codewords = "aelnost", "110 10 0110 111 0111 010 00"
	for _, tt := range []struct{ symbols, codewords, text, bits, fault string }{
		{symbols, codewords, "tenseas", "001011101010110010", ""},
		{symbols, codewords, "lost", "0110011101000", ""},
		{symbols, codewords, "nose", "11101110101011", "the last 2 bits are no codeword"},
		{symbols, codewords, "eetenstets", "10100010111010001000010011", "the last 3 bits are no codeword"},
		{"ABCDR", "0 100 1010 1011 11", "ABRACADABRA", "01001101010010110100110", ""},
	} {
		c, err := explicit(tt.symbols, tt.codewords)
		if err != nil {
			t.Fatal(err)
		}
		for _, order := range []codecs.Order{codecs.LSB, codecs.MSB} {
			data, dst := packBits(tt.bits, order), make([]byte, len(tt.text))
			err := decodeBlock(dst, codecs.Block{Params: codecs.Params{Order: order, MaxWidth: 4}, Table: c.table(), Data: data})
			if string(dst) != tt.text || (err != nil) != (tt.fault != "") {
				t.Errorf("%s decodes to %q, %v", tt.bits, dst, err)
			}
			counts := histogram(dst)
			if got := c.encode(nil, dst, &counts, order); tt.fault == "" && !bytes.Equal(got, data) {
				t.Errorf("%q encodes to %08b, want %08b", tt.text, got, data)
			}
		}
		if tt.fault == "" {
			continue
		}
		var d decoder
		d.reset(c, codecs.LSB)
		l := lane{src: packBits(tt.bits, codecs.LSB), end: len(tt.bits), dst: make([]byte, 20)}
		if err := d.finish(&l); err == nil || err.Error() != tt.fault || string(l.dst[:l.n]) != tt.text {
			t.Errorf("%s decodes to %q, %v", tt.bits, l.dst[:l.n], err)
		}
	}
}

func TestNotPrefixCodes(t *testing.T) {
	for _, codewords := range []string{"0 101 100 111 110 1100", "00 01 0 1", "0 0"} {
		if _, err := explicit("abcdef", codewords); !errors.Is(err, errNotPrefix) {
			t.Errorf("%s: %v", codewords, err)
		}
	}
}

func TestTableBytes(t *testing.T) {
	for _, tt := range []struct{ symbols, codewords, table string }{
		{"ABCDR", "0 100 101 110 111", "00f0f0f0f0003133c003"},
		{"ABCDR", "0 100 1010 1011 11", "010441424344522d00"},
	} {
		c, err := explicit(tt.symbols, tt.codewords)
		if got := hex.EncodeToString(c.table()); err != nil || got != tt.table {
			t.Errorf("%s: table %s, %v", tt.codewords, got, err)
		}
	}
}

func TestBadTables(t *testing.T) {
	for table, fault := range map[string]string{
		"00":                                   "cut short",
		"0211":                                 "unknown table form",
		"00313304":                             "unassigned",
		"00313343":                             "not a prefix code", // the lengths of 0 101 100 111 110 1100
		"002211":                               "not a prefix code", // the lengths of 00 01 0 1
		"00af":                                 "25 bits",
		"00" + strings.Repeat("f0", 16) + "11": "above 255",
		"001100":                               "one valid encoding",
		"00000011":                             "one valid encoding",
		"0101616201":                           "one valid encoding", // canonical, but as a tree
		"0101626109":                           "one valid encoding",
		"010162610100":                         "one valid encoding",
		"01016261":                             "cut short",
		"0101616101":                           "two codewords",
		"0101626103":                           "unassigned",
		"0101626100":                           "not a prefix code",
		"010f000102030405060708090a0b0c0d0e0fffffffff": "more than 24",
	} {
		raw, _ := hex.DecodeString(table)
		if _, err := parseTable(raw); err == nil || !strings.Contains(err.Error(), fault) {
			t.Errorf("%s: %v, want %q", table, err, fault)
		}
	}
}

// randomCode grows a tree by splitting leaves, often the newest.
func randomCode(rng *rand.Rand, width uint8) code {
	words := []codecs.Codeword{{}}
	for range 1 + rng.IntN(255) {
		i := min(rng.IntN(2*len(words)), len(words)-1)
		if w := words[i]; w.Len < width {
			words[i] = codecs.Codeword{Len: w.Len + 1, Bits: w.Bits << 1}
			words = append(words, codecs.Codeword{Len: w.Len + 1, Bits: w.Bits<<1 | 1})
		}
	}
	for i, symbol := range rng.Perm(256)[:len(words)] {
		words[i].Symbol = byte(symbol)
	}
	if rng.IntN(2) == 0 {
		Canonical(words)
	}
	c, err := newCode(words)
	if err != nil {
		panic(err)
	}
	return c
}

func TestTableRoundTrip(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 6))
	for range 2000 {
		c := randomCode(rng, uint8(1+rng.IntN(MaxWidth)))
		table := c.table()
		if got, err := parseTable(table); err != nil || !slices.Equal(got, c) {
			t.Fatalf("%v comes back as %v, %v", c, got, err)
		}
		table[rng.IntN(len(table))] ^= 1 << rng.IntN(8)
		if got, err := parseTable(table); err == nil && slices.Equal(got, c) {
			t.Fatalf("%v has a second table, %x", c, table)
		}
	}
}

// Data that the decoder accepts, damaged or not, is what the encoder writes for
// the result; and nothing is written outside dst.
func TestDamagedData(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 7))
	for i := range 400 {
		c, order := randomCode(rng, uint8(1+rng.IntN(MaxWidth))), codecs.Order(1+rng.IntN(2))
		src := randomText(rng, c, 1+rng.IntN(1<<(8+rng.IntN(10))))
		counts := histogram(src)
		data := c.encode(nil, src, &counts, order)
		for range i % 3 {
			data[rng.IntN(len(data))] ^= byte(rng.Uint32())
		}
		room := bytes.Repeat([]byte{0xa5}, len(src)+16)
		dst := room[:len(src)]
		err := c.decode(dst, data, order)
		if i%3 == 0 && (err != nil || !bytes.Equal(dst, src)) {
			t.Fatalf("case %d does not come back: %v", i, err)
		}
		if err == nil && !bytes.Equal(c.encode(nil, dst, &counts, order), data) {
			t.Fatalf("case %d is accepted, but encodes to other data", i)
		}
		if bytes.Count(room[len(src):], []byte{0xa5}) != 16 {
			t.Fatalf("case %d wrote past dst", i)
		}
	}
}

func randomText(rng *rand.Rand, c code, size int) []byte {
	src, symbols := make([]byte, size), 1+rng.IntN(len(c))
	for i := range src {
		src[i] = c[rng.IntN(symbols)].Symbol
	}
	return src
}
