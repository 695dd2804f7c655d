package main

import (
	"bytes"
	golzw "compress/lzw"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"time"

	"github.com/klauspost/compress/huff0"
	kplzw "github.com/klauspost/compress/lzw"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/lzw"
	"github.com/hamper-archive/hamper/codecs/registry"
)

// A coder is a codec under test. It keeps what it last encoded.
type coder struct {
	name   string
	bound  target // on hamper's speed against this peer's
	encode func(src []byte) (size int, err error)
	decode func(dst []byte) error
}

// inProcess returns a contender's work for a function.
func inProcess(f func() error) func() (cost, error) {
	return func() (cost, error) {
		start := time.Now()
		err := f()
		return cost{Time: time.Since(start)}, err
	}
}

// raceOnOneCore is race for work that takes milliseconds in this process.
func (b *bench) raceOnOneCore(contenders ...contender) ([]cost, error) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	return b.race(3*b.runs, contenders...)
}

// compareCoders races hamper's codec under the given options against peers.
func (b *bench) compareCoders(o codecs.Options, peers ...coder) error {
	text, err := os.ReadFile(b.paths[bible])
	if err != nil {
		return err
	}
	encoder, err := registry.NewEncoder(o)
	if err != nil {
		return err
	}
	var block codecs.Block
	buf, decoded := make([]byte, 0, 2*len(text)), make([]byte, len(text))
	coders := append([]coder{{
		name: "hamper",
		encode: func(src []byte) (_ int, err error) {
			block, err = encoder.Encode(buf, src)
			return len(block.Table) + len(block.Data), err
		},
		decode: func(dst []byte) error { return registry.Decode(dst, block) },
	}}, peers...)

	var contenders []contender
	sizes := make([]int, len(coders))
	for i, c := range coders {
		contenders = append(contenders, contender{
			work: inProcess(func() (err error) { sizes[i], err = c.encode(text); return err }),
		}, contender{
			[]step{func() error { clear(decoded); return nil }},
			inProcess(func() error { return c.decode(decoded) }),
			[]step{func() error {
				if !bytes.Equal(decoded, text) {
					return fmt.Errorf("%w from %s", errWrongOutput, c.name)
				}
				return nil
			}},
		})
	}
	c, err := b.raceOnOneCore(contenders...)
	if err != nil {
		return err
	}
	for i, peer := range peers {
		b.table.addSpeed("encode", len(text), c[0].Time, peer.name, c[2*i+2].Time, peer.bound)
		b.table.addSpeed("decode", len(text), c[1].Time, peer.name, c[2*i+3].Time, peer.bound)
		b.table.addSize("size", int64(sizes[0]), peer.name, int64(sizes[i+1]), target{})
	}
	return nil
}

func (b *bench) huffman() error {
	var packed []byte
	var ends []int
	writer, reader := &huff0.Scratch{Reuse: huff0.ReusePolicyNone}, new(huff0.Scratch)
	return b.compareCoders(codecs.Options{Codec: "huffman"}, coder{
		name: "klauspost's huff0", bound: atLeast(1.1),
		encode: func(src []byte) (int, error) {
			packed, ends = slices.Grow(packed[:0], 2*len(src)), ends[:0]
			for piece := range slices.Chunk(src, huff0.BlockSizeMax) {
				writer.Out = packed[len(packed):] // so that the append below moves nothing
				out, _, err := huff0.Compress4X(piece, writer)
				if err != nil {
					return 0, err
				}
				packed = append(packed, out...)
				ends = append(ends, len(packed))
			}
			return len(packed), nil
		},
		decode: func(dst []byte) error {
			start := 0
			for i, piece := range slices.Collect(slices.Chunk(dst, huff0.BlockSizeMax)) {
				table, data, err := huff0.ReadTable(packed[start:ends[i]], reader)
				if err != nil {
					return err
				}
				if _, err := table.Decoder().Decompress4X(piece[:0], data); err != nil {
					return err
				}
				start = ends[i]
			}
			return nil
		},
	})
}

