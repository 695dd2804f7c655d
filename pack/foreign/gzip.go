package foreign

import (
	"bufio"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/gzip"
)

// A gzipMember is a member as in RFC 1952. The libraries' readers refuse a name
// or a comment of 512 bytes, so its header is read here.
type gzipMember struct {
	in        *bufio.Reader
	inflate   io.Reader
	sum, size uint32
}

// openGzip reads a header. It takes over the memory of m, if that is not nil.
func openGzip(in *bufio.Reader, m *gzipMember) (*gzipMember, error) {
	if err := skipGzipHeader(in); err != nil {
		return nil, unexpected(err)
	}
	if m == nil {
		return &gzipMember{in: in, inflate: flate.NewReader(in)}, nil
	}
	m.sum, m.size = 0, 0
	return m, m.inflate.(flate.Resetter).Reset(in, nil)
}

func skipGzipHeader(in *bufio.Reader) error {
	const hasSum, hasExtra, hasName, hasComment, reserved = 0x02, 0x04, 0x08, 0x10, 0xe0
	sum := crc32.NewIEEE()
	summed := io.TeeReader(in, sum)
	var field [10]byte
	if _, err := io.ReadFull(summed, field[:]); err != nil {
		return err
	}
	flags := field[3]
	if Detect(field[:]) != Gzip || flags&reserved != 0 {
		return gzip.ErrHeader
	}
	if flags&hasExtra != 0 {
		if _, err := io.ReadFull(summed, field[:2]); err != nil {
			return err
		}
		if _, err := io.CopyN(io.Discard, summed, int64(binary.LittleEndian.Uint16(field[:]))); err != nil {
			return err
		}
	}
	for _, flag := range [...]byte{hasName, hasComment} {
		for more := flags&flag != 0; more; {
			part, err := in.ReadSlice(0)
			if more = errors.Is(err, bufio.ErrBufferFull); err != nil && !more {
				return err
			}
			sum.Write(part)
		}
	}
	if flags&hasSum != 0 {
		if _, err := io.ReadFull(in, field[:2]); err != nil {
			return err
		}
		if binary.LittleEndian.Uint16(field[:]) != uint16(sum.Sum32()) {
			return gzip.ErrHeader
		}
	}
	return nil
}

func (m *gzipMember) Read(p []byte) (int, error) {
	n, err := m.inflate.Read(p)
	m.sum, m.size = crc32.Update(m.sum, crc32.IEEETable, p[:n]), m.size+uint32(n)
	if err != io.EOF {
		return n, err
	}
	var trailer [8]byte
	if _, err := io.ReadFull(m.in, trailer[:]); err != nil {
		return n, unexpected(err)
	}
	if binary.LittleEndian.Uint64(trailer[:]) != uint64(m.size)<<32|uint64(m.sum) {
		return n, gzip.ErrChecksum
	}
	return n, io.EOF
}
