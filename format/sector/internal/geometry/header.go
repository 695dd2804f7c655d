package geometry

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"

	"github.com/cespare/xxhash/v2"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/hamming"
)

// The fixed parts of a sector, and the limits of its fields.
const (
	Magic      = "\x89HMS"
	HeaderSize = 40
	sumSize    = 8

	VersionAt = 4
	flagsAt   = 5
	ShapeAt   = 6
	IDAt      = 8

	PositionAt, PositionSize = 16, 6
	LengthAt, SpanAt         = 24, 32

	flagEncrypted = 2

	MaxSectors = 1 << 46
	MaxLength  = 1 << 56

	// SearchTrials bounds the checksum-guided search in one sector.
	SearchTrials = 1024
)

// A Shape is the byte that holds a sector's size (512 << the high nibble) and
// its Hamming rows (8 << the low nibble).
type Shape uint8

// ShapeOf needs powers of two within the limits.
func ShapeOf(size, rows int) Shape {
	return Shape(bits.TrailingZeros(uint(size/MinSize))<<4 | bits.TrailingZeros(uint(rows/MinRows)))
}

func (s Shape) Size() int64 { return MinSize << (s >> 4) }
func (s Shape) Rows() int   { return MinRows << (s & 15) }
func (s Shape) Valid() bool { return s.Size() <= MaxSize && s.Rows() <= MaxRows }

// SumAt returns the offset of the checksum, which the check rows follow.
func (s Shape) SumAt() int64 {
	checkRows := int64(s&15) + 4
	return s.Size() - checkRows*(s.Size()>>(s&15+3)) - sumSize
}

// CheckBytes returns the size of the check rows, without which a sector can be valid.
func (s Shape) CheckBytes() int64 { return s.Size() - s.SumAt() - sumSize }

// Payload returns how many bytes of data or parity a sector carries.
func (s Shape) Payload() int64 { return (s.SumAt() - HeaderSize) &^ 63 }

// Body returns the payload of a sector.
func (s Shape) Body(sector []byte) []byte { return sector[HeaderSize:][:s.Payload()] }

// A Sealer closes and opens the sectors of one shape.
type Sealer struct {
	Shape
	Code hamming.Code
}

// NewSealer needs a valid shape.
func NewSealer(s Shape) Sealer {
	code, err := hamming.New(int(s.Size()), s.Rows())
	if err != nil {
		panic(err) // every valid shape has a code
	}
	return Sealer{s, code}
}

// A Header is what a sector says about itself.
type Header struct {
	Identity
	Position int64 // among all the archive's sectors
	Length   int64 // of the stream; zero in the sectors before the one with its last byte
}

// An Identity is the part of the header that all sectors of an archive share.
type Identity struct {
	ID format.ID
	Geometry
}

// Header returns the bytes of a header that has the identity, and neither position nor length.
func (id Identity) Header() []byte {
	header := make([]byte, HeaderSize)
	Header{Identity: id}.Put(header)
	return header
}

// Put writes the header at the start of a sector.
func (h Header) Put(sector []byte) {
	copy(sector, Magic)
	sector[VersionAt], sector[flagsAt], sector[ShapeAt], sector[7] = format.Version, 0, byte(h.Shape), byte(h.Spread)
	if h.Encrypted {
		sector[flagsAt] = flagEncrypted
	}
	copy(sector[IDAt:], h.ID[:])
	binary.LittleEndian.PutUint64(sector[PositionAt:], uint64(h.Position)|uint64(h.Permille)<<48)
	binary.LittleEndian.PutUint64(sector[LengthAt:], uint64(h.Length))
	binary.LittleEndian.PutUint64(sector[SpanAt:], uint64(h.Span)|uint64(h.Volume)<<32)
}

// Seal fills in everything around the payload.
func (s *Sealer) Seal(sector []byte, h Header) {
	h.Put(sector)
	at := s.SumAt()
	clear(sector[HeaderSize+s.Payload() : at])
	binary.LittleEndian.PutUint64(sector[at:], xxhash.Sum64(sector[:at]))
	s.Code.Seal(sector)
}

