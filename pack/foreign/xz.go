package foreign

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"github.com/ulikunitz/xz"
	"github.com/ulikunitz/xz/lzma"
)

// An xzStream decodes one stream.
type xzStream struct {
	input   xzInput
	decoder *xz.Reader
}

func openXZ(in *bufio.Reader, maxWindow int64) (_ *xzStream, err error) {
	s := &xzStream{input: xzInput{in: in}}
	s.decoder, err = xz.ReaderConfig{DictCap: int(maxWindow), SingleStream: true}.NewReader(&s.input)
	return s, err
}

func (s *xzStream) Read(p []byte) (int, error) {
	n, err := s.decoder.Read(p)
	if err == nil {
		return n, nil
	}
	if large, ok := errors.AsType[*lzma.ErrDictSize](err); ok {
		return n, &WindowError{uint64(large.HeaderDictSize)}
	}
	switch err.Error() { // the package does not export these errors
	case "xz: unexpected data after stream": // it has checked the footer, and asked for one more byte
		if !s.input.failed {
			_ = s.input.in.UnreadByte() // it has just been read
		}
		return n, io.EOF
	case "xz: unsupported filter count", "xz: invalid filter id":
		return n, fmt.Errorf("a filter other than LZMA2 is an %w; use xz -d", errors.ErrUnsupported)
	}
	return n, unexpected(err)
}

// An xzInput never gives io.EOF, which the decoder would take for the end of
// the stream if it came between two blocks.
type xzInput struct {
	in     *bufio.Reader
	failed bool
}

func (x *xzInput) Read(p []byte) (int, error) {
	n, err := x.in.Read(p)
	if err != nil {
		x.failed, err = true, unexpected(err)
	}
	return n, err
}
