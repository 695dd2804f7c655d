package bare

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/registry"
)

// A framed stream serves the codecs that have no stream of their own in the
// outside world. It is any number of frames and then one zero byte. A frame is
//
//	uvarint  raw length, 1 to frameSize
//	byte     codec id
//	uvarint  size of the code table
//	uvarint  size of the data
//	         the table, then the data
//	uint32   the low half of the XXH64 of all raw bytes so far, little-endian
type framed struct {
	compress func(buf, src []byte) (codecs.Block, error)
	params   map[codecs.ID]codecs.Params // of the codecs that a frame may name
}

const (
	frameSize = 4 << 20
	maxTable  = 64 << 10
	maxData   = 8 * frameSize // no codec expands its input that much
)

func newFramed(o codecs.Options) (stream, error) {
	if o.Codec == "best" {
		return newBest(o)
	}
	codec, err := registry.ByName(o.Codec)
	if err != nil {
		return nil, err
	}
	p, err := codec.Resolve(o)
	return framed{
		compress: func(buf, src []byte) (codecs.Block, error) { return codec.Encode(buf, src, p) },
		params:   map[codecs.ID]codecs.Params{codec.ID(): p},
	}, err
}

// newBest relies on "best" varying only the level, which decoding ignores.
func newBest(o codecs.Options) (stream, error) {
	encoder, err := registry.NewEncoder(o)
	if err != nil {
		return nil, err
	}
	s := framed{compress: encoder.Encode, params: map[codecs.ID]codecs.Params{}}
	for _, codec := range registry.All() {
		if s.params[codec.ID()], err = codec.Resolve(codecs.Options{}); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (s framed) encode(w io.Writer, r io.Reader) error {
	raw, buf := make([]byte, frameSize), make([]byte, 0, frameSize+1024)
	var frame []byte
	sum := xxhash.New()
	for offset, last := int64(0), false; !last; offset += frameSize {
		n, err := io.ReadFull(r, raw)
		if last = errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF); err != nil && !last {
			return err
		}
		if n == 0 {
			break
		}
		b, err := s.compress(buf, raw[:n])
		if err != nil {
			return at(offset, err)
		}
		_, _ = sum.Write(raw[:n])
		frame = append(binary.AppendUvarint(frame[:0], uint64(n)), byte(b.Params.Codec))
		frame = binary.AppendUvarint(frame, uint64(len(b.Table)))
		frame = binary.AppendUvarint(frame, uint64(len(b.Data)))
		frame = append(append(frame, b.Table...), b.Data...)
		frame = binary.LittleEndian.AppendUint32(frame, uint32(sum.Sum64()))
		if _, err := w.Write(frame); err != nil {
			return err
		}
	}
	_, err := w.Write([]byte{0})
	return err
}

// at says which frame an error concerns, unless it is the first.
func at(offset int64, err error) error {
	if offset == 0 {
		return err
	}
	return fmt.Errorf("in the frame from raw byte %d on: %w", offset, err)
}

func (s framed) decode(w io.Writer, r *bufio.Reader) error {
	d := frameReader{params: s.params, r: r, sum: xxhash.New()}
	for offset := int64(0); ; offset += int64(len(d.raw)) {
		if err := d.next(); err != nil {
			return at(offset, cutShort(err))
		}
		if len(d.raw) == 0 {
			return expectEnd(r)
		}
		if _, err := w.Write(d.raw); err != nil {
			return err
		}
	}
}

type frameReader struct {
	params    map[codecs.ID]codecs.Params
	r         *bufio.Reader
	sum       *xxhash.Digest
	body, raw []byte
}

// next decodes and checks one frame. It leaves d.raw empty at the end.
func (d *frameReader) next() error {
	rawSize, err := d.size(frameSize)
	if d.raw = d.raw[:0]; err != nil || rawSize == 0 {
		return err
	}
	p, err := d.codec()
	if err != nil {
		return err
	}
	tableSize, err := d.size(maxTable)
	if err != nil {
		return err
	}
	dataSize, err := d.size(maxData)
	if err != nil {
		return err
	}
	end := tableSize + dataSize
	d.body = slices.Grow(d.body[:0], end+4)[:end+4]
	if _, err := io.ReadFull(d.r, d.body); err != nil {
		return err
	}
	d.raw = slices.Grow(d.raw, rawSize)[:rawSize]
	if err := registry.Decode(d.raw, codecs.Block{Params: p, Table: d.body[:tableSize], Data: d.body[tableSize:end]}); err != nil {
		return err
	}
	_, _ = d.sum.Write(d.raw)
	if uint32(d.sum.Sum64()) != binary.LittleEndian.Uint32(d.body[end:]) {
		return fmt.Errorf("%w: the checksum does not match", codecs.ErrCorrupt)
	}
	return nil
}

func (d *frameReader) codec() (codecs.Params, error) {
	id, err := d.r.ReadByte()
	if err != nil {
		return codecs.Params{}, err
	}
	if p, ok := d.params[codecs.ID(id)]; ok {
		return p, nil
	}
	if other, err := registry.ByID(codecs.ID(id)); err == nil {
		return codecs.Params{}, fmt.Errorf("%w: the frame names codec %s", codecs.ErrCorrupt, other.Name())
	}
	return codecs.Params{}, fmt.Errorf("%w: the frame names no known codec", codecs.ErrCorrupt)
}

// size reads a uvarint. Four bytes hold every size that is within its limit.
func (d *frameReader) size(limit int) (int, error) {
	size := 0
	for shift := 0; shift < 28; shift += 7 {
		b, err := d.r.ReadByte()
		if err != nil {
			return 0, err
		}
		if size |= int(b&0x7F) << shift; b < 0x80 && size <= limit {
			return size, nil
		} else if b < 0x80 {
			break
		}
	}
	return 0, fmt.Errorf("%w: a frame gives a size over %d", codecs.ErrCorrupt, limit)
}
