package adaptive

import (
	"encoding/binary"
	"math/bits"

	"github.com/hamper-archive/hamper/codecs"
)

// A bitWriter fills bytes from their high bit. The other order is the same
// stream with each byte mirrored.
type bitWriter struct {
	out     []byte
	pending uint64 // its low n bits are not yet in out
	n       uint   // below 8 between calls
}

// write appends the low length bits of code, at most 56, the highest first.
func (w *bitWriter) write(code uint64, length uint) {
	w.pending = w.pending<<(length&63) | code
	w.n += length
	w.out = binary.BigEndian.AppendUint64(w.out, w.pending<<(-w.n&63))[:len(w.out)+int(w.n/8)]
	w.n %= 8
}

func (w *bitWriter) finish(order codecs.Order) []byte {
	w.write(0, -w.n%8)
	if order == codecs.LSB {
		for i, b := range w.out {
			w.out[i] = bits.Reverse8(b)
		}
	}
	return w.out
}

// A bitReader reads zeros past the end of its input; left then turns negative.
type bitReader struct {
	in  []byte
	lsb bool
	at  uint64 // in bits
}

func (r *bitReader) left() int64 { return 8*int64(len(r.in)) - int64(r.at) }

// peek returns at least the next 57 bits, the first one highest.
func (r *bitReader) peek() uint64 {
	rest := r.in[min(r.at/8, uint64(len(r.in))):]
	if len(rest) < 8 {
		var last [8]byte
		copy(last[:], rest)
		rest = last[:]
	}
	if r.lsb {
		return bits.Reverse64(binary.LittleEndian.Uint64(rest)) << (r.at % 8)
	}
	return binary.BigEndian.Uint64(rest) << (r.at % 8)
}

func (r *bitReader) read(length uint) int {
	v := r.peek() >> (64 - length)
	r.at += uint64(length)
	return int(v)
}
