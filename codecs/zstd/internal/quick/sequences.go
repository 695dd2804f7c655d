package quick

import "math/bits"

// A sequenceCoder writes the sequences section of a block.
type sequenceCoder struct {
	literals, offsets, lengths fse
	coded                      [blockSize / minMatch]coded
	recent                     [2]uint32 // the last two distances, as the decoder has them
}

// A coded is a sequence as three symbols and the extra bits that refine them.
type coded struct {
	extra                    [8]byte
	literals, offset, length byte
	width                    byte // of extra
}

// The symbols, by half the value, for 16 to 63 literals and for lengths of 3
// more than 32 to 127; and how many extra bits each symbol has.
var (
	literalSymbols = [32]byte{8: 16, 17, 18, 19, 20, 20, 21, 21, 22, 22, 22, 22, 23, 23, 23, 23, 24, 24, 24, 24, 24, 24, 24, 24}
	lengthSymbols  = [64]byte{
		16: 32, 33, 34, 35, 36, 36, 37, 37, 38, 38, 38, 38, 39, 39, 39, 39, 40, 40, 40, 40, 40, 40, 40, 40,
		41, 41, 41, 41, 41, 41, 41, 41, 42, 42, 42, 42, 42, 42, 42, 42, 42, 42, 42, 42, 42, 42, 42, 42,
	}
	literalWidths = [symbols]byte{16: 1, 1, 1, 1, 2, 2, 3, 3, 4, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16}
	lengthWidths  = [symbols]byte{32: 1, 1, 1, 1, 2, 2, 3, 3, 4, 4, 5, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16}
)

// gather returns the literals of block, and turns the distances of its
// sequences into offset values.
func (c *sequenceCoder) gather(literals *[blockSize + wild]byte, sequences []sequence, block []byte) []byte {
	var at, n uint
	last, before := c.recent[0], c.recent[1]
	for i := range sequences {
		s := &sequences[i]
		count, distance := uint(s.literals), s.offset
		*(*[wild]byte)(literals[n%blockSize:]) = [wild]byte(block[at : at+wild])
		if count > wild {
			copy(literals[n:], block[at:at+count])
		}
		n += count
		at += count + uint(s.length)

		// After literals, 1 and 2 stand for the last two distances. After none,
		// 1 stands for the second. The conditions are arithmetic since no
		// branch on them could be predicted.
		some := uint32(-int64(count)>>63) & 1
		isLast := equal(distance, last) & -some
		offset := choose(equal(distance, before), 1+some, distance+3)
		s.offset = choose(isLast, 1, offset)
		last, before = distance, choose(isLast, before, last)
	}
	c.recent = [2]uint32{last, before}
	return literals[:int(n)+copy(literals[n:], block[at:])]
}

// equal returns all ones if a equals b, and otherwise 0.
func equal(a, b uint32) uint32 { return uint32((uint64(a^b) - 1) >> 32) }

func choose(mask, ifSet, ifClear uint32) uint32 { return ifClear ^ mask&(ifSet^ifClear) }

// prepare codes and counts the sequences.
func (c *sequenceCoder) prepare(sequences []sequence) {
	clear(c.literals.counts[:])
	clear(c.offsets.counts[:])
	clear(c.lengths.counts[:])
	out := c.coded[:len(sequences)]
	for i := range sequences {
		s, d := &sequences[i], &out[i]
		o := uint(bits.Len32(s.offset|1)-1) % 32
		extra, width := uint64(s.offset&^(1<<o)), byte(o)
		d.offset = byte(o)
		c.offsets.counts[o]++

		var symbol byte
		if v := s.length - 3; v < 32 {
			symbol = byte(v)
		} else {
			if symbol = byte(bits.Len32(v) + 35); v < 128 {
				symbol = lengthSymbols[v/2]
			}
			w := lengthWidths[symbol%symbols] % 32
			extra, width = extra<<w|uint64(v&(1<<w-1)), width+w
		}
		d.length = symbol
		c.lengths.counts[symbol%symbols]++

		if v := s.literals; v < 16 {
			symbol = byte(v)
		} else {
			if symbol = byte(bits.Len32(v) + 18); v < 64 {
				symbol = literalSymbols[v/2]
			}
			w := literalWidths[symbol%symbols] % 32
			extra, width = extra<<w|uint64(v&(1<<w-1)), width+w
		}
		d.literals = symbol
		c.literals.counts[symbol%symbols]++
		le.PutUint64(d.extra[:], extra)
		d.width = width
	}
}

// maxCoded bounds the bytes that append adds or touches for n sequences.
func maxCoded(n int) int { return 512 + 11*n }

// append appends the prepared sequences to dst, which has maxCoded room.
func (c *sequenceCoder) append(dst []byte, sequences []sequence) []byte {
	n := len(sequences)
	switch {
	case n == 0:
		return append(dst, 0)
	case n < 0x80:
		dst = append(dst, byte(n))
	default: // a block is too small for the 0x7f00 sequences that need three bytes
		dst = append(dst, byte(n>>8|0x80), byte(n))
	}
	modes := len(dst)
	dst, literalMode := c.literals.build(append(dst, 0), n, 9)
	dst, offsetMode := c.offsets.build(dst, n, 8)
	dst, lengthMode := c.lengths.build(dst, n, 9)
	dst[modes] = literalMode<<6 | offsetMode<<4 | lengthMode<<2

	// The decoder reads backwards, so the last sequence goes first.
	list := c.coded[:n]
	s := &list[n-1]
	l, o, m := c.literals.start(s.literals), c.offsets.start(s.offset), c.lengths.start(s.length)
	buf := dst[:cap(dst):cap(dst)]
	w := bitWriter{at: uint(len(dst))}.put(le.Uint64(s.extra[:]), uint32(s.width)).flush(buf)
	for i := n - 2; i >= 0; i-- {
		s := &list[i]
		next, width := c.offsets.encode(o, s.offset)
		w, o = w.putLow(o, width), next
		next, width = c.lengths.encode(m, s.length)
		w, m = w.putLow(m, width), next
		next, width = c.literals.encode(l, s.literals)
		w, l = w.putLow(l, width), next
		if s.width > 30 {
			w = w.flush(buf)
		}
		w = w.put(le.Uint64(s.extra[:]), uint32(s.width)).flush(buf)
	}
	w = w.putLow(m, uint32(c.lengths.log)).putLow(o, uint32(c.offsets.log)).putLow(l, uint32(c.literals.log))
	return buf[:w.put(1, 8).flush(buf).at] // the end mark, and zeros up to a whole byte
}

// A bitWriter holds up to 63 bits, and fewer than 8 after a flush.
type bitWriter struct {
	pending uint64
	held    uint32
	at      uint
}

func (w bitWriter) put(v uint64, width uint32) bitWriter {
	return bitWriter{w.pending | v<<(w.held&63), w.held + width, w.at}
}

func (w bitWriter) putLow(v, width uint32) bitWriter {
	return w.put(uint64(v&(1<<(width&31)-1)), width)
}

func (w bitWriter) flush(buf []byte) bitWriter {
	le.PutUint64(buf[w.at:w.at+8], w.pending)
	return bitWriter{w.pending >> (w.held & 56), w.held & 7, w.at + uint(w.held>>3)}
}
