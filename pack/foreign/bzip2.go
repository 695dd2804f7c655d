package foreign

import (
	"bufio"
	"compress/bzip2"
	"io"
)

// openBzip2 returns a reader of one stream.
func openBzip2(in *bufio.Reader) io.Reader { return bzip2.NewReader(&bzip2Stream{in: in}) }

// A bzip2Stream gives the bytes of one stream, since the decoder would take
// what follows for another. A stream ends with a mark of 48 bits, a checksum of
// 32, and up to 7 that fill the byte.
type bzip2Stream struct {
	in     *bufio.Reader
	last   uint32 // the latest four bytes
	before uint64 // the eight before them
}

func (s *bzip2Stream) ReadByte() (byte, error) {
	const mark = 0x177245385090
	for fill := range 8 {
		if s.before>>fill&(1<<48-1) == mark {
			return 0, io.EOF
		}
	}
	b, err := s.in.ReadByte()
	if err != nil {
		return 0, unexpected(err)
	}
	s.before, s.last = s.before<<8|uint64(s.last>>24), s.last<<8|uint32(b)
	return b, nil
}

func (s *bzip2Stream) Read(p []byte) (n int, err error) {
	for ; n < len(p); n++ {
		if p[n], err = s.ReadByte(); err != nil {
			break
		}
	}
	return n, err
}
