package registry

import (
	"bytes"
	"slices"
	"testing"

	"github.com/hamper-archive/hamper/codecs"
)

func TestTheStartOfABlockDecodesRightly(t *testing.T) {
	all := []codecs.Options{{Codec: "huffman", Order: codecs.MSB}, {Codec: "huffman", Table: codecs.English}, {Codec: "zstd", Level: 6},
		{Codec: "lzw", CodeWidth: 9, NoStopCode: true}, {Codec: "lzw-huffman", CodeWidth: 9, Clear: codecs.ClearFull}}
	for _, c := range list {
		if _, ok := c.(codecs.StartDecoder); ok {
			all = append(all, codecs.Options{Codec: c.Name()})
		}
	}
	if len(all) < 15 {
		t.Errorf("only %d ways to encode", len(all))
	}
	for _, o := range all {
		long, cuts := 40_000, 12
		if o.Codec == "zstd" {
			long = 600_000
		}
		for _, src := range [][]byte{slices.Concat(text(300), noise(1, 30)), text(long)} {
			b := roundTrip(t, o, src)
			data, n, dst := b.Data, 0, make([]byte, len(src))
			for cut := 0; cut < len(data); cut += 1 + len(data)/cuts*(len(src)/long) {
				b.Data = data[:cut:cut]
				before := n
				if n = DecodeStart(dst, b); n < before || !bytes.Equal(dst[:n], src[:n]) {
					t.Fatalf("%+v: %d of %d bytes give %d, which are wrong or fewer than %d", o, cut, len(data), n, before)
				}
			}
			if len(src) == long && n < len(src)*2/3 {
				t.Errorf("%+v: most of the data gives only %d of %d bytes", o, n, len(src))
			}
		}
	}
}

func TestABlockThatHardlyShrinksIsStored(t *testing.T) {
	for zeros, stored := range map[int]bool{750: true, 1250: false} {
		src := slices.Concat(make([]byte, zeros), noise(1, 50_000-zeros))
		if b := roundTrip(t, codecs.Options{}, src); (size(b) == len(src)) != stored {
			t.Errorf("%d bytes with %d zeros take %d", len(src), zeros, size(b))
		}
	}
}
