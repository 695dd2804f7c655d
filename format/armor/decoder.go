package armor

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"

	"github.com/hamper-archive/hamper/format"
)

const (
	sectorMagic = "\x89HMS\x01"
	shapeAt     = 6 // in a sector; its high four bits tell the size
	minSector   = 512
	maxSector   = 65536
	// heldBack is how many bytes must be known after one before it is delivered.
	heldBack = maxSector + 8
)

// A decoder turns the digits of one armored archive into bytes.
//
// A lost or added digit shifts all that follows by some bits. The decoder undoes
// that at the next magic. Since a file in the archive may hold a shifted
// magic by right, it does so only once it is sure that the text is damaged.
type decoder struct {
	digits       []byte // not yet decoded
	irregular    bool   // the lines are not those of an undamaged, evenly wrapped text
	changed      bool   // a digit has become a character that no undamaged text has
	gaps, extras int    // among the digits

	raw     []byte // decoded as if no digit were missing, and not yet delivered
	offset  int64  // of raw[0]
	checked int64  // the next offset where a sector may start
	// disproved has the bit of each sector size that the first sector does not name, or that has
	// a multiple with no magic at it. That never happens to the true size in undamaged text.
	disproved int64
	sectors   bool  // a second sector has been seen where one belongs
	blocks    int64 // the offset up to which blocks follow one another from the start, as in undamaged text
	shift     int   // delivered bytes start this many bits into those of raw
}

const allSizes = 2*maxSector - minSector

// count returns how many digits the decoder has been given, if the text is damaged.
func (d *decoder) count() int64 {
	return (d.offset+int64(len(d.raw)))/3*4 + int64(len(d.digits)-d.extras)
}

// advance delivers bytes to out when enough digits have gathered.
func (d *decoder) advance(out *bytes.Buffer) {
	n := len(d.digits)
	if d.isInDoubt() {
		n -= doubtLookAhead
	}
	if n < maxSector {
		return
	}
	d.decode(d.settle(n, false))
	if n := len(d.raw) - heldBack; n >= maxSector {
		d.deliver(out, n)
	}
}

// finish delivers all that is left.
func (d *decoder) finish(out *bytes.Buffer) {
	d.settle(len(d.digits), true)
	bits := d.decodeLast()
	// The last byte is whole or not, depending on the shift in force there.
	n := max(0, bits/8-1)
	d.deliver(out, n)
	if bits-8*n-d.shift >= 8 {
		d.emit(out, d.raw, 1)
	}
}

// decode takes the whole groups among the first n digits.
func (d *decoder) decode(n int) {
	n &^= 3
	d.raw, _ = base64.StdEncoding.AppendDecode(d.raw, d.digits[:n]) // nothing but digits gets here
	d.digits = append(d.digits[:0], d.digits[n:]...)
	d.check(len(d.raw))
}

// decodeLast takes the digits with which the text ends. It returns how many bits of raw count, and pads that with zeros.
func (d *decoder) decodeLast() (bits int) {
	bits = 8*len(d.raw) + 6*len(d.digits)
	d.raw, _ = base64.StdEncoding.AppendDecode(d.raw, append(d.digits, bytes.Repeat([]byte{filler}, -len(d.digits)&3)...))
	d.digits, d.raw = nil, append(d.raw, make([]byte, 8)...)
	d.check(bits / 8)
	for size := int64(minSector); size <= maxSector; size *= 2 {
		if (d.offset+int64(bits/8))%size != 0 || bits%8 == 6 {
			d.disproved |= size
		}
	}
	return bits
}

// check looks at each place in raw[:n] where a sector may start, or the next block.
func (d *decoder) check(n int) {
	for d.blocks >= d.offset && d.blocks+format.HeaderSize <= d.offset+int64(n) {
		h, err := format.ParseHeader(d.raw[d.blocks-d.offset:][:format.HeaderSize])
		if err != nil {
			break
		}
		d.blocks += h.Size()
	}
	for ; d.checked+shapeAt < d.offset+int64(n); d.checked += minSector {
		switch sector := d.raw[d.checked-d.offset:]; {
		case !bytes.HasPrefix(sector, []byte(sectorMagic)):
			d.disproved |= (d.checked ^ (d.checked - 1)) & allSizes // the sizes that divide it
		case d.checked == 0:
			d.disproved |= allSizes &^ (minSector << (sector[shapeAt] >> 4))
		default:
			d.sectors = true
		}
	}
}

// deliver moves n bytes from raw to out, realigning at shifted magics.
func (d *decoder) deliver(out *bytes.Buffer, n int) {
	done := 0
	if d.disproved == allSizes {
		for at := int(min(max(d.blocks-d.offset, 0), int64(n))); at < n; at++ {
			if shift, ok := magicAt(d.raw[at:]); ok && shift != d.shift && d.believes(at, shift) {
				d.emit(out, d.raw[done:], at-done)
				done, d.shift = at, shift
			}
		}
	}
	d.emit(out, d.raw[done:], n-done)
	d.raw = append(d.raw[:0], d.raw[n:]...)
	d.offset += int64(n)
}

// believes reports whether a shifted magic is the archive's. Where the lines look
// undamaged, there must be a further sector to show that this is an archive.
func (d *decoder) believes(at, shift int) bool {
	for size := minSector; size <= maxSector && at+size+8 <= len(d.raw); size *= 2 {
		if next, ok := magicAt(d.raw[at+size:]); ok && next == shift {
			d.sectors = true
		}
	}
	return d.irregular || d.sectors
}

// The magics, each with the version after it, as numbers.
const sectorWord, blockWord = 0x89484D5301, 0x8A484D4201

// magicAt reports whether either magic starts in the first of at least
// eight bytes, and how many bits into it.
func magicAt(p []byte) (shift int, ok bool) {
	word := binary.BigEndian.Uint64(p)
	for shift := 0; shift < 8; shift += 2 {
		if magic := word << shift >> 24; magic == sectorWord || magic == blockWord {
			return shift, true
		}
	}
	return 0, false
}

// emit writes n bytes at the current shift. src has at least one more.
func (d *decoder) emit(out *bytes.Buffer, src []byte, n int) {
	out.Write(src[:n])
	if d.shift != 0 {
		shifted := out.Bytes()[out.Len()-n:]
		for i := range shifted {
			shifted[i] = src[i]<<d.shift | src[i+1]>>(8-d.shift)
		}
	}
}