// Mend corrects a sector in place and reports how many bits that took. If it
// fails, the sector's contents are spoiled.
func (s *Sealer) Mend(sector []byte, trials int) (int, bool) {
	return s.Code.Mend(sector, func() bool { return s.Sealed(sector) }, trials)
}

// Sealed reports whether a sector is valid as it stands.
func (s Shape) Sealed(sector []byte) bool {
	at := s.SumAt()
	return string(sector[:len(Magic)]) == Magic && sector[ShapeAt] == byte(s) &&
		binary.LittleEndian.Uint64(sector[at:]) == xxhash.Sum64(sector[:at])
}

// MayMend reports whether correcting can give some bytes the magic and this shape, which
// is far quicker than trying. A wrong bit in a column of even parity is one of two errors,
// and the search takes only so many such columns.
func (s Shape) MayMend(sector []byte) bool {
	const known = 0xff<<(8*ShapeAt) | math.MaxUint32
	width, parity := len(sector)/s.Rows(), uint64(0)
	if width < 8 {
		return true
	}
	for at := 0; at < len(sector); at += width {
		parity ^= binary.LittleEndian.Uint64(sector[at:])
	}
	wrong := binary.LittleEndian.Uint64(sector) ^ uint64(binary.LittleEndian.Uint32([]byte(Magic))) ^ uint64(s)<<(8*ShapeAt)
	return SearchTrials>>(bits.OnesCount64(wrong&known&^parity)*bits.TrailingZeros(uint(s.Rows()/2))) > 0
}

// Open mends a sector in place, and returns its header if it is valid and not left out.
func (s *Sealer) Open(sector []byte) (h Header, bits int, ok bool) {
	if bits, ok = s.Mend(sector, SearchTrials); !ok {
		return h, 0, false
	}
	h, err := ParseHeader(sector)
	return h, bits, err == nil
}

// Reopen is Open for a sector whose check rows have been looked at before. They are
// left alone if it is valid as it stands.
func (s *Sealer) Reopen(sector []byte) (h Header, bits int, ok bool) {
	if !s.Sealed(sector) {
		return s.Open(sector)
	}
	h, err := ParseHeader(sector)
	return h, 0, err == nil
}

// ParseHeader reads the header of a mended sector. The fields that depend on
// the stream's length are left to [Layout.Admits].
func ParseHeader(sector []byte) (Header, error) {
	if v := sector[VersionAt]; v != format.Version {
		return Header{}, VersionError(v)
	}
	if sector[flagsAt]&^flagEncrypted != 0 {
		return Header{}, fmt.Errorf("%w: sector flags %#x", format.ErrUnsupported, sector[flagsAt])
	}
	word := binary.LittleEndian.Uint64(sector[PositionAt:])
	h := Header{Position: int64(word & (1<<48 - 1)), Length: int64(binary.LittleEndian.Uint64(sector[LengthAt:]))}
	h.ID = format.ID(sector[IDAt:])
	h.Geometry = Geometry{
		Shape:     Shape(sector[ShapeAt]),
		Spread:    int64(sector[7]),
		Permille:  int64(word >> 48),
		Span:      int64(binary.LittleEndian.Uint32(sector[SpanAt:])),
		Volume:    int64(binary.LittleEndian.Uint32(sector[SpanAt+4:])),
		Encrypted: sector[flagsAt] == flagEncrypted,
	}
	if !h.Valid() || h.Position >= MaxSectors || uint64(h.Length) > MaxLength {
		return Header{}, ErrLimit
	}
	return h, nil
}

// ErrLimit is the class of a sector whose fields break a rule.
var ErrLimit = fmt.Errorf("%w: a sector's geometry, position or length is out of range", format.ErrLimit)

// VersionError is the error for a sector of another version.
func VersionError(version byte) error {
	if version < format.Version {
		return fmt.Errorf("%w: sector of version %d", format.ErrCorrupt, version)
	}
	return fmt.Errorf("%w: the archive has version %d, and this program reads version %d", format.ErrVersion, version, format.Version)
}
