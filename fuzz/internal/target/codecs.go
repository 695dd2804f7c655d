package target

import (
	"bytes"
	"compress/flate"
	"io"
	"slices"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/registry"
)

func readParams(in *input, id codecs.ID) codecs.Params {
	p := codecs.Params{Codec: id, Level: in.byte(), Order: codecs.Order(in.byte()), FirstWidth: in.byte(), MaxWidth: in.byte()}
	switches := in.byte()
	p.EarlyChange, p.ClearCode, p.StopCode, p.StopFirst = switches&1 != 0, switches&2 != 0, switches&4 != 0, switches&8 != 0
	p.Clear, p.Alphabet = codecs.Clear(in.byte()), codecs.Alphabet{First: in.byte(), Size: uint16(in.uint16())}
	p.Group, p.Preset = in.byte(), codecs.Preset(in.byte())
	return p
}

func paramBytes(p codecs.Params) []byte {
	var switches byte
	for i, set := range []bool{p.EarlyChange, p.ClearCode, p.StopCode, p.StopFirst} {
		if set {
			switches |= 1 << i
		}
	}
	return []byte{
		p.Level, byte(p.Order), p.FirstWidth, p.MaxWidth, switches, byte(p.Clear),
		p.Alphabet.First, byte(p.Alphabet.Size), byte(p.Alphabet.Size >> 8), p.Group, byte(p.Preset),
	}
}

// readBlock reads parameters, raw length, code table and data.
func readBlock(in *input, id codecs.ID) (b codecs.Block, rawLength int) {
	b.Params = readParams(in, id)
	rawLength = in.uint16() << in.below(3)
	b.Table = in.take(in.uint16())
	b.Data = *in
	return b, rawLength
}

func blockBytes(b codecs.Block, rawLength int) []byte {
	return slices.Concat(paramBytes(b.Params), le16(rawLength), []byte{0}, le16(len(b.Table)), b.Table, b.Data)
}

// decodeBlock decodes with and without vector kernels, into buffers with
// different contents. Both must agree with the reference decoder, and stay
// within their bounds.
func decodeBlock(b codecs.Block, rawLength int) ([]byte, bool) {
	const guard = 64
	stored := slices.Concat(b.Table, b.Data)
	decode := func(fill byte) ([]byte, error) {
		buf := bytes.Repeat([]byte{fill}, rawLength+2*guard)
		err := registry.Decode(buf[guard:guard+rawLength], b)
		requireClass(err, codecs.ErrCorrupt)
		outside := slices.Concat(buf[:guard], buf[guard+rawLength:])
		require(bytes.Count(outside, []byte{fill}) == 2*guard, "the decoder wrote outside its buffer")
		return buf[guard : guard+rawLength], err
	}
	raw, err := decode(0x55)
	compareBlock(b, raw, err)
	plainly(func() {
		plain, plainErr := decode(0xAA)
		require((err == nil) == (plainErr == nil), "fast decoder: %v; plain decoder: %v", err, plainErr)
		require(err != nil || bytes.Equal(raw, plain), "the fast and plain decoders give different bytes")
	})
	require(bytes.Equal(stored, slices.Concat(b.Table, b.Data)), "the decoder changed its input")
	return raw, err == nil
}

// decoderTarget feeds hostile blocks to one codec.
func decoderTarget(name, codec string, weight int) Target {
	c := must(registry.ByName(codec))
	body := func(data []byte) bool {
		in := input(data)
		b, rawLength := readBlock(&in, c.ID())
		raw, ok := decodeBlock(b, rawLength)
		if !ok {
			return false
		}
		switch codec {
		case "store", "fgk", "vitter", "arithmetic": // these have one encoding for each input
			again := must(c.Encode(nil, raw, b.Params))
			require(bytes.Equal(again.Data, b.Data), "accepted data that the encoder would not write")
		case "deflate":
			std, err := io.ReadAll(flate.NewReader(bytes.NewReader(b.Data)))
			require(err == nil && bytes.Equal(std, raw), "compress/flate disagrees: %v", err)
		}
		return true
	}
	return Target{name, weight, func() [][]byte { return decoderSeeds(c) }, body}
}

// variants are options of which each codec accepts some.
func variants() []codecs.Options {
	return []codecs.Options{
		{}, {Level: 1}, {Level: 7}, {Order: codecs.MSB}, {CodeWidth: 9}, {CodeWidth: 24}, {Table: codecs.English}, {Group: 3},
		{LiteralBits: 7}, {Alphabet: codecs.Alphabet{First: 10, Size: 113}, Order: codecs.MSB},
		{CodeWidth: 12, FixedWidth: true, NoClearCode: true, NoStopCode: true},
		{CodeWidth: 9, Order: codecs.MSB, EarlyChange: true, Clear: codecs.ClearFull},
		{CodeWidth: 9, Clear: codecs.ClearNever}, {NoClearCode: true, StopFirst: true, LiteralBits: 7},
	}
}

