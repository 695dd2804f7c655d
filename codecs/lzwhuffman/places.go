package lzwhuffman

import (
	"encoding/binary"
	"math/bits"
)

// truncated describes the truncated binary code for n places. The first short
// places are a field of width bits. Each other place is (place+short)/2 in such
// a field, and then one bit for the remainder.
func truncated(n uint) (width, short uint) {
	width = uint(bits.Len(n)-1) & 31
	return width, 2<<width - n
}

// below returns 1 if a < b, and otherwise 0, without a branch to mispredict.
func below(a, b uint) uint { return (a - b) >> (bits.UintSize - 1) }

type bitWriter struct {
	out     []byte
	msb     bool
	pending uint64 // its low count bits are not yet in out
	count   uint   // below 32 between calls
}

func (w *bitWriter) putPlace(place, n uint) {
	width, short := truncated(n)
	long := 1 - below(place, short)
	field := place + short&-long
	if w.msb {
		w.pending = w.pending<<((width+long)&63) | uint64(field)
	} else {
		w.pending |= uint64(field>>(long&1)|field&long<<width) << (w.count & 63)
	}
	if w.count += width + long; w.count >= 32 {
		w.flush()
	}
}

func (w *bitWriter) flush() {
	w.count -= 32
	if w.msb {
		w.out = binary.BigEndian.AppendUint32(w.out, uint32(w.pending>>w.count))
	} else {
		w.out = binary.LittleEndian.AppendUint32(w.out, uint32(w.pending))
		w.pending >>= 32
	}
}

// padded fills the last byte with zeros and returns the output.
func (w *bitWriter) padded() []byte {
	size := len(w.out) + int(w.count+7)/8
	if w.msb {
		w.pending <<= 32 - w.count
	}
	w.count = 32
	w.flush()
	return w.out[:size]
}

// A bitReader reads zeros past the end of its input; see overrun.
type bitReader struct {
	in  []byte
	msb bool
	pos uint64 // in bits
}

// peek returns at least 25 bits, the next one highest for MSB and lowest for LSB.
func (r *bitReader) peek() uint32 {
	var word uint32
	if at := r.pos / 8; at+4 <= uint64(len(r.in)) {
		word = binary.LittleEndian.Uint32(r.in[at:])
	} else if at < uint64(len(r.in)) {
		var last [4]byte
		copy(last[:], r.in[at:])
		word = binary.LittleEndian.Uint32(last[:])
	}
	if r.msb {
		return bits.ReverseBytes32(word) << (r.pos % 8)
	}
	return word >> (r.pos % 8)
}

// place reads a place below n.
func (r *bitReader) place(n uint) uint {
	width, short := truncated(n)
	word := uint(r.peek())
	field, extra := word&(1<<width-1), word>>width&1
	if r.msb {
		word >>= 31 - width
		field, extra = word>>1, word&1
	}
	long := 1 - below(field, short)
	r.pos += uint64(width + long)
	return field + (field+extra-short)&-long
}

func (r *bitReader) overrun() bool { return r.pos > 8*uint64(len(r.in)) }

// onlyPadding reports whether what is left is zero bits, fewer than eight.
func (r *bitReader) onlyPadding() bool { return (r.pos+7)/8 == uint64(len(r.in)) && r.peek() == 0 }
