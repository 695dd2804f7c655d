// Package zipin reads a zip archive as hamper entries. Package archive/zip parses
// the directory; this one adds what that leaves to the caller: the encoding of
// names, owners, time zones, symlinks and more methods of compression.
package zipin

import (
	"archive/zip"
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"slices"

	"github.com/klauspost/compress/flate"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/pack/foreign"
	"github.com/hamper-archive/hamper/pack/internal/member"
)

// A Reader reads members, in the order of the directory, and their contents.
type Reader struct {
	// Comment is the archive's own.
	Comment string

	files     []*zip.File // after the current one
	maxWindow int64
	buffer    *bufio.Reader
	// A decoder serves many members, since each may claim a large window.
	inflate io.Reader
	others  map[foreign.Format]io.ReadCloser

	file    *zip.File
	decoded io.Reader // nil until the file is read
	left    uint64
	sum     uint32
}

// NewReader reads the directory of the size bytes of r. maxWindow is as in
// package foreign. The Reader must be closed.
func NewReader(r io.ReaderAt, size, maxWindow int64) (*Reader, error) {
	z, err := zip.NewReader(r, size)
	if errors.Is(err, zip.ErrFormat) || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, fmt.Errorf("not a zip archive, or not the whole of one: %w", zip.ErrFormat)
	} else if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, err
	}
	if err := checkOverlap(z.File); err != nil {
		return nil, err
	}
	return &Reader{
		Comment: z.Comment, files: z.File, maxWindow: maxWindow,
		buffer: bufio.NewReaderSize(nil, 64<<10), others: map[foreign.Format]io.ReadCloser{},
	}, nil
}

// checkOverlap refuses members that share their bytes, by which a small archive
// could stand for one of any size.
func checkOverlap(files []*zip.File) error {
	type span struct {
		start int64
		file  *zip.File
	}
	var spans []span
	for _, f := range files {
		if start, err := f.DataOffset(); err == nil && f.CompressedSize64 > 0 { // an error comes again when it is read
			spans = append(spans, span{start, f})
		}
	}
	slices.SortStableFunc(spans, func(a, b span) int { return cmp.Compare(a.start, b.start) })
	for i := 1; i < len(spans); i++ {
		if a, b := spans[i-1], spans[i]; uint64(b.start-a.start) < a.file.CompressedSize64 {
			return fmt.Errorf("%w: members %.200q and %.200q overlap", zip.ErrFormat, a.file.Name, b.file.Name)
		}
	}
	return nil
}

// Next returns the next member, or io.EOF.
func (r *Reader) Next() (member.Member, error) {
	r.decoded = nil
	if len(r.files) == 0 {
		return member.Member{}, io.EOF
	}
	r.file, r.files = r.files[0], r.files[1:]
	r.left, r.sum = r.file.UncompressedSize64, 0
	m := convert(&r.file.FileHeader)
	const encrypted = 1
	switch {
	case m.Type == format.TypeDir:
		if r.left > 0 {
			m.Remark(fmt.Errorf("it is a directory, and its %d bytes of data are left out", r.left))
		}
	case r.file.Flags&encrypted != 0:
		m.Fault = errors.New("it is encrypted")
	case r.left > math.MaxInt64 || r.file.CompressedSize64 > math.MaxInt64 || m.Type == format.TypeSymlink && r.left > format.MaxNameLength:
		m.Fault = fmt.Errorf("%w: size %d", format.ErrLimit, r.left)
	case m.Type == format.TypeSymlink:
		target, err := io.ReadAll(r)
		m.Link, m.Fault = string(target), err
	default:
		m.Size = int64(r.left)
	}
	return m, nil
}

// Close releases the decoders.
func (r *Reader) Close() {
	for _, decoder := range r.others {
		if decoder != nil {
			_ = decoder.Close() // its errors have come from Read
		}
	}
}

// Read gives io.EOF only if the member has its size and its checksum.
func (r *Reader) Read(p []byte) (n int, err error) {
	if r.decoded == nil {
		if r.decoded, err = r.open(); err != nil {
			return 0, err
		}
	}
	n, err = r.decoded.Read(p)
	if uint64(n) > r.left {
		return 0, errors.New("it is longer than the zip directory says")
	}
	r.left, r.sum = r.left-uint64(n), crc32.Update(r.sum, crc32.IEEETable, p[:n])
	if errors.Is(err, io.EOF) && (r.left > 0 || r.sum != r.file.CRC32) {
		err = zip.ErrChecksum
	}
	return n, err
}

func (r *Reader) open() (io.Reader, error) {
	raw, err := r.file.OpenRaw()
	if errors.Is(err, io.EOF) {
		return nil, io.ErrUnexpectedEOF
	} else if err != nil {
		return nil, err
	}
	var compressor foreign.Format
	switch method := r.file.Method; {
	case method == zip.Store || r.file.CompressedSize64 == 0:
	case method == zip.Deflate:
		if r.buffer.Reset(raw); r.inflate == nil {
			r.inflate = flate.NewReader(r.buffer)
			return r.inflate, nil
		}
		return r.inflate, r.inflate.(flate.Resetter).Reset(r.buffer, nil)
	case method == 12:
		compressor = foreign.Bzip2
	case method == 20 || method == 93:
		compressor = foreign.Zstd
	case method == 95:
		compressor = foreign.XZ
	default:
		name := map[uint16]string{1: " (shrink)", 6: " (implode)", 9: " (Deflate64)", 14: " (LZMA)", 98: " (PPMd)"}[method]
		return nil, fmt.Errorf("hamper does not decode zip method %d%s", method, name)
	}
	r.others[compressor], err = compressor.Reopen(r.others[compressor], raw, foreign.Options{MaxWindow: r.maxWindow})
	return r.others[compressor], err
}
