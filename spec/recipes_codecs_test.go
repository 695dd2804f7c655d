package spec

import (
	"encoding/hex"
	"slices"
	"strings"
)

// A body is a data block as a codec wrote it.
type body struct {
	parameters  [12]byte
	table, data []byte
	raw         string
}

func unhex(s string) []byte { return must(hex.DecodeString(strings.ReplaceAll(s, " ", ""))) }

// bitsMSB packs a string of binary digits in order MSB.
func bitsMSB(s string) []byte {
	s = strings.ReplaceAll(s, " ", "")
	b := make([]byte, (len(s)+7)/8)
	for i := range len(s) {
		b[i/8] |= (s[i] - '0') << (7 - i%8)
	}
	return b
}

// set changes the block header from offset at on.
func (b body) set(at int, values ...byte) body { copy(b.parameters[at-44:], values); return b }
func (b body) withTable(table string) body     { b.table = unhex(table); return b }
func (b body) withData(data ...[]byte) body    { b.data = join(data...); return b }
func (b body) giving(raw string) body          { b.raw = raw; return b }

func (b body) draft() draft {
	return of(file("f", b.raw)).withBlock(1, func(d *block) { d.parameters, d.table, d.data = b.parameters, b.table, b.data })
}

const tobe = "TOBEORNOTTOBEORTOBEORNOT"

// examples returns a block for each codec; those of our own are FORMAT.md's.
func examples() map[string]body {
	return map[string]body{
		"zstd":            {[12]byte{1}, nil, unhex("28b52ffd 00 00 190000 616263"), "abc"},
		"deflate":         {[12]byte{2}, nil, unhex("4b 4c 4a 06 00"), "abc"},
		"huffman":         {[12]byte{3, 0, 2, 0, 3}, unhex("00 f0 f0 f0 f0 00 31 33 c0 03"), bitsMSB("0 100 111 0 101 0 110 0 100 111 0"), "ABRACADABRA"},
		"shannon-fano":    {[12]byte{4, 0, 2, 0, 4}, unhex("01 04 41 42 43 44 52 2d 00"), unhex("4d 4b 4c"), "ABRACADABRA"},
		"grouped-huffman": {[12]byte{5, 0, 1, 0, 4, 10: 2}, unhex("01 04 41 42 43 44 52 2d 00"), unhex("b2 d2 32"), "ABRACADABRA"},
		"fgk":             {[12]byte{6, 0, 2, 7: 'a', 26}, nil, bitsMSB("00000 1 010001 0000011 0001011 0 10 110001010"), "aardvark"},
		"vitter":          {[12]byte{7, 0, 2, 7: 'a', 26}, nil, bitsMSB("00000 1 010001 0000011 1101011 11 111 111001010"), "aardvark"},
		"arithmetic":      {[12]byte{8}, nil, unhex("9e 90 cf 43 cc f8 4a 90 00"), "aardvark"},
		"lzw":             {[12]byte{9, 0, 2, 5, 12, 12, 3, 'A', 26}, nil, unhex("a3 c4 57 c8 e3 d4 6d d7 e4 7a 08 80"), tobe},
		"lzw-huffman":     {[12]byte{10, 0, 2, 0, 16, 2, 1, 'A', 3}, unhex("00 11"), unhex("07 00 00 00 01 00 00 00 06 56 20"), "ABABABACAAB"},
		"mix":             {[12]byte{12}, nil, unhex("00 07 00 00 00 97 f2 ec 13 b8 61 9d 3d ab a4"), "aardvark"},
	}
}

