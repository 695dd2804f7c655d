package joint

import (
	"encoding/binary"

	"github.com/cespare/xxhash/v2"

	"github.com/hamper-archive/hamper/format/hamming"
)

const (
	headerSize = 40
	sumSize    = 8

	// A unit of a payload has the low bytes of unitPlaces symbols, then their high bytes.
	unitSize   = 64
	unitPlaces = 32
)

// A Shape says where the parts of a sector lie.
type Shape struct {
	Size, Rows, Payload int
	Code                hamming.Code
}

func (s Shape) sumAt() int { return s.Code.DataLen() - sumSize }

// width returns the length of a row of the Hamming code.
func (s Shape) width() int { return s.Size / s.Rows }

func (s Shape) units() int { return s.Payload / unitSize }

func (s Shape) payload(sector []byte) []byte { return sector[headerSize:][:s.Payload] }

// slack returns the zeros between payload and checksum.
func (s Shape) slack(sector []byte) []byte { return sector[headerSize+s.Payload : s.sumAt()] }

// fixedBits returns a mask of the header and the slack, in the memory of b.
func (s Shape) fixedBits(b []byte) []byte {
	b = resize(b, s.Size)
	for at := range b {
		if b[at] = 0; at < headerSize || at >= headerSize+s.Payload && at < s.sumAt() {
			b[at] = 0xFF
		}
	}
	return b
}

func (s Shape) sumHolds(sector []byte) bool {
	return word(sector[s.sumAt():]) == xxhash.Sum64(sector[:s.sumAt()])
}

func word(b []byte) uint64 { return binary.LittleEndian.Uint64(b) }

func putWord(b []byte, v uint64) { binary.LittleEndian.PutUint64(b, v) }
