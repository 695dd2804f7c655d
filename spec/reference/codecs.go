package reference

import (
	"bytes"
	"compress/flate"
	"io"

	"github.com/klauspost/compress/zstd"
)

// parameters are bytes 45 to 55 of a block header.
type parameters struct {
	level, order, firstWidth, maxWidth, switches, clear int
	first, size                                         int // the alphabet
	group, preset                                       int
}

const (
	orderLSB = 1
	orderMSB = 2
)

func (p parameters) hasOrder() bool { return p.order == orderLSB || p.order == orderMSB }

func knownCodec(id byte) bool { return id <= 10 || id == 12 }

var errParameters = corrupt("the codec does not take these parameters")

// DecodeBody decodes the code table and data of one block to its rawLength
// bytes, given bytes 44 to 55 of its header. As in an archive, rawLength must
// be 1 to 2^24. Memory is linear in it.
func DecodeBody(header [12]byte, table, data []byte, rawLength int) ([]byte, error) {
	p := parameters{
		level: int(header[1]), order: int(header[2]), firstWidth: int(header[3]), maxWidth: int(header[4]),
		switches: int(header[5]), clear: int(header[6]), first: int(header[7]), size: int(le.Uint16(header[8:])),
		group: int(header[10]), preset: int(header[11]),
	}
	codec := header[0]
	switch hasTable := codec >= 3 && codec <= 5 || codec == 10; {
	case !knownCodec(codec):
		return nil, unsupported("codec")
	case p.switches > 15:
		return nil, unsupported("switches")
	case rawLength > maxBlock || len(table)+len(data) > maxBlock:
		return nil, limit("size of a block")
	case rawLength < 1:
		return nil, corrupt("raw length 0")
	case len(table) > 0 && !hasTable:
		return nil, corrupt("the codec has no code table")
	}

	var raw []byte
	err := errParameters
	onlyLevel := p == parameters{level: p.level} && p.level <= 9
	switch {
	case codec == 0 && p == parameters{}:
		raw, err = bytes.Clone(data), nil
	case codec == 1 && onlyLevel:
		raw, err = decodeZstd(data, rawLength)
	case codec == 2 && onlyLevel:
		raw, err = decodeDeflate(data, rawLength)
	case codec == 3 || codec == 4 || codec == 5:
		raw, err = decodePrefix(p, codec == 5, table, data, rawLength)
	case codec == 6:
		raw, err = decodeAdaptive(p, (*tree).updateFGK, data, rawLength)
	case codec == 7:
		raw, err = decodeAdaptive(p, (*tree).updateVitter, data, rawLength)
	case codec == 8 && p == parameters{}:
		raw, err = decodeArithmetic(data, rawLength)
	case codec == 9:
		raw, err = decodeLZW(p, data, rawLength)
	case codec == 10:
		raw, err = decodeLZWHuffman(p, table, data, rawLength)
	case codec == 12 && p == parameters{}:
		raw, err = decodeMix(data, rawLength)
	}
	if err != nil {
		return nil, err
	}
	if len(raw) != rawLength {
		return nil, corrupt("the data does not yield the raw length")
	}
	return raw, nil
}

// A bitStream reads data in a packing order. Past the end it gives zeros.
type bitStream struct {
	data  []byte
	order int
	i     int
}

func (s *bitStream) ranOut() bool { return s.i > 8*len(s.data) }

func (s *bitStream) bit() int {
	i := s.i
	s.i++
	switch {
	case s.ranOut():
		return 0
	case s.order == orderLSB:
		return int(s.data[i/8] >> (i % 8) & 1)
	}
	return int(s.data[i/8] >> (7 - i%8) & 1)
}

// code reads a number as LZW packs it.
func (s *bitStream) code(width int) int {
	v := 0
	for i := range width {
		if s.order == orderLSB {
			v |= s.bit() << i
		} else {
			v = v<<1 | s.bit()
		}
	}
	return v
}

var errRanOut = corrupt("the data runs out")

// finish checks that only zero padding is left.
func (s *bitStream) finish() error {
	left := 8*len(s.data) - s.i
	switch {
	case left < 0:
		return errRanOut
	case left >= 8:
		return corrupt("bytes to spare")
	case s.code(left) != 0:
		return corrupt("the padding is not zero")
	}
	return nil
}

func decodeZstd(data []byte, rawLength int) ([]byte, error) {
	var h zstd.Header
	if err := h.Decode(data); err != nil || h.Skippable || h.DictionaryID != 0 || h.WindowSize > 1<<24 ||
		h.HasFCS && h.FrameContentSize != uint64(rawLength) {
		return nil, corrupt("header of the Zstandard frame")
	}
	// The library would go on to a second frame, so find the end of the first.
	end := h.HeaderSize
	for last := false; !last; {
		if end+3 > len(data) {
			return nil, errRanOut
		}
		block := int(le.Uint16(data[end:])) | int(data[end+2])<<16
		size := block >> 3
		if isRLE := block>>1&3 == 1; isRLE {
			size = 1
		}
		end, last = end+3+size, block&1 == 1
	}
	if h.HasCheckSum {
		end += 4
	}
	if end != len(data) {
		return nil, corrupt("the data is not exactly one Zstandard frame")
	}
	d, err := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecodeAllCapLimit(true))
	if err != nil {
		return nil, corrupt(err.Error())
	}
	defer d.Close()
	raw, err := d.DecodeAll(data, make([]byte, 0, rawLength))
	if err != nil {
		return nil, corrupt(err.Error())
	}
	return raw, nil
}

func decodeDeflate(data []byte, rawLength int) ([]byte, error) {
	in := bytes.NewReader(data) // an io.ByteReader, so flate reads no further than it must
	raw, err := io.ReadAll(io.LimitReader(flate.NewReader(in), int64(rawLength)+1))
	if err != nil {
		return nil, corrupt(err.Error())
	}
	if in.Len() > 0 {
		return nil, corrupt("bytes to spare")
	}
	return raw, nil
}
