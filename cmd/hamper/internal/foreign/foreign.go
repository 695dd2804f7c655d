// Package foreign recognises and decodes the files of compress, gzip and zstd.
package foreign

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/hamper-archive/hamper/codecs/lzw"
)

// A Format is the name of a foreign format. It is empty for anything else.
type Format string

// The formats that [Detect] knows.
const (
	Compress Format = "compress"
	Gzip     Format = "gzip"
	Zstd     Format = "zstd"
)

// HeadSize is the number of bytes that [Detect] looks at.
const HeadSize = 4

// maxWindow is the largest zstd window accepted. It is the zstd command's own
// limit, and keeps a few bytes from claiming gigabytes.
const maxWindow = 128 << 20

// Detect tells a file's format from its first bytes.
func Detect(head []byte) Format {
	starts := func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }
	switch {
	case starts("\x1f\x9d"):
		return Compress
	case starts("\x1f\x8b\x08"):
		return Gzip
	case starts("\x28\xb5\x2f\xfd"):
		return Zstd
	case len(head) >= 4 && head[0]&0xf0 == 0x50 && string(head[1:4]) == "\x2a\x4d\x18":
		return Zstd // a skippable frame, with which pzstd begins
	}
	return ""
}

// Open returns the decoded contents of r, concatenated members included.
func (f Format) Open(r io.Reader) (io.ReadCloser, error) {
	decoded, err := f.open(r)
	if err != nil {
		return nil, f.explain(err)
	}
	return explained{decoded, f}, nil
}

func (f Format) open(r io.Reader) (io.ReadCloser, error) {
	switch f {
	case Compress:
		z, err := lzw.NewZReader(r)
		return io.NopCloser(z), err
	case Gzip:
		in := bufio.NewReaderSize(r, 64<<10)
		z, err := gzip.NewReader(in)
		if err != nil {
			return nil, err
		}
		z.Multistream(false)
		return io.NopCloser(&members{in: in, z: z}), nil
	case Zstd:
		z, err := zstd.NewReader(r, zstd.WithDecoderMaxWindow(maxWindow))
		if err != nil {
			return nil, err
		}
		return z.IOReadCloser(), nil
	}
	return io.NopCloser(r), nil
}

func (f Format) explain(err error) error {
	switch {
	case f == "":
		return err
	case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, io.EOF):
		return fmt.Errorf("the %s data is cut short", f)
	}
	return fmt.Errorf("cannot decode the %s data: %w", f, err)
}

type explained struct {
	io.ReadCloser
	format Format
}

func (e explained) Read(p []byte) (int, error) {
	n, err := e.ReadCloser.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = e.format.explain(err)
	}
	return n, err
}

// members reads gzip members up to the end of the input or, as gzip does, up
// to the zeros with which a tape or tar pads it.
type members struct {
	in  *bufio.Reader
	z   *gzip.Reader
	err error // sticky
}

func (m *members) Read(p []byte) (n int, err error) {
	for n == 0 && m.err == nil && len(p) > 0 {
		if n, m.err = m.z.Read(p); errors.Is(m.err, io.EOF) {
			m.err = m.next()
		}
	}
	return n, m.err
}

func (m *members) next() error {
	head, err := m.in.Peek(1)
	if err != nil {
		return err
	}
	if head[0] == 0x1f {
		if err := m.z.Reset(m.in); errors.Is(err, io.EOF) {
			return io.ErrUnexpectedEOF
		} else if err != nil {
			return err
		}
		m.z.Multistream(false)
		return nil
	}
	for {
		if b, err := m.in.ReadByte(); err != nil {
			return err
		} else if b != 0 {
			return errors.New("other data follows it")
		}
	}
}