// streamCoder makes a coder of a package with streams.
func streamCoder(name string, bound target, writer func(io.Writer) io.WriteCloser, reader func(io.Reader) io.ReadCloser) coder {
	var packed bytes.Buffer
	return coder{
		name: name, bound: bound,
		encode: func(src []byte) (int, error) {
			packed.Reset()
			w := writer(&packed)
			_, err := w.Write(src)
			err = errors.Join(err, w.Close())
			return packed.Len(), err
		},
		decode: func(dst []byte) error {
			r := reader(bytes.NewReader(packed.Bytes()))
			_, err := io.ReadFull(r, dst)
			return errors.Join(err, r.Close())
		},
	}
}

func (b *bench) lzw() error {
	return b.compareCoders(codecs.Options{Codec: "lzw", CodeWidth: 12, Order: codecs.LSB, Clear: codecs.ClearFull},
		streamCoder("klauspost's lzw", atLeast(1.25),
			func(w io.Writer) io.WriteCloser { return kplzw.NewWriter(w, kplzw.LSB, 8) },
			func(r io.Reader) io.ReadCloser { return kplzw.NewReader(r, kplzw.LSB, 8) }),
		streamCoder("Go's compress/lzw", target{},
			func(w io.Writer) io.WriteCloser { return golzw.NewWriter(w, golzw.LSB, 8) },
			func(r io.Reader) io.ReadCloser { return golzw.NewReader(r, golzw.LSB, 8) }),
	)
}

// dotZ times both sides from file to file, and has each decode what the other
// wrote. hamper's side runs in this process, so the time that compress takes
// to start is measured and taken off.
func (b *bench) dotZ() error {
	text, err := os.ReadFile(b.paths[bible])
	if err != nil {
		return err
	}
	var sum uint64
	if err := errors.Join(os.WriteFile(b.path("text"), text, 0o644), b.note("text", &sum)()); err != nil {
		return err
	}
	theirs := func(flags, from, to string) func() (cost, error) {
		j := command("compress -cf " + flags)
		j.Stdin, j.Stdout = from, to
		return func() (cost, error) { return b.do(j) }
	}
	restored := []step{b.same("back", &sum), b.remove("back")}
	c, err := b.raceOnOneCore(
		contender{before: []step{b.remove("*.Z")}, work: b.convert("text", "ours.Z", encodeZ)},
		contender{work: theirs("-b16", "text", "theirs.Z")},
		contender{work: b.convert("theirs.Z", "back", decodeZ), check: restored},
		contender{work: theirs("-d", "ours.Z", "back"), check: restored},
		contender{work: theirs("-b16", "", "")},
	)
	if err != nil {
		return err
	}
	const peer = "compress, less its start-up"
	b.table.addSpeed("encode", len(text), c[0].Time, peer, c[1].Time-c[4].Time, atLeast(1.5))
	b.table.addSpeed("decode", len(text), c[2].Time, peer, c[3].Time-c[4].Time, atLeast(1.5))
	return b.compareSizes("size", "ours.Z", "compress", target{}, "theirs.Z")
}

// convert returns the work of passing one file through f into another.
func (b *bench) convert(from, to string, f func(io.Writer, io.Reader) error) func() (cost, error) {
	return inProcess(func() error {
		in, err := os.Open(b.path(from))
		if err != nil {
			return err
		}
		defer in.Close()
		out, err := os.Create(b.path(to))
		if err != nil {
			return err
		}
		return errors.Join(f(out, in), out.Close())
	})
}

func encodeZ(dst io.Writer, src io.Reader) error {
	w, err := lzw.NewZWriter(dst, 16)
	if err != nil {
		return err
	}
	_, err = io.Copy(w, src)
	return errors.Join(err, w.Close())
}

func decodeZ(dst io.Writer, src io.Reader) error {
	r, err := lzw.NewZReader(src)
	if err != nil {
		return err
	}
	_, err = io.Copy(dst, r)
	return err
}
