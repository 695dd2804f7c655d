package sector

import (
	"encoding/binary"
	"fmt"
	"math/bits"

	"github.com/cespare/xxhash/v2"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/hamming"
)

const (
	magic      = "\x89HMS"
	headerSize = 40
	sumSize    = 8

	versionAt = 4
	shapeAt   = 6
	idAt      = 8

	maxSectors = 1 << 46
	maxLength  = 1 << 56

	// searchTrials bounds the checksum-guided search in one sector.
	searchTrials = 1024
)

// A shape is the byte that holds a sector's size (512 << the high nibble) and
// its Hamming rows (8 << the low nibble).
type shape uint8

func shapeOf(size, rows int) shape {
	return shape(bits.TrailingZeros(uint(size/minSize))<<4 | bits.TrailingZeros(uint(rows/minRows)))
}

func (s shape) size() int64 { return minSize << (s >> 4) }
func (s shape) rows() int   { return minRows << (s & 15) }
func (s shape) valid() bool { return s.size() <= maxSize && s.rows() <= maxRows }

// sumAt returns the offset of the checksum, which the check rows follow.
func (s shape) sumAt() int64 {
	checkRows := int64(s&15) + 4
	return s.size() - checkRows*(s.size()>>(s&15+3)) - sumSize
}

// payload returns how many bytes of data or parity a sector carries.
func (s shape) payload() int64 { return (s.sumAt() - headerSize) &^ 63 }

// body returns the payload of a sector.
func (s shape) body(sector []byte) []byte { return sector[headerSize:][:s.payload()] }

// A sealer closes and opens the sectors of one shape.
type sealer struct {
	shape
	code hamming.Code
}

// newSealer needs a valid shape.
func newSealer(s shape) sealer {
	code, err := hamming.New(int(s.size()), s.rows())
	if err != nil {
		panic(err) // every valid shape has a code
	}
	return sealer{s, code}
}

// A header is what a sector says about itself.
type header struct {
	identity
	position int64 // among all the archive's sectors
	length   int64 // of the stream; zero in the sectors before the one with its last byte
}

// An identity is the part of the header that all sectors of an archive share.
type identity struct {
	id format.ID
	geometry
}

// seal fills in everything around the payload.
func (s *sealer) seal(sector []byte, h header) {
	copy(sector, magic)
	sector[versionAt], sector[5], sector[shapeAt], sector[7] = format.Version, 0, byte(h.shape), byte(h.spread)
	copy(sector[idAt:], h.id[:])
	binary.LittleEndian.PutUint64(sector[16:], uint64(h.position)|uint64(h.permille)<<48)
	binary.LittleEndian.PutUint64(sector[24:], uint64(h.length))
	binary.LittleEndian.PutUint64(sector[32:], uint64(h.span)|uint64(h.volume)<<32)
	at := s.sumAt()
	clear(sector[headerSize+s.payload() : at])
	binary.LittleEndian.PutUint64(sector[at:], xxhash.Sum64(sector[:at]))
	s.code.Seal(sector)
}

// mend corrects a sector in place and reports how many bits that took. If it
// fails, the sector's contents are spoiled.
func (s *sealer) mend(sector []byte, trials int) (int, bool) {
	at := s.sumAt()
	return s.code.Mend(sector, func() bool {
		return string(sector[:len(magic)]) == magic && sector[shapeAt] == byte(s.shape) &&
			binary.LittleEndian.Uint64(sector[at:]) == xxhash.Sum64(sector[:at])
	}, trials)
}

// parseHeader reads the header of a mended sector. The fields that depend on
// the stream's length are left to [layout.admits].
func parseHeader(sector []byte) (header, error) {
	if v := sector[versionAt]; v != format.Version {
		return header{}, versionError(v)
	}
	if sector[5] != 0 {
		return header{}, fmt.Errorf("%w: sector flags %#x", format.ErrUnsupported, sector[5])
	}
	word := binary.LittleEndian.Uint64(sector[16:])
	h := header{position: int64(word & (1<<48 - 1)), length: int64(binary.LittleEndian.Uint64(sector[24:]))}
	h.id = format.ID(sector[idAt:])
	h.geometry = geometry{
		shape:    shape(sector[shapeAt]),
		spread:   int64(sector[7]),
		permille: int64(word >> 48),
		span:     int64(binary.LittleEndian.Uint32(sector[32:])),
		volume:   int64(binary.LittleEndian.Uint32(sector[36:])),
	}
	if !h.valid() || h.position >= maxSectors || uint64(h.length) > maxLength {
		return header{}, errSectorLimit
	}
	return h, nil
}

var errSectorLimit = fmt.Errorf("%w: a sector's geometry, position or length is out of range", format.ErrLimit)

func versionError(version byte) error {
	if version < format.Version {
		return fmt.Errorf("%w: sector of version %d", format.ErrCorrupt, version)
	}
	return fmt.Errorf("%w: the archive has version %d, and this program reads version %d", format.ErrVersion, version, format.Version)
}
