// Package quick writes Zstandard frames (RFC 8878) at about the ratio of level
// 3. It is faster than a general encoder because it takes its whole input at
// once, so it keeps no copy of the window, and because it chooses and measures a
// match with hardly a branch.
package quick

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/klauspost/compress/huff0"
)

// The sizes of input. Below MinInput, the format's predefined codes would pay,
// and this encoder does not use them.
const (
	MinInput = 4 << 10
	MaxInput = 1 << 24
)

// wild is how many literals are copied at once, however few there are.
const wild = 16

// blockSize is how many bytes share their entropy codes.
const blockSize = 64 << 10

// The types of block, and of a block's literals.
const (
	typeRaw = iota
	typeRun
	typeCompressed
)

var le = binary.LittleEndian

// An Encoder holds the memory for one frame at a time. The zero value is ready.
type Encoder struct {
	matcher
	sequences [blockSize / minMatch]sequence
	literals  [blockSize + wild]byte
	coder     sequenceCoder
	huffman   huff0.Scratch
	body      []byte
}

// Append appends to dst a frame of src, which holds MinInput to MaxInput bytes.
// The frame depends on nothing but src.
func (e *Encoder) Append(dst, src []byte) []byte {
	const magic, oneSegment = "\x28\xb5\x2f\xfd", 0xa0
	if len(src) < MinInput || len(src) > MaxInput {
		panic("quick: input size out of range")
	}
	dst = le.AppendUint32(append(append(dst, magic...), oneSegment), uint32(len(src)))
	e.reset()
	e.coder.recent = [2]uint32{1, 4}
	for start := 0; start < len(src); start += blockSize {
		end := min(start+blockSize, len(src))
		header, body := (end-start)<<3|typeRaw<<1, src[start:end]
		if bytes.Equal(body[1:], body[:len(body)-1]) {
			header, body = len(body)<<3|typeRun<<1, body[:1]
		} else {
			recent := e.coder.recent
			if packed := e.compress(src, start, end); len(packed) < len(body) {
				header, body = len(packed)<<3|typeCompressed<<1, packed
			} else {
				e.coder.recent = recent // the decoder never sees these sequences
			}
		}
		if end == len(src) {
			header |= 1
		}
		dst = append(append(dst, byte(header), byte(header>>8), byte(header>>16)), body...)
	}
	return dst
}

// compress returns the body of a compressed block of src[start:end].
func (e *Encoder) compress(src []byte, start, end int) []byte {
	sequences := e.parse(&e.sequences, src, start, end)
	literals := e.coder.gather(&e.literals, sequences, src[start:end])
	e.coder.prepare(sequences)
	e.body = e.appendLiterals(e.body[:0], literals)
	e.body = e.coder.append(slices.Grow(e.body, maxCoded(len(sequences))), sequences)
	return e.body
}

func (e *Encoder) appendLiterals(dst, literals []byte) []byte {
	const longest = 3 << 2 // the size format with the widest fields
	kind, n := typeRaw, len(literals)
	if n >= 64 {
		e.huffman.Reuse = huff0.ReusePolicyNone
		coded, _, err := huff0.Compress4X(literals, &e.huffman)
		if err == nil && len(coded)+2 < n {
			header := typeCompressed | longest | uint64(n)<<4 | uint64(len(coded))<<22
			return append(append(le.AppendUint32(dst, uint32(header)), byte(header>>32)), coded...)
		}
		if errors.Is(err, huff0.ErrUseRLE) {
			kind, literals = typeRun, literals[:1]
		}
	}
	header := kind | longest | n<<4
	return append(append(dst, byte(header), byte(header>>8), byte(header>>16)), literals...)
}
