package lzw

import (
	"errors"
	"fmt"
	"io"
	"math/bits"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/internal/lzwdict"
)

// ErrNoStopCode takes the place of io.EOF when a stream that should end with a
// stop code ends without one. All of its codes have been decoded by then. Some
// TIFF, PDF and GIF writers leave the code out, but the stream may also have
// been cut short.
var ErrNoStopCode = errors.New("lzw: the stream ends without a stop code")

// A Reader decompresses a stream of any length in about 1 MiB of memory. It
// may read past the stop code, and ignores what it finds there. Faults in the
// stream give errors that wrap [codecs.ErrCorrupt].
type Reader struct {
	decoder decoder
	r       io.Reader
	readErr error  // from r; it takes effect when the input before it is used up
	buf     []byte // has room for any string
	ready   []byte // the part of buf that has not been handed out
	err     error  // sticky; follows ready
}

// NewReader returns a Reader of a bare stream in the variety p. The stream may
// clear its table at any time or never, whatever p.Clear says.
func NewReader(r io.Reader, p codecs.Params) (*Reader, error) {
	if err := check(p, codecs.ErrOption); err != nil {
		return nil, err
	}
	return newReader(r, variety(p)), nil
}

func newReader(r io.Reader, d dialect) *Reader {
	z := &Reader{r: r, buf: make([]byte, 2*lzwdict.MaxString)}
	z.decoder.reset(d)
	z.decoder.bits.in = make([]byte, 0, chunk)
	return z
}

// Read implements [io.Reader].
func (r *Reader) Read(p []byte) (int, error) {
	if len(r.ready) == 0 {
		if len(p) >= lzwdict.MaxString {
			if n := r.fill(p); n > 0 {
				return n, nil
			}
		}
		if r.ready = r.buf[:r.fill(r.buf)]; len(r.ready) == 0 {
			return 0, r.err
		}
	}
	n := copy(p, r.ready)
	r.ready = r.ready[n:]
	return n, nil
}

// WriteTo implements [io.WriterTo].
func (r *Reader) WriteTo(w io.Writer) (total int64, err error) {
	for len(r.ready) > 0 || r.err == nil {
		if len(r.ready) == 0 {
			r.ready = r.buf[:r.fill(r.buf)]
			continue
		}
		n, err := w.Write(r.ready)
		total += int64(n)
		if r.ready = r.ready[n:]; err == nil && len(r.ready) > 0 {
			err = io.ErrShortWrite
		}
		if err != nil {
			return total, err
		}
	}
	if r.err == io.EOF { //nolint:errorlint // only a bare EOF is a clean end
		return total, nil
	}
	return total, r.err
}

// fill decodes into dst, which has room for any string. It returns 0 only when
// r.err is set.
func (r *Reader) fill(dst []byte) (n int) {
	for n == 0 && r.err == nil {
		var why pause
		switch n, why, r.err = r.decoder.decode(dst); {
		case r.err != nil || why == outputFull:
		case why == stopped:
			r.err = io.EOF
		case r.readErr != nil:
			r.err = r.ending()
		case n == 0:
			r.refill()
		}
	}
	return n
}

// refill drops the input that is used up and reads more.
func (r *Reader) refill() {
	u := &r.decoder.bits
	used := min(int(u.pos/8), len(u.in))
	u.in = u.in[:copy(u.in, u.in[used:])]
	u.pos -= 8 * int64(used)
	n := 0
	for tries := 0; n == 0 && r.readErr == nil; tries++ {
		if n, r.readErr = r.r.Read(u.in[len(u.in):cap(u.in)]); n == 0 && r.readErr == nil && tries == 100 {
			r.readErr = io.ErrNoProgress
		}
	}
	u.in = u.in[:len(u.in)+n]
	u.end = 8 * int64(len(u.in))
	if !r.decoder.dialect.hasEndBit() {
		return
	}
	// The last byte so far may hold the end bit, so it waits for what follows.
	u.end -= 8
	if r.readErr != io.EOF { //nolint:errorlint // Read returns a bare EOF
		return
	}
	if len(u.in) == 0 || u.in[len(u.in)-1] == 0 {
		r.readErr = errCutShort("its end bit is missing")
	} else if last := u.in[len(u.in)-1]; u.msb {
		u.end += int64(7 - bits.TrailingZeros8(last))
	} else {
		u.end += int64(bits.Len8(last) - 1)
	}
}

// ending says what the end of the input means.
func (r *Reader) ending() error {
	d := &r.decoder
	switch left := d.bits.left(); {
	case r.readErr != io.EOF: //nolint:errorlint // Read returns a bare EOF
		return r.readErr
	case d.dialect.Stop != lzwdict.None:
		return ErrNoStopCode
	case left >= 8 || left > 0 && d.dialect.hasEndBit():
		return errCutShort("it ends inside a code")
	}
	return io.EOF
}

func errCutShort(sign string) error {
	return fmt.Errorf("lzw: %w: the stream is cut short: %s (%w)", codecs.ErrCorrupt, sign, io.ErrUnexpectedEOF)
}
