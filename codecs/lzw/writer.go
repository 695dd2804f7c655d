package lzw

import (
	"errors"
	"io"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/internal/lzwdict"
)

// chunk is the number of bytes that streams take from their input at a time.
const chunk = 64 << 10

var errClosed = errors.New("lzw: the writer is closed")

// A Writer compresses a stream of any length in at most 3 MiB of memory.
type Writer struct {
	w       io.Writer
	encoder encoder
	err     error // sticky
}

// NewWriter returns a Writer of a bare stream in the variety p. The stream
// opens with a clear code if p has one.
//
// If p has no stop code and codes of fewer than 8 bits, padding could be taken
// for codes. Such a stream, and no other, has a 1 bit after its last code.
func NewWriter(w io.Writer, p codecs.Params) (*Writer, error) {
	if err := check(p, codecs.ErrOption); err != nil {
		return nil, err
	}
	return newWriter(w, variety(p), nil), nil
}

func newWriter(w io.Writer, d dialect, header []byte) *Writer {
	z := &Writer{w: w}
	z.encoder.reset(append(make([]byte, 0, 2*chunk), header...), d, lzwdict.Unbounded)
	return z
}

// hasEndBit reports whether a bare stream marks its end with a 1 bit.
func (d *dialect) hasEndBit() bool { return d.Stop == lzwdict.None && d.FirstWidth < 8 }

// Write compresses p. A byte outside the alphabet gives an error that wraps
// [codecs.ErrAlphabet].
func (w *Writer) Write(p []byte) (n int, err error) {
	for w.err == nil && n < len(p) {
		part := p[n:min(len(p), n+chunk)]
		if w.err = w.encoder.write(part); w.err != nil {
			break
		}
		n += len(part)
		if out := w.encoder.bits.out; len(out) >= chunk {
			w.err = w.send(out)
		}
	}
	return n, w.err
}

func (w *Writer) send(out []byte) error {
	w.encoder.bits.out = out[:0]
	n, err := w.w.Write(out)
	if err == nil && n < len(out) {
		return io.ErrShortWrite
	}
	return err
}

// Close ends the stream. It does not close the underlying writer.
func (w *Writer) Close() error {
	if errors.Is(w.err, errClosed) {
		return nil
	}
	if w.err != nil {
		return w.err
	}
	w.encoder.finish()
	if w.encoder.dialect.hasEndBit() {
		w.encoder.bits.put(1, 1)
	}
	if w.err = w.send(w.encoder.bits.padded()); w.err != nil {
		return w.err
	}
	w.err = errClosed
	return nil
}
