package lzw

import (
	"bytes"
	"errors"
	"io"
	"math/bits"
	"testing"
	"testing/iotest"

	"github.com/hamper-archive/hamper/codecs"
)

func TestReaderContract(t *testing.T) {
	p := resolve(t, codecs.Options{})
	src := sample(1, 300000, p.Alphabet)
	stream := writeStream(t, src, p)
	r, err := NewReader(bytes.NewReader(append(stream, "ignored"...)), p)
	if err == nil {
		err = iotest.TestReader(r, src)
	}
	if err != nil {
		t.Fatal(err)
	}
	broken := errors.New("broken")
	got, err := readStream(io.MultiReader(bytes.NewReader(stream[:5000]), iotest.ErrReader(broken)), p)
	if !errors.Is(err, broken) || len(got) < 4000 || !bytes.HasPrefix(src, got) {
		t.Errorf("failing input: %d bytes, %v", len(got), err)
	}
	if _, err := NewReader(nil, codecs.Params{}); !errors.Is(err, codecs.ErrOption) {
		t.Errorf("no parameters: %v", err)
	}
}

func TestWriterErrorsStick(t *testing.T) {
	p := resolve(t, codecs.Options{LiteralBits: 7})
	r, pipe := io.Pipe()
	r.Close()
	for want, src := range map[error][]byte{io.ErrClosedPipe: sample(1, 1<<20, p.Alphabet), codecs.ErrAlphabet: {0x80}} {
		w, err := NewWriter(pipe, p)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := w.Write(src); !errors.Is(err, want) || !errors.Is(w.Close(), want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}

func TestEndBit(t *testing.T) {
	p := resolve(t, codecs.Options{LiteralBits: 2, NoClearCode: true, NoStopCode: true, Order: codecs.MSB})
	same(t, "stream", writeStream(t, []byte{3}, p), nil, []byte{0b011_1_0000})
	for _, stream := range [][]byte{nil, {0b011_00000}, {0b011_01000}} {
		if _, err := readStream(bytes.NewReader(stream), p); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("%08b: got %v", stream, err)
		}
	}
}

type counter int64

func (c *counter) Write(p []byte) (int, error) {
	*c += counter(len(p))
	return len(p), nil
}

// Each code is one byte longer than the last, up to the longest string that
// any table can hold: 2 GiB from 120 KiB.
func TestLongestStrings(t *testing.T) {
	p := resolve(t, codecs.Options{Alphabet: codecs.Alphabet{Size: 2}, NoClearCode: true, NoStopCode: true})
	var s bitString
	s.put(1, 2)
	for code := 2; code < 1<<16; code++ {
		s.put(code, bits.Len(uint(code)))
	}
	s.put(1<<16-1, 16)
	s.put(1, 1)
	r, err := NewReader(bytes.NewReader(s.data), p)
	if err != nil {
		t.Fatal(err)
	}
	var size counter
	if _, err := r.WriteTo(&size); err != nil || size != 65535*65536/2+65535 {
		t.Errorf("got %d bytes, %v", size, err)
	}
}
