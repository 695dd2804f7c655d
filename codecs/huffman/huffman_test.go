package huffman_test

import (
	"bytes"
	"fmt"
	"log"
	"slices"
	"testing"

	"github.com/klauspost/compress/huff0"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/huffman"
	"github.com/hamper-archive/hamper/codecs/internal/testenv"
)

func Example() {
	var codec huffman.Codec
	params, err := codec.Resolve(codecs.Options{Order: codecs.MSB})
	if err != nil {
		log.Fatal(err)
	}
	block, err := codec.Encode(nil, []byte("ABRACADABRA"), params)
	if err != nil {
		log.Fatal(err)
	}
	text := make([]byte, 11)
	if err := codec.Decode(text, block); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%08b %s\n", block.Data, text)
	// Output: [01001110 10101100 10011100] ABRACADABRA
}

func must(b *testing.B, err error) {
	if err != nil {
		b.Fatal(err)
	}
}

// measure times encode, which returns the compressed size, and then decode.
func measure(b *testing.B, name string, src []byte, encode func(*testing.B) int, decode func(*testing.B, []byte)) {
	b.Run(name+"/encode", func(b *testing.B) {
		b.SetBytes(int64(len(src)))
		size := encode(b)
		for b.Loop() {
			encode(b)
		}
		b.ReportMetric(float64(size), "bytes")
	})
	b.Run(name+"/decode", func(b *testing.B) {
		b.SetBytes(int64(len(src)))
		encode(b)
		dst := make([]byte, len(src))
		decode(b, dst) // so that page faults are not timed
		for b.Loop() {
			decode(b, dst)
		}
		if !bytes.Equal(dst, src) {
			b.Fatal("the text does not come back")
		}
	})
}

// BenchmarkBible compares the codec with huff0. Counting the bytes and building
// the tables are part of the work on both sides.
func BenchmarkBible(b *testing.B) {
	src := testenv.Data(b, "canterbury/bible.txt")
	for _, tt := range []struct {
		name      string
		options   codecs.Options
		blockSize int
	}{
		{"hamper", codecs.Options{}, 4 << 20},
		{"hamper-msb", codecs.Options{Order: codecs.MSB}, 4 << 20},
		{"hamper-24-bits", codecs.Options{CodeWidth: 24}, 4 << 20},
		{"hamper-128K", codecs.Options{}, 128 << 10},
	} {
		var codec huffman.Codec
		params, err := codec.Resolve(tt.options)
		must(b, err)
		parts := slices.Collect(slices.Chunk(src, tt.blockSize))
		blocks := make([]codecs.Block, len(parts))
		measure(b, tt.name, src, func(b *testing.B) (size int) {
			for i, part := range parts {
				blocks[i], err = codec.Encode(blocks[i].Data, part, params)
				must(b, err)
				size += len(blocks[i].Table) + len(blocks[i].Data)
			}
			return size
		}, func(b *testing.B, dst []byte) {
			for i, part := range parts {
				must(b, codec.Decode(dst[i*tt.blockSize:][:len(part)], blocks[i]))
			}
		})
	}

	const blockSize = 128 << 10
	parts := slices.Collect(slices.Chunk(src, blockSize))
	blocks := make([][]byte, len(parts))
	encoder, decoder := &huff0.Scratch{Reuse: huff0.ReusePolicyNone}, new(huff0.Scratch)
	measure(b, "huff0", src, func(b *testing.B) (size int) {
		for i, part := range parts {
			var err error
			encoder.Out = blocks[i]
			blocks[i], _, err = huff0.Compress4X(part, encoder)
			must(b, err)
			size += len(blocks[i])
		}
		return size
	}, func(b *testing.B, dst []byte) {
		for i, part := range parts {
			table, data, err := huff0.ReadTable(blocks[i], decoder)
			must(b, err)
			_, err = table.Decoder().Decompress4X(dst[i*blockSize:][:0:len(part)], data)
			must(b, err)
		}
	})
}
