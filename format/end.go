package format

import (
	"fmt"
	"math"

	"github.com/cespare/xxhash/v2"
)

// EndSize is the size of the end block, header included, without encryption.
const EndSize = HeaderSize + 48

const locationSize = 28

// A Location is a row of a seek block: where one data block lies.
type Location struct {
	Position int64  // of its first byte in the content
	Offset   int64  // of its header in the stream
	Length   int    // its raw length
	Checksum uint64 // its [Header.Checksum]
}

// Location returns the row of the seek table for the data block that h heads.
func (h Header) Location() Location {
	return Location{h.Position, h.Offset, h.RawLength, h.Checksum()}
}

func (l Location) append(dst []byte) []byte {
	dst = le.AppendUint64(le.AppendUint64(dst, uint64(l.Position)), uint64(l.Offset))
	return le.AppendUint64(le.AppendUint32(dst, uint32(l.Length)), l.Checksum)
}

// ParseSeek reads the raw bytes of the seek block that h heads. The rows ascend
// and cover the content without a gap, from the header's Position.
func ParseSeek(h Header, raw []byte) ([]Location, error) {
	if len(raw) == 0 || len(raw)%locationSize != 0 {
		return nil, fmt.Errorf("%w: seek block of %d bytes", ErrCorrupt, len(raw))
	}
	rows := make([]Location, 0, len(raw)/locationSize)
	position, offset := h.Position, int64(0)
	for ; len(raw) > 0; raw = raw[locationSize:] {
		l := Location{int64(le.Uint64(raw)), int64(le.Uint64(raw[8:])), int(le.Uint32(raw[16:])), le.Uint64(raw[20:])}
		if l.Position != position || l.Offset <= offset || l.Offset >= h.Offset || l.Length <= 0 || l.Length > MaxBlockSize {
			return nil, fmt.Errorf("%w: seek block at offset %d: row %d is out of order or range", ErrCorrupt, h.Offset, len(rows))
		}
		rows = append(rows, l)
		position, offset = position+int64(l.Length), l.Offset
	}
	return rows, nil
}

// Totals sum up the entries of an archive.
type Totals struct {
	Entries   int64 // withdrawn ones included
	Withdrawn int64
	Size      int64 // of the entries not withdrawn, holes included; stops at the largest int64
}

// Add counts the entry of r, if r is its last record.
func (t *Totals) Add(r *Record) {
	if r.Continuing {
		return
	}
	t.Entries++
	if r.Withdrawn {
		t.Withdrawn++
	} else {
		t.Size += min(r.Size, math.MaxInt64-t.Size)
	}
}

// An End is the content of the end block. The Position in that block's header
// is the length of the content.
type End struct {
	IndexOffset int64 // of the first index block; SeekOffset if there is none
	SeekOffset  int64 // of the first seek block; of the end block if there is none
	Totals
	Digest uint64 // chained over the checksums of all earlier headers
}

func (e End) append(dst []byte) []byte {
	for _, v := range [...]int64{e.IndexOffset, e.SeekOffset, e.Entries, e.Withdrawn, e.Size, int64(e.Digest)} {
		dst = le.AppendUint64(dst, uint64(v))
	}
	return dst
}

// ParseEnd reads and checks the body of the end block that h heads.
func ParseEnd(h Header, body []byte) (End, error) {
	if h.Kind != KindEnd || len(body) != EndSize-HeaderSize {
		return End{}, fmt.Errorf("%w: no end block at offset %d", ErrCorrupt, h.Offset)
	}
	if err := h.CheckRaw(body); err != nil {
		return End{}, err
	}
	field := func(i int) int64 { return int64(le.Uint64(body[8*i:])) }
	e := End{field(0), field(1), Totals{field(2), field(3), field(4)}, uint64(field(5))}
	if min(e.IndexOffset, e.Withdrawn, e.Size) < 0 || e.IndexOffset > e.SeekOffset || e.SeekOffset > h.Offset || e.Withdrawn > e.Entries {
		return End{}, fmt.Errorf("%w: end block contradicts itself", ErrCorrupt)
	}
	return e, nil
}

// chain returns the digest that follows digest when value is added.
func chain(digest, value uint64) uint64 {
	var b [16]byte
	le.PutUint64(b[:], digest)
	le.PutUint64(b[8:], value)
	return xxhash.Sum64(b[:])
}
