// Package foreign recognises and decodes the files of other compressors:
// compress, gzip, bzip2, xz and zstd.
//
// A file may have several members of one format, with zeros between and after
// them, as tapes and tar leave. A .Z file has no mark at its end, so all of it
// is taken for one member.
package foreign

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/hamper-archive/hamper/codecs/lzw"
)

// A Format is the name of a compressor's format. It is empty for anything else.
type Format string

// The formats that [Detect] knows.
const (
	Compress Format = "compress"
	Gzip     Format = "gzip"
	Bzip2    Format = "bzip2"
	XZ       Format = "xz"
	Zstd     Format = "zstd"
)

// HeadSize is the number of bytes that [Detect] looks at.
const HeadSize = 10

// Detect tells a file's format from its first bytes.
func Detect(head []byte) Format {
	has := func(at int, magic string) bool { return len(head) >= at && bytes.HasPrefix(head[at:], []byte(magic)) }
	switch {
	case has(0, lzw.ZMagic):
		return Compress
	case has(0, "\x1f\x8b\x08"):
		return Gzip
	case has(0, "BZh") && (has(4, "1AY&SY") || has(4, "\x17\x72\x45\x38\x50\x90")):
		return Bzip2
	case has(0, "\xfd7zXZ\x00"):
		return XZ
	case has(0, "\x28\xb5\x2f\xfd"), has(1, "\x2a\x4d\x18") && head[0]&0xf0 == 0x50: // or a skippable frame
		return Zstd
	}
	return ""
}

// ErrTrailing takes the place of [io.EOF] if other bytes follow the last member.
// All that was read before it is whole.
var ErrTrailing = errors.New("other data follows the compressed data")

var errCutShort = errors.New("cut short")

// A WindowError says that a member needs more than [Options.MaxWindow].
type WindowError struct{ Need uint64 }

func (e *WindowError) Error() string {
	return fmt.Sprintf("it needs a window of %d MiB", (e.Need-1)>>20+1)
}

// Options adjust [Format.Open].
type Options struct {
	// MaxWindow is the most memory that zstd or xz data may claim for what has
	// been decoded. The default is 128 MiB, as for the zstd command.
	MaxWindow int64
	// Concurrent lets another goroutine read ahead. Close waits for its Read.
	Concurrent bool
}

// Open returns the decoded contents of r. The empty Format decodes nothing.
func (f Format) Open(r io.Reader, o Options) (io.ReadCloser, error) {
	if f == "" {
		return io.NopCloser(r), nil
	}
	z := &reader{format: f, options: o.resolved(), source: source{r: r}}
	z.in = bufio.NewReaderSize(&z.source, 64<<10)
	return z.start()
}

// Reopen is like Open, but closes old, which may be nil. If Open gave that for
// the same Format and Options, its memory is used again.
func (f Format) Reopen(old io.ReadCloser, r io.Reader, o Options) (io.ReadCloser, error) {
	z, ok := old.(*reader)
	if !ok || z.format != f || z.options != o.resolved() || o.Concurrent {
		if old != nil {
			_ = old.Close() // its errors have come from Read
		}
		return f.Open(r, o)
	}
	z.source, z.err = source{r: r}, nil
	z.in.Reset(&z.source)
	return z.start()
}

func (o Options) resolved() Options {
	const largest = min(math.MaxInt/2, 1<<32-1) // that the decoders take
	o.MaxWindow = min(max(cmp.Or(o.MaxWindow, 128<<20), 4<<10), largest)
	return o
}

// A source repeats its first error, which a buffer or a decoder may swallow.
type source struct {
	r   io.Reader
	err error
}

func (s *source) Read(p []byte) (n int, _ error) {
	if s.err == nil {
		n, s.err = s.r.Read(p)
	}
	return n, s.err
}

// A reader goes from member to member.
type reader struct {
	format  Format
	options Options
	source  source
	in      *bufio.Reader
	member  io.Reader // it reads no byte of in beyond its own
	release func()    // may be nil
	err     error
}

func (z *reader) start() (io.ReadCloser, error) {
	if err := z.open(); err != nil {
		_ = z.Close() // it cannot fail
		return nil, z.explain(err)
	}
	return z, nil
}

func (z *reader) open() (err error) {
	switch z.format {
	case Compress:
		z.member, err = lzw.NewZReader(z.in)
	case Gzip:
		reuse, _ := z.member.(*gzipMember)
		z.member, err = openGzip(z.in, reuse)
	case Bzip2:
		z.member = openBzip2(z.in)
	case XZ:
		z.member, err = openXZ(z.in, z.options.MaxWindow)
	case Zstd:
		err = z.openZstd()
	default:
		err = errors.ErrUnsupported
	}
	return err
}

func (z *reader) Read(p []byte) (n int, err error) {
	for n == 0 && z.err == nil && len(p) > 0 {
		if n, err = z.member.Read(p); err == io.EOF { //nolint:errorlint // only io.EOF itself is a clean end
			if z.err = z.next(); z.err != nil {
				break
			}
			err = z.open()
		}
		if err != nil {
			z.err = z.explain(err)
		}
	}
	return n, z.err
}

// next steps over zeros, and returns nil if another member follows.
func (z *reader) next() error {
	for {
		head, err := z.in.Peek(HeadSize)
		switch {
		case len(head) == 0 || err != nil && !errors.Is(err, io.EOF):
			return err
		case head[0] == 0:
			held, _ := z.in.Peek(z.in.Buffered())
			_, _ = z.in.Discard(len(held) - len(bytes.TrimLeft(held, "\x00"))) // they are in the buffer
		case Detect(head) == z.format:
			return nil
		default:
			return ErrTrailing
		}
	}
}

func (z *reader) explain(err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) || errors.Is(err, errCutShort) {
		return fmt.Errorf("the %s data is %w", z.format, errCutShort)
	}
	return fmt.Errorf("cannot decode the %s data: %w", z.format, err)
}

func (z *reader) Close() error {
	if z.release != nil {
		z.release()
	}
	return nil
}

// unexpected is for an error inside a member, where the input may not end.
func unexpected(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}
