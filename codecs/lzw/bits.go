package lzw

import (
	"encoding/binary"
	"slices"
)

// A packer appends codes of up to 16 bits to a slice.
type packer struct {
	out     []byte
	msb     bool
	pending uint64 // bits not yet in out: the lowest count for LSB, the highest for MSB
	count   uint   // below 8 between calls
}

func (p *packer) put(code int, width uint) { p.pack([]uint16{uint16(code)}, width) }

func (p *packer) pack(codes []uint16, width uint) {
	n := len(p.out)
	out := slices.Grow(p.out, 2*len(codes)+16)
	out = out[:cap(out)]
	pending, count := p.pending, p.count
	for len(codes) > 0 {
		// Three codes and the pending bits fit in one store.
		group, size := uint64(codes[0]), width
		switch {
		case len(codes) < 3:
			codes = codes[1:]
		case p.msb:
			group = (group<<(width&63)|uint64(codes[1]))<<(width&63) | uint64(codes[2])
			codes, size = codes[3:], 3*width
		default:
			group |= (uint64(codes[2])<<(width&63) | uint64(codes[1])) << (width & 63)
			codes, size = codes[3:], 3*width
		}
		total := count + size
		if p.msb {
			pending |= group << (-total & 63)
			binary.BigEndian.PutUint64(out[n:n+8], pending)
			pending <<= total & 56
		} else {
			pending |= group << (count & 63)
			binary.LittleEndian.PutUint64(out[n:n+8], pending)
			pending >>= total & 56
		}
		n += int(total / 8)
		count = total % 8
	}
	p.out, p.pending, p.count = out[:n], pending, count
}

// padded fills the last byte with zeros and returns the output.
func (p *packer) padded() []byte {
	if p.count > 0 {
		p.put(0, 8-p.count)
	}
	return p.out
}

// An unpacker reads codes of up to 16 bits from a slice.
type unpacker struct {
	in       []byte
	msb      bool
	pos, end int64 // in bits; pos passes end when padding to skip is yet to come
}

func (u *unpacker) left() int64 { return u.end - u.pos }

// peek returns the code at bit pos.
func (u *unpacker) peek(pos int64, width uint) uint16 {
	var word [4]byte
	copy(word[:], u.in[pos/8:])
	if u.msb {
		return uint16(binary.BigEndian.Uint32(word[:]) << (pos & 7) >> (32 - width))
	}
	return uint16(binary.LittleEndian.Uint32(word[:]) >> (pos & 7) & (1<<width - 1))
}

// unpack fills codes from the input, which must hold that many, without
// moving on.
func (u *unpacker) unpack(codes []uint16, width uint) {
	in, pos := u.in[u.pos>>3:], uint(u.pos&7)
	mask := uint16(1<<width - 1)
	i := 0
	if u.msb {
		for ; i+3 <= len(codes) && int(pos/8)+8 <= len(in); i, pos = i+3, pos+3*width {
			word := binary.BigEndian.Uint64(in[pos/8:pos/8+8]) >> (-(pos%8 + 3*width) & 63)
			three := codes[i : i+3]
			three[2] = uint16(word) & mask
			word >>= width & 63
			three[1] = uint16(word) & mask
			three[0] = uint16(word>>(width&63)) & mask
		}
	} else {
		for ; i+3 <= len(codes) && int(pos/8)+8 <= len(in); i, pos = i+3, pos+3*width {
			word := binary.LittleEndian.Uint64(in[pos/8:pos/8+8]) >> (pos % 8)
			three := codes[i : i+3]
			three[0] = uint16(word) & mask
			word >>= width & 63
			three[1] = uint16(word) & mask
			three[2] = uint16(word>>(width&63)) & mask
		}
	}
	for ; i < len(codes); i++ {
		codes[i] = u.peek(u.pos+int64(i)*int64(width), width)
	}
}