// skewed returns letters whose counts give a very deep Huffman tree.
func skewed() []byte {
	var b []byte
	for letter, n, next := byte('a'), 1, 1; n < 3000; letter, n, next = letter+1, next, n+next {
		b = append(b, bytes.Repeat([]byte{letter}, n)...)
	}
	return b
}

func decoderSeeds(c codecs.Codec) (seeds [][]byte) {
	for i, o := range variants() {
		p, err := c.Resolve(o)
		if err != nil {
			continue
		}
		texts := [][]byte{[]byte("aardvark"), bytes.Repeat([]byte("z"), 300), prose(1500)}
		if i < 6 {
			texts = append(texts, noise(1, 300))
		}
		if _, ok := c.(codecs.PrefixCodec); ok && i < 6 { // long codewords, and several segments
			texts = append(texts, skewed(), bytes.Repeat([]byte("aaaaaaab"), 2100+i%2*5900))
		}
		for _, raw := range texts {
			seeds = append(seeds, blockBytes(must(c.Encode(nil, raw, p)), len(raw)))
		}
	}
	return seeds
}

// codeTable tries a hostile table of a prefix code on data that is valid for
// every complete code: for some length, a run of zero bits must decode.
func codeTable(data []byte) bool {
	in := input(data)
	p := codecs.Params{Codec: 3, Order: pick(&in, codecs.LSB, codecs.MSB), MaxWidth: 24 - byte(in.below(24))}
	const symbols = 8
	accepted := 0
	for length := range int(p.MaxWidth) + 1 {
		b := codecs.Block{Params: p, Table: in, Data: make([]byte, length)}
		if raw, ok := decodeBlock(b, symbols); ok {
			require(bytes.Count(raw, raw[:1]) == symbols, "one codeword gave several symbols: %q", raw)
			accepted++
		}
	}
	require(accepted <= 1, "the codeword of all zeros has %d lengths", accepted)
	return accepted == 1
}

func codeTableSeeds() (seeds [][]byte) {
	for _, c := range registry.All() {
		if _, ok := c.(codecs.PrefixCodec); ok {
			for _, raw := range [][]byte{[]byte("A"), []byte("ABRACADABRA"), prose(500), skewed(), noise(1, 2000)} {
				b := must(c.Encode(nil, raw, must(c.Resolve(codecs.Options{}))))
				seeds = append(seeds, append([]byte{0, 0}, b.Table...))
			}
		}
	}
	return seeds
}

// codecRoundTrip compresses any text under any options, with and without
// vector kernels.
func codecRoundTrip(data []byte) bool {
	in := input(data)
	c := pick(&in, registry.All()...)
	p := readParams(&in, c.ID())
	o := codecs.Options{
		Level: min(int(p.Level), 7), Order: p.Order, CodeWidth: int(p.MaxWidth), FixedWidth: p.FirstWidth&1 != 0,
		LiteralBits: int(p.FirstWidth >> 1), EarlyChange: p.EarlyChange, NoClearCode: p.ClearCode, NoStopCode: p.StopCode,
		StopFirst: p.StopFirst, Clear: p.Clear, Alphabet: p.Alphabet, Group: int(p.Group), Table: p.Preset,
	}
	p, err := c.Resolve(o)
	if err != nil {
		requireClass(err, codecs.ErrOption)
		return false
	}
	repeat := 1 << in.below(8)
	raw := bytes.Repeat(in, min(repeat, 2*maxInput/max(1, len(in))))
	b, err := c.Encode(nil, raw, p)
	if err != nil {
		requireClass(err, codecs.ErrAlphabet)
		return false
	}
	plainly(func() {
		plain := must(c.Encode(make([]byte, 3, 50), raw, p))
		require(bytes.Equal(blockBytes(b, 0), blockBytes(plain, 0)), "%s: the fast and plain encoders disagree", c.Name())
	})
	got, ok := decodeBlock(b, len(raw))
	require(ok && bytes.Equal(got, raw), "%s: no round trip under %+v", c.Name(), p)
	return true
}

func codecRoundTripSeeds() (seeds [][]byte) {
	for i, c := range registry.All() {
		for _, o := range variants() {
			if _, err := c.Resolve(o); err != nil {
				continue
			}
			p := codecs.Params{
				Level: byte(o.Level), Order: o.Order, MaxWidth: byte(o.CodeWidth), FirstWidth: byte(o.LiteralBits << 1),
				EarlyChange: o.EarlyChange, ClearCode: o.NoClearCode, StopCode: o.NoStopCode, StopFirst: o.StopFirst,
				Clear: o.Clear, Alphabet: o.Alphabet, Group: byte(o.Group), Preset: o.Table,
			}
			seeds = append(seeds, slices.Concat([]byte{byte(i)}, paramBytes(p), []byte{byte(len(seeds))}, prose(200)))
		}
	}
	return seeds
}
