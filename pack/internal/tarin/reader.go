// Package tarin reads a tar stream as hamper entries. Package archive/tar
// parses the headers; this one adds what that hides or leaves to the caller:
// sparse maps, global pax headers and how the stream ended.
package tarin

import (
	"archive/tar"
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"maps"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/hamper-archive/hamper/format"
)

const (
	blockSize  = 512
	bufferSize = 64 << 10
	maxHeaders = 16 << 20 // bytes of all the headers of one member
	maxGlobals = 1 << 20  // bytes of the global pax records in force
)

// GNU tar's own types of member.
const (
	typeDumpDir     = 'D'
	typeMultiVolume = 'M'
	typeLabel       = 'V'
)

// A Member is a member of the tar stream.
type Member struct {
	format.Entry
	Fault  error // why it cannot be converted; then only Name is valid
	Remark error // what the conversion loses
}

// A Reader reads members and their stored bytes.
type Reader struct {
	in      *bufio.Reader
	headers bytes.Buffer // what archive/tar has read of the current member
	left    int64        // unread bytes of the current member
	padding int64
	globals map[string]string
	started bool

	// Unterminated says, after io.EOF, that there was no end marker.
	Unterminated bool
	// Concatenated says, after io.EOF, that another tar followed the marker.
	Concatenated bool
}

// NewReader reads a tar stream, which gzip, zstd or bzip2 may have compressed.
func NewReader(r io.Reader) (*Reader, error) {
	in := bufio.NewReaderSize(r, bufferSize)
	head, err := in.Peek(10)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	r, err = in, nil
	switch {
	case bytes.HasPrefix(head, []byte("\x1f\x8b\x08")):
		r, err = gzip.NewReader(in)
	case bytes.HasPrefix(head, []byte("\x28\xb5\x2f\xfd")):
		r, err = zstd.NewReader(in, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(128<<20))
	case bytes.HasPrefix(head, []byte("BZh")) && bytes.HasSuffix(head, []byte("1AY&SY")):
		r = bzip2.NewReader(in)
	case bytes.HasPrefix(head, []byte("\xfd7zXZ\x00")):
		err = errors.New("it is compressed by xz; pipe it through xz -dc")
	}
	if err != nil {
		return nil, err
	}
	return &Reader{in: bufio.NewReaderSize(r, bufferSize), globals: map[string]string{}}, nil
}

// Read reads the stored bytes of the current member, without its holes.
func (r *Reader) Read(p []byte) (int, error) {
	if r.left == 0 {
		return 0, io.EOF
	}
	n, err := r.in.Read(p[:min(int64(len(p)), r.left)])
	r.left -= int64(n)
	if errors.Is(err, io.EOF) && r.left > 0 {
		err = errCutShort
	}
	return n, err
}

var errCutShort = fmt.Errorf("the tar stream is cut short: %w", io.ErrUnexpectedEOF)

// Next returns the next member, or io.EOF.
func (r *Reader) Next() (Member, error) {
	for {
		h, err := r.header()
		if err != nil {
			return Member{}, err
		}
		switch h.Typeflag {
		case typeLabel:
		case tar.TypeXGlobalHeader:
			if err := r.setGlobals(h.PAXRecords); err != nil {
				return Member{}, err
			}
		default:
			m := convert(h, r.globals)
			if m.Extents, m.Sparse, err = sparseMap(h, r.headers.Bytes()); err != nil {
				return Member{}, fmt.Errorf("member %q: %w", h.Name, err)
			}
			if m.Sparse {
				var stored int64
				for _, x := range m.Extents {
					stored += x.Length
				}
				r.expect(stored)
			}
			return m, nil
		}
	}
}

func (r *Reader) expect(n int64) { r.left, r.padding = n, -n&(blockSize-1) }

// header has a new tar.Reader parse each header, since the contents are read
// behind its back.
func (r *Reader) header() (*tar.Header, error) {
	for _, n := range [...]int64{r.left, r.padding} {
		if _, err := io.CopyN(io.Discard, r.in, n); errors.Is(err, io.EOF) {
			return nil, errCutShort
		} else if err != nil {
			return nil, err
		}
	}
	r.expect(0)
	r.headers.Reset()
	h, err := tar.NewReader(io.TeeReader(io.LimitReader(r.in, maxHeaders), &r.headers)).Next()
	read, first := r.headers.Bytes(), !r.started
	r.started = true
	switch {
	case err == nil || errors.Is(err, tar.ErrInsecurePath):
	case len(read) == maxHeaders:
		return nil, fmt.Errorf("%w: tar headers of over %d bytes", format.ErrLimit, maxHeaders)
	case first && len(read) <= blockSize && (errors.Is(err, tar.ErrHeader) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) && len(read) == 0):
		return nil, fmt.Errorf("not a tar archive: %w", tar.ErrHeader)
	case errors.Is(err, io.EOF) && len(bytes.Trim(read, "\x00")) == 0:
		r.Unterminated = len(read) == 0
		return nil, r.drain()
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		return nil, errCutShort
	default:
		return nil, err
	}
	if h.Typeflag == tar.TypeXGlobalHeader { // its records have been read
		r.padding = int64(-len(read) & (blockSize - 1))
	} else if h.Typeflag < tar.TypeLink || h.Typeflag > tar.TypeFifo {
		r.expect(h.Size)
	}
	return h, nil
}

// drain reads what follows the end marker, so that a decompressor checks its
// checksum and the writer of a pipe is not cut off.
func (r *Reader) drain() error {
	const magicAt = 257
	for {
		block, err := r.in.Peek(blockSize)
		if err != nil {
			return err
		}
		r.Concatenated = r.Concatenated || bytes.HasPrefix(block[magicAt:], []byte("ustar"))
		_, _ = r.in.Discard(blockSize) // it is in the buffer
	}
}

func (r *Reader) setGlobals(records map[string]string) error {
	maps.Copy(r.globals, records)
	size := 0
	for key, value := range r.globals {
		if value == "" {
			delete(r.globals, key)
		}
		size += len(key) + len(value)
	}
	if size > maxGlobals || len(r.globals) > format.MaxAttributes {
		return fmt.Errorf("%w: global pax headers", format.ErrLimit)
	}
	return nil
}
