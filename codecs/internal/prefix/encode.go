package prefix

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/hamper-archive/hamper/codecs"
)

const (
	// segmentSize is the number of symbols in each independent stream of bits.
	// At MaxWidth bits each they still fit the 16-bit size field.
	segmentSize = 16 << 10
	sizeField   = 2
	// encodeSlack is how far past their output the encoding loops may write.
	encodeSlack = 128
)

// An encoder holds each symbol's codeword with the first bit lowest. The
// generator of the kernels knows its layout, and that of a bitWriter.
type encoder struct {
	bits    [256]uint64
	lengths [256]uint64
	// For codes within fastWidth, the two bytes of bits | length<<fastWidth.
	low, high [256]uint8
	width     int
}

// A bitWriter is the state of a stream being written.
type bitWriter struct {
	n       int    // whole bytes written
	pending uint64 // the bits that follow them
	count   uint64 // how many those are, below 8
}

// reversed returns the bits of w with the first one lowest.
func reversed(w codecs.Codeword) uint32 { return bits.Reverse32(w.Bits) >> (32 - w.Len) }

func newEncoder(c code) *encoder {
	e := &encoder{width: int(c.width())}
	for _, w := range c {
		r := reversed(w)
		e.bits[w.Symbol], e.lengths[w.Symbol] = uint64(r), uint64(w.Len)
		e.low[w.Symbol], e.high[w.Symbol] = uint8(r), uint8(r>>8)|w.Len<<(fastWidth-8)
	}
	return e
}

// encode appends the segments of src, whose histogram is counts, to out.
func (c code) encode(out, src []byte, counts *[256]uint64, order codecs.Order) []byte {
	if len(c) == 1 {
		return out
	}
	e := newEncoder(c)
	var total uint64
	for _, w := range c {
		total += counts[w.Symbol] * uint64(w.Len)
	}
	worst := min(len(src), segmentSize)*e.width/8 + sizeField + encodeSlack
	out = slices.Grow(out, int(total/8)+len(src)/segmentSize*(sizeField+1)+worst)
	for len(src) > 0 {
		segment := src[:min(len(src), segmentSize)]
		src = src[len(segment):]
		out = slices.Grow(out, worst)
		at := len(out)
		if len(src) > 0 {
			at += sizeField
		}
		n := e.stream(out[at:cap(out)], segment)
		if len(src) > 0 {
			out = binary.LittleEndian.AppendUint16(out, uint16(n))
		}
		out = out[:at+n]
		if order == codecs.MSB {
			mirror(out[at:], out[at:])
		}
	}
	return out
}

// stream writes the codewords of src to dst, low bit first, and returns their
// size in bytes. dst has room for the longest codewords and encodeSlack.
func (e *encoder) stream(dst, src []byte) int {
	var w bitWriter
	for _, b := range src[encodeFast(e, &w, dst, src):] {
		w = bitWriter{w.n, w.pending | e.bits[b]<<w.count, w.count + e.lengths[b]}.flush(dst)
	}
	dst[w.n] = byte(w.pending)
	return w.n + int(w.count+7)/8
}

// flush stores the pending bits, of which there are fewer than 64.
func (w bitWriter) flush(dst []byte) bitWriter {
	binary.LittleEndian.PutUint64(dst[w.n:w.n+8], w.pending)
	return bitWriter{w.n + int(w.count>>3), w.pending >> (w.count & 56), w.count & 7}
}

// encodeGo starts a stream with as much of src as suits it, and returns how much
// that is.
func encodeGo(e *encoder, state *bitWriter, dst, src []byte) int {
	var w bitWriter
	i := 0
	for ; e.width > fastWidth && i+2 <= len(src); i += 2 {
		a, b := src[i], src[i+1]
		w.pending |= (e.bits[a] | e.bits[b]<<(e.lengths[a]&63)) << (w.count & 63)
		w.count += e.lengths[a] + e.lengths[b]
		w = w.flush(dst)
	}
	for ; i+4 <= len(src); i += 4 {
		s := src[i : i+4 : i+4]
		first, third := e.lengths[s[0]], e.lengths[s[2]]
		w.pending |= (e.bits[s[0]] | e.bits[s[1]]<<(first&63)) << (w.count & 63)
		w.count += first + e.lengths[s[1]]
		w.pending |= (e.bits[s[2]] | e.bits[s[3]]<<(third&63)) << (w.count & 63)
		w.count += third + e.lengths[s[3]]
		w = w.flush(dst)
	}
	*state = w
	return i
}

// mirrorGo copies src to dst with the bits of each byte reversed, which turns
// one packing order into the other.
func mirrorGo(dst, src []byte) {
	i := 0
	for ; i+8 <= len(src); i += 8 {
		binary.BigEndian.PutUint64(dst[i:], bits.Reverse64(binary.LittleEndian.Uint64(src[i:])))
	}
	for ; i < len(src); i++ {
		dst[i] = bits.Reverse8(src[i])
	}
}

// histogram counts the bytes of src. Several tables take turns, so that a run of
// one byte does not wait on one counter.
func histogram(src []byte) (counts [256]uint64) {
	for part := range slices.Chunk(src, 1<<30) {
		var tables [8][256 + 16]uint32 // padded, to keep a byte's counters in different cache sets
		for ; len(part) >= 8; part = part[8:] {
			tables[0][part[0]]++
			tables[1][part[1]]++
			tables[2][part[2]]++
			tables[3][part[3]]++
			tables[4][part[4]]++
			tables[5][part[5]]++
			tables[6][part[6]]++
			tables[7][part[7]]++
		}
		for _, b := range part {
			counts[b]++
		}
		for t := range tables {
			for b := range counts {
				counts[b] += uint64(tables[t][b])
			}
		}
	}
	return counts
}
