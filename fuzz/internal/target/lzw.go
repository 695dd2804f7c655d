package target

import (
	"bytes"
	stdlzw "compress/lzw"
	"errors"
	"io"
	"testing/iotest"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/lzw"
)

// drain reads r to its end, or to maxOutput with a nil error.
func drain(r io.Reader) ([]byte, error) { return io.ReadAll(io.LimitReader(r, maxOutput)) }

func writeAll(w io.WriteCloser, data []byte) {
	must(w.Write(data))
	succeed(w.Close())
}

// drainTwice reads a stream whole and byte by byte, which must make no difference.
func drainTwice(data []byte, open func(io.Reader) (*lzw.Reader, error)) ([]byte, error) {
	r, err := open(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	out, err := drain(r)
	if len(out) < maxOutput {
		var slow bytes.Buffer
		_, slowErr := must(open(iotest.OneByteReader(bytes.NewReader(data)))).WriteTo(&slow)
		require(bytes.Equal(out, slow.Bytes()) && (err == nil) == (slowErr == nil), "the size of reads matters: %v, then %v", err, slowErr)
	}
	return out, err
}

func dotZ(data []byte) bool {
	out, err := drainTwice(data, lzw.NewZReader)
	if err != nil {
		requireClass(err, codecs.ErrCorrupt)
		return false
	}
	out = out[:min(len(out), maxInput)]
	again := must(drain(must(lzw.NewZReader(bytes.NewReader(compressZ(out, int(data[2]&31)))))))
	require(bytes.Equal(again, out), "no round trip through .Z")
	return true
}

func compressZ(raw []byte, width int) []byte {
	var z bytes.Buffer
	writeAll(must(lzw.NewZWriter(&z, width)), raw)
	return z.Bytes()
}

func dotZSeeds() [][]byte {
	changing := append(append(prose(12000), noise(1, 2000)...), bytes.Repeat([]byte("x"), 12000)...)
	return [][]byte{compressZ(nil, 16), compressZ(prose(100), 16), compressZ(prose(3000), 12), compressZ(changing, 9), compressZ(noise(2, 900), 10)}
}

// lzwStream reads a bare stream in any variety. In that of GIF, it must agree
// with compress/lzw.
func lzwStream(data []byte) bool {
	in := input(data)
	p := readParams(&in, lzw.Codec{}.ID())
	out, err := drainTwice(in, func(r io.Reader) (*lzw.Reader, error) { return lzw.NewReader(r, p) })
	requireClass(err, codecs.ErrOption, codecs.ErrCorrupt, lzw.ErrNoStopCode)
	if errors.Is(err, codecs.ErrOption) {
		return false
	}
	if gif, _ := (lzw.Codec{}).Resolve(gifOptions(p.Order)); p == gif && err == nil {
		std, stdErr := drain(stdlzw.NewReader(bytes.NewReader(in), stdlzw.Order(p.Order-codecs.LSB), 8))
		require(stdErr == nil && bytes.Equal(std, out), "compress/lzw disagrees: %v", stdErr)
	}
	out = out[:min(len(out), maxInput)]
	again := must(drain(must(lzw.NewReader(bytes.NewReader(compressLZW(out, p)), p))))
	require(bytes.Equal(again, out), "no round trip under %+v", p)
	return err == nil
}

func gifOptions(order codecs.Order) codecs.Options {
	return codecs.Options{CodeWidth: 12, Clear: codecs.ClearFull, Order: order}
}

func compressLZW(raw []byte, p codecs.Params) []byte {
	var stream bytes.Buffer
	writeAll(must(lzw.NewWriter(&stream, p)), raw)
	return stream.Bytes()
}

func lzwStreamSeeds() (seeds [][]byte) {
	add := func(o codecs.Options, raw []byte) {
		if p, err := (lzw.Codec{}).Resolve(o); err == nil {
			seeds = append(seeds, append(paramBytes(p), compressLZW(raw, p)...))
		}
	}
	for _, o := range variants() {
		add(o, prose(2000))
	}
	add(gifOptions(codecs.LSB), noise(1, 4200))
	add(gifOptions(codecs.MSB), prose(300))
	add(codecs.Options{LiteralBits: 2, CodeWidth: 5, NoStopCode: true}, bytes.Repeat([]byte{0, 1, 1, 3, 2}, 40))
	return seeds
}