func (c *cookbook) codecs() {
	good := func(name string, b body) { c.is(success, name, b.draft()) }
	bad := func(name string, b body) { c.is(corrupt, name, b.draft()) }
	e := examples()
	for name, b := range e {
		good(name+"-example", b)
		bad(name+"-byte-to-spare", b.withData(b.data, []byte{0}))
		bad(name+"-byte-missing", b.withData(b.data[:len(b.data)-1]))
		bad(name+"-yields-more", b.giving(b.raw[:2]))
		bad(name+"-yields-less", b.giving(b.raw+strings.Repeat(b.raw[:1], 40)))
		if b.table == nil {
			bad(name+"-with-a-table", b.withTable("00 11"))
		}
		if b.parameters[0] <= 2 {
			bad(name+"-level-10", b.set(45, 10))
			bad(name+"-unused-parameter", b.set(46, 1))
		} else {
			bad(name+"-unused-parameter", b.set(45, 1))
		}
		if b.parameters[2] == 2 {
			bad(name+"-order-3", b.set(46, 3))
		}
		if slices.Contains([]string{"huffman", "shannon-fano", "fgk", "lzw-huffman"}, name) {
			padded := slices.Clone(b.data)
			padded[len(padded)-1] |= 1
			bad(name+"-padding-not-zero", b.withData(padded))
		}
	}

	z := e["zstd"]
	frame := func(s string) body { return z.withData(unhex("28b52ffd" + s)) }
	good("zstd-window-2^24", frame("00 70 190000 616263"))
	good("zstd-dictionary-id-0", frame("01 00 00 190000 616263"))
	good("zstd-size-and-checksum", frame("24 03 190000 616263 990977ad"))
	bad("zstd-window-above-2^24", frame("00 71 190000 616263"))
	bad("zstd-dictionary", frame("01 00 07 190000 616263"))
	bad("zstd-wrong-content-size", frame("20 04 190000 616263"))
	bad("zstd-wrong-content-checksum", frame("24 03 190000 616263 00000000"))
	bad("zstd-second-frame", z.withData(z.data, z.data).giving("abcabc"))
	bad("zstd-skippable-frame-first", z.withData(unhex("502a4d18 00000000"), z.data))
	bad("zstd-skippable-frame-last", z.withData(z.data, unhex("502a4d18 00000000")))
	good("deflate-padding-is-ignored", e["deflate"].withData(unhex("4b 4c 4a 06 fc")))
	bad("deflate-zlib-wrapper", e["deflate"].withData(unhex("789c 4b4c4a0600 024d0127")))
	bad("deflate-no-final-block", e["deflate"].withData(unhex("00 0300 fcff 616263")))

	h, tree := e["huffman"], e["shannon-fano"]
	pair := h.withTable("00 11").withData([]byte{0x40}).giving("\x00\x01")
	alone := h.withTable("01 00 41 00").withData().giving("AAAA")
	english := h.withTable("").set(48, 12).set(55, 1).withData([]byte{0}).giving(" ")
	segments := pair.giving(string(make([]byte, 16385)))
	good("prefix-two-symbols", pair)
	good("prefix-one-symbol", alone)
	good("prefix-english", english)
	good("prefix-length-24", pair.set(48, 24).withTable("00 21 43 65 87 a9 cb ed 0f 1f 2f 3f 4f 5f 6f 7f 8f 9f 9f").
		withData(unhex("ffffff")).giving("\x18"))
	good("prefix-two-segments", segments.withData(unhex("0008"), make([]byte, 2049)))
	bad("prefix-segment-passes-data", segments.withData(unhex("0208"), make([]byte, 2049)))
	bad("prefix-segment-byte-to-spare", segments.withData(unhex("0108"), make([]byte, 2050)))
	bad("prefix-order-0", h.set(46, 0))
	bad("prefix-max-width-0", alone.set(48, 0))
	bad("prefix-max-width-25", h.set(48, 25))
	bad("prefix-codeword-above-max-width", h.set(48, 2))
	bad("prefix-group-in-codec-3", h.set(54, 2))
	bad("prefix-group-0-in-codec-5", h.set(44, 5))
	bad("prefix-group-with-preset", english.set(44, 5).set(54, 2))
	bad("prefix-preset-2", english.set(55, 2))
	bad("prefix-preset-of-width-13", english.set(48, 13))
	bad("prefix-preset-with-table", english.withTable("00 11"))
	bad("prefix-one-symbol-with-data", alone.withData([]byte{0}))
	for name, table := range map[string]string{
		"missing": "", "form-2": "02 11", "kraft-sum-above-1": "00 21 01", "kraft-sum-below-1": "00 21",
		"length-25": "00 f1 1a", "padding-not-zero": "00 21 12", "byte-to-spare": "00 11 00",
		"skip-after-short-skip": "00 01 00 10", "symbol-256": "00" + strings.Repeat("f0", 15) + "e0 11",
		"canonical-in-form-1": "01 01 00 01 01",
	} {
		bad("prefix-table-"+name, pair.set(48, 24).withTable(table))
	}
	for name, table := range map[string]string{
		"symbol-twice": "01 04 41 42 43 43 52 2d 00", "too-few-leaves": "01 05 41 42 43 44 52 53 2d 00",
		"too-many-leaves": "01 03 41 42 43 44 2d", "padding-not-zero": "01 04 41 42 43 44 52 2d 02",
		"byte-to-spare": "01 04 41 42 43 44 52 2d 00 00", "cut-short": "01 04 41 42 43 44 52 2d",
	} {
		bad("prefix-tree-"+name, tree.withTable(table))
	}

	for _, name := range []string{"fgk", "vitter"} {
		good(name+"-alphabet-of-1", e[name].set(52, 1).withData(bitsMSB("11")).giving("aaa"))
		bad(name+"-symbol-new-twice", e[name].withData(bitsMSB("00000 0 00000")).giving("aa"))
		bad(name+"-alphabet-of-0", e[name].set(52, 0))
		bad(name+"-alphabet-passes-255", e[name].set(51, 231))
	}
	bad("vitter-padding-not-zero", e["vitter"].withData(bitsMSB("00000 1 01")).giving("aa"))
	bad("arithmetic-value-is-not-low", e["arithmetic"].withData(unhex("9e 90 cf 43 cc f8 4a 90 01")))

	// Literals 0 and 1, clear 2, stop 3, in codes of 3 bits.
	l := body{parameters: [12]byte{9, 0, 2, 3, 3, 6, 1, 'A', 2}}
	codes := func(bits, raw string) body { return l.withData(bitsMSB(bits)).giving(raw) }
	ab := codes("000 001 011", "AB")
	good("lzw-clears-in-a-row", codes("010 010 000 010 010 001 010 011", "AB"))
	good("lzw-code-defined-by-its-use", codes("000 100 011", "AAA"))
	good("lzw-last-code-of-a-full-table", codes("000 000 000 000 001 001 111 011", "AAAABBAB").set(49, 7))
	bad("lzw-padding-not-zero", codes("000 001 011 1", "AB"))
	bad("lzw-table-code-first", codes("100 011", "AA"))
	bad("lzw-code-not-yet-defined", codes("000 101 011", "AAA"))
	bad("lzw-table-code-after-clear", codes("000 000 010 100 011", "AAAA"))
	bad("lzw-stop-code-missing", codes("000 001", "AB"))
	bad("lzw-first-width-in-between", ab.set(47, 4, 5))
	bad("lzw-max-width-too-small", ab.set(47, 2, 2))
	bad("lzw-max-width-17", ab.set(48, 17))
	bad("lzw-stop-first-without-stop", ab.set(49, 10))
	bad("lzw-clear-0", ab.set(50, 0))
	bad("lzw-clear-4", ab.set(50, 4))
	bad("lzw-clear-policy-without-code", e["lzw"].set(50, 1))
	bad("lzw-alphabet-of-1", ab.set(52, 1))
	bad("lzw-alphabet-passes-255", ab.set(51, 255))
	c.is(unsupported, "lzw-switch-4", ab.set(49, 16|6).draft())

	// Symbol 0 is the bit 0 and symbol 16 the bit 1. A literal's place is 1 bit.
	t := e["lzw-huffman"].withTable("00 01 1e").set(52, 2).giving("AB")
	tiers := func(S byte, symbols, places string) body {
		return t.withData([]byte{S, 0, 0, 0, 1, 0, 0, 0}, bitsMSB(symbols), bitsMSB(places))
	}
	good("lzw-huffman-clear", tiers(3, "010", "0 1"))
	bad("lzw-huffman-clear-first", tiers(3, "100", "0 0"))
	bad("lzw-huffman-clear-last", tiers(3, "001", "0 0"))
	bad("lzw-huffman-clear-twice", tiers(5, "01100", "0 0 0").giving("AAB"))
	bad("lzw-huffman-symbol-17", tiers(3, "010", "0 1").withTable("00 01 1f"))
	bad("lzw-huffman-empty-tier", tiers(2, "10", "0 1").withTable("00 11"))
	bad("lzw-huffman-no-symbols", tiers(0, "0", "0"))
	bad("lzw-huffman-too-many-symbols", tiers(4, "0101", "0 1"))
	bad("lzw-huffman-symbols-pass-data", t.withData(unhex("03000000 03000000 40 40")))
	bad("lzw-huffman-first-width", tiers(3, "010", "0 1").set(47, 2))
	bad("lzw-huffman-no-clear-code", tiers(3, "010", "0 1").set(49, 0, 3))
}
