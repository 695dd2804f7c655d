package bare

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/zstd"

	"github.com/hamper-archive/hamper/codecs"
	deflatecodec "github.com/hamper-archive/hamper/codecs/deflate"
	"github.com/hamper-archive/hamper/codecs/lzw"
	zstdcodec "github.com/hamper-archive/hamper/codecs/zstd"
)

// compress copies r to z, and ends the stream only if all went well.
func compress(z io.WriteCloser, r io.Reader) error {
	if _, err := io.Copy(z, r); err != nil {
		return err
	}
	return z.Close()
}

var errCutShort = fmt.Errorf("%w: the stream is cut short", codecs.ErrCorrupt)

// cutShort turns the end of the input, where more must follow, into errCutShort.
func cutShort(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errCutShort
	}
	return err
}

// expectEnd returns an error unless r is used up.
func expectEnd(r *bufio.Reader) error {
	switch _, err := r.Peek(1); {
	case err == nil:
		return fmt.Errorf("%w: bytes follow the end of the stream", codecs.ErrCorrupt)
	case !errors.Is(err, io.EOF):
		return err
	}
	return nil
}

// lzwStream is the LZW of GIF, TIFF and PDF, or any other variety.
type lzwStream codecs.Params

func newLZW(o codecs.Options) (stream, error) {
	o.CodeWidth = cmp.Or(o.CodeWidth, 12)
	if !o.NoClearCode {
		// Many readers, qpdf for one, refuse codes after the table is full.
		o.Clear = cmp.Or(o.Clear, codecs.ClearFull)
	}
	p, err := lzw.Codec{}.Resolve(o)
	return lzwStream(p), err
}

func (s lzwStream) encode(w io.Writer, r io.Reader) error {
	z, err := lzw.NewWriter(w, codecs.Params(s))
	if err != nil {
		return err
	}
	return compress(z, r)
}

func (s lzwStream) decode(w io.Writer, r *bufio.Reader) error {
	z, err := lzw.NewReader(r, codecs.Params(s))
	if err == nil {
		_, err = z.WriteTo(w)
	}
	return err
}

// zstdStream is a .zst file (RFC 8878).
type zstdStream struct{ effort zstd.EncoderLevel }

func newZstd(o codecs.Options) (stream, error) {
	p, err := zstdcodec.Codec{}.Resolve(o)
	if p.Level >= 8 {
		return zstdStream{zstd.SpeedBestCompression}, err
	}
	return zstdStream{zstd.EncoderLevelFromZstd(int(p.Level))}, err
}

func (s zstdStream) encode(w io.Writer, r io.Reader) error {
	z, err := zstd.NewWriter(w, zstd.WithEncoderLevel(s.effort), zstd.WithZeroFrames(true))
	if err != nil {
		return err
	}
	return compress(z, r)
}

func (zstdStream) decode(w io.Writer, r *bufio.Reader) error {
	if _, err := r.Peek(1); err != nil {
		return fmt.Errorf("zstd: %w", cutShort(err))
	}
	const maxWindow = 128 << 20 // as in the zstd program
	z, err := zstd.NewReader(r, zstd.WithDecoderMaxWindow(maxWindow))
	if err != nil {
		return err
	}
	defer z.Close()
	if _, err := z.WriteTo(w); errors.Is(err, zstd.ErrMagicMismatch) {
		return fmt.Errorf("zstd: %w: no frame begins here", codecs.ErrCorrupt)
	} else if err != nil {
		return fmt.Errorf("zstd: %w", cutShort(err))
	}
	return nil
}

// deflateStream is raw DEFLATE (RFC 1951).
type deflateStream struct{ level int }

func newDeflate(o codecs.Options) (stream, error) {
	p, err := deflatecodec.Codec{}.Resolve(o)
	return deflateStream{int(p.Level)}, err
}

func (s deflateStream) encode(w io.Writer, r io.Reader) error {
	out := bufio.NewWriterSize(w, 64<<10) // flate writes a few hundred bytes at a time
	z, err := flate.NewWriter(out, s.level)
	if err != nil {
		return err
	}
	if err := compress(z, r); err != nil {
		return err
	}
	return out.Flush()
}

func (deflateStream) decode(w io.Writer, r *bufio.Reader) error {
	var fault flate.CorruptInputError
	if _, err := io.Copy(w, flate.NewReader(r)); errors.As(err, &fault) {
		return fmt.Errorf("deflate: %w before offset %d", codecs.ErrCorrupt, int64(fault))
	} else if err != nil {
		return fmt.Errorf("deflate: %w", cutShort(err))
	}
	return expectEnd(r)
}
