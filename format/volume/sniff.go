package volume

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io/fs"
	"os"

	"github.com/hamper-archive/hamper/format"
)

// A number at the end of a name may as well be a date or a generation, so the
// first and last header of a file have their say. They are taken unchecked.
const (
	sectorMagic = "\x89HMS"
	armorMarker = "-----BEGIN HAMPER"
	headerSize  = 40
)

// A header is the start of what may be a sector.
type header [headerSize]byte

func (h header) begins(magic string) bool { return bytes.HasPrefix(h[:], []byte(magic)) }
func (h header) sectorSize() int64        { return 512 << (h[6] >> 4) }
func (h header) position() uint64         { return binary.LittleEndian.Uint64(h[16:]) & (1<<48 - 1) }
func (h header) knowsLength() bool        { return binary.LittleEndian.Uint64(h[24:]) != 0 }
func (h header) ofVolumes() bool          { return h[7] != 0 || binary.LittleEndian.Uint32(h[36:]) != 0 }

// headerAt returns zeros for what cannot be read. A negative offset counts from
// the end of the file.
func headerAt(path string, offset int64) (h header) {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return h
	}
	f, err := os.Open(path)
	if err != nil {
		return h
	}
	defer f.Close()
	if offset < 0 {
		offset += info.Size()
	}
	_, _ = f.ReadAt(h[:], offset)
	return h
}

// isVolume reports whether a file begins or, since its start may be damaged, ends
// as a volume does.
func isVolume(path string) bool {
	if h := headerAt(path, 0); h.begins(sectorMagic) && h.ofVolumes() {
		return true
	}
	for size := int64(512); size <= 64<<10; size *= 2 {
		if h := headerAt(path, -size); h.begins(sectorMagic) && h.sectorSize() == size && h.ofVolumes() {
			return true
		}
	}
	return false
}

// isEmpty reports whether path leads to no bytes, so that none are lost with it.
func isEmpty(path string) bool {
	info, err := os.Stat(path)
	return errors.Is(err, fs.ErrNotExist) || err == nil && info.Mode().IsRegular() && info.Size() == 0
}

// isWhole reports whether a file is an archive by itself. Both its ends must say
// so, since either may be stale.
func isWhole(path string) bool {
	switch first := headerAt(path, 0); {
	case first.begins(format.BlockMagic):
		return headerAt(path, -format.EndSize).begins(format.BlockMagic) || headerAt(path, -format.SealedEndSize).begins(format.BlockMagic)
	case first.begins(sectorMagic) && !first.ofVolumes() && first.position() == 0:
		last := headerAt(path, -first.sectorSize())
		return last.begins(sectorMagic) && !last.ofVolumes() && last.knowsLength()
	default:
		return first.begins(armorMarker)
	}
}
