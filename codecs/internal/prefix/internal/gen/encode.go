package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The layout of an encoder and of a bitWriter, as in package prefix.
const (
	encoderBits    = 0
	encoderLengths = 2048
	encoderLow     = 4096
	encoderHigh    = 4352

	writerN       = 0
	writerPending = 8
	writerCount   = 16
)

const encodeSignature = "func(e *encoder, w *bitWriter, dst, src *byte, n int)"

// encodeScalar flushes after every batch of codewords, which must fit in 56 bits.
func encodeScalar(name string, batch int) {
	function(name, encodeSignature, fmt.Sprintf("is encodeGo for a positive multiple of 8 bytes, and codewords of up to %d bits.", 56/batch))
	e, dst, src, end := param("e"), param("dst"), param("src"), param("n")
	build.ADDQ(src, end)
	written, pending, count := zero(), zero(), zero()
	build.Label("loop")
	for first := 0; first < 8; first += batch {
		// The codewords are joined apart from the stream, to keep its chain short.
		bits, length := build.GP64(), build.GP64()
		for i := range batch {
			symbol := build.GP64()
			build.MOVBLZX(at(src, first+i), symbol.As32())
			if i == 0 {
				build.MOVQ(at(e, encoderBits).Idx(symbol, 8), bits)
				build.MOVQ(at(e, encoderLengths).Idx(symbol, 8), length)
				continue
			}
			shifted := build.GP64()
			build.SHLXQ(length, at(e, encoderBits).Idx(symbol, 8), shifted)
			build.ADDQ(at(e, encoderLengths).Idx(symbol, 8), length)
			build.ORQ(shifted, bits)
		}
		build.SHLXQ(count, bits, bits)
		build.ORQ(bits, pending)
		build.ADDQ(count, length)
		build.MOVQ(pending, at(dst, 0).Idx(written, 1))
		build.MOVQ(length, count)
		build.ANDL(operand.U8(7), count.As32())
		build.ANDL(operand.U8(56), length.As32())
		build.SHRXQ(length, pending, pending)
		build.SHRL(operand.U8(3), length.As32())
		build.ADDQ(length, written)
	}
	build.ADDQ(operand.U8(8), src)
	build.CMPQ(src, end)
	build.JB(operand.LabelRef("loop"))
	w := param("w")
	build.MOVQ(written, at(w, writerN))
	build.MOVQ(pending, at(w, writerPending))
	build.MOVQ(count, at(w, writerCount))
	build.RET()
}

// A vectorEncoder holds the registers that live across the AVX-512 loop.
type vectorEncoder struct {
	dst, written reg.Register
	// Constants.
	zero, codeMask, low16, low32, seven, firstBytes, byteEnds reg.VecVirtual
	// State: the bits written so far, in every element; the last eight quads,
	// aligned to the top; and the same with the quad before each below it.
	position, tops, tails reg.VecVirtual
}

func broadcast(value uint64) reg.VecVirtual {
	r, v := build.GP64(), build.ZMM()
	build.MOVQ(operand.U64(value), r)
	build.VPBROADCASTQ(r, v)
	return v
}

func loadZMM(m operand.Mem) reg.VecVirtual {
	v := build.ZMM()
	build.VMOVDQU64(m, v)
	return v
}

func encodeAVX512() {
	function("encodeAVX512", encodeSignature, "is encodeGo for a positive multiple of 64 bytes, and codewords of up to 12 bits.")
	e, src, end := param("e"), param("src"), param("n")
	build.ADDQ(src, end)
	var tables [2][4]reg.VecVirtual
	for i := range 4 {
		tables[0][i], tables[1][i] = loadZMM(at(e, encoderLow+64*i)), loadZMM(at(e, encoderHigh+64*i))
	}
	interleave := loadZMM(constant("interleave", 0, 4, 1, 5, 2, 6, 3, 7))
	const eights = 0x0808080808080808
	v := vectorEncoder{
		dst: param("dst"), written: zero(),
		zero: broadcast(0), codeMask: broadcast(0x0fff0fff0fff0fff), seven: broadcast(7),
		low16: broadcast(0x0000ffff0000ffff), low32: broadcast(0xffffffff),
		firstBytes: loadZMM(constant("firstBytes", 0, eights, 0, eights, 0, eights, 0, eights)),
		byteEnds:   broadcast(0x3f372f271f170f07),
		position:   broadcast(0), tops: broadcast(0), tails: broadcast(0),
	}

	build.Label("loop")
	low, high, upper, lower := build.ZMM(), build.ZMM(), build.K(), build.K()
	build.VPERMQ(at(src, 0), interleave, low) // undone by the unpacking below
	build.VMOVDQA64(low, high)
	build.VPMOVB2M(low, upper)
	build.KNOTQ(upper, lower)
	for i, half := range []reg.VecVirtual{low, high} {
		build.VPERMI2B(tables[i][1], tables[i][0], lower, half)
		build.VPERMI2B(tables[i][3], tables[i][2], upper, half)
	}
	first, second := build.ZMM(), build.ZMM()
	build.VPUNPCKLBW(high, low, first)
	build.VPUNPCKHBW(high, low, second)
	v.write(v.join(first))
	v.write(v.join(second))
	build.ADDQ(operand.U8(64), src)
	build.CMPQ(src, end)
	build.JB(operand.LabelRef("loop"))

	count, pending := build.ZMM(), build.ZMM()
	build.VPANDQ(v.seven, v.position, count)
	build.VPERMQ(v.tails, v.seven, v.tails)
	build.VMOVDQA64(v.zero, pending)
	build.VPSHLDVQ(count, v.tails, pending)
	w := param("w")
	build.MOVQ(v.written, at(w, writerN))
	build.VMOVQ(pending.AsX(), at(w, writerPending))
	build.VMOVQ(count.AsX(), at(w, writerCount))
	build.VZEROUPPER()
	build.RET()
}

// join turns 32 table entries into eight quads, of four codewords each.
func (v vectorEncoder) join(entries reg.VecVirtual) (quads, lengths reg.VecVirtual) {
	const maskOr = 0xea // destination & mask | operand
	quads, lengths = entries, build.ZMM()
	second, shift := build.ZMM(), build.ZMM()
	build.VPSRLW(operand.U8(fastWidth), entries, lengths)
	build.VPANDQ(v.codeMask, entries, quads)

	build.VPANDQ(v.low16, lengths, shift)
	build.VPSRLD(operand.U8(16), quads, second)
	build.VPSLLVD(shift, second, second)
	build.VPTERNLOGQ(operand.U8(maskOr), second, v.low16, quads)

	build.VPANDQ(v.low32, lengths, shift)
	build.VPSADBW(v.zero, shift, shift)
	build.VPSRLQ(operand.U8(32), quads, second)
	build.VPSLLVQ(shift, second, second)
	build.VPTERNLOGQ(operand.U8(maskOr), second, v.low32, quads)
	build.VPSADBW(v.zero, lengths, lengths)
	return quads, lengths
}

// write appends eight quads. Each takes in the bits before it that do not fill a
// byte; as a quad has at least 4 bits, those lie in the two quads before. Then
// the whole bytes of all eight are packed together.
func (v vectorEncoder) write(quads, lengths reg.VecVirtual) {
	offsets, t := build.ZMM(), build.ZMM()
	build.VMOVDQA64(lengths, offsets)
	for _, distance := range []uint8{1, 2, 4} {
		build.VALIGNQ(operand.U8(8-distance), v.zero, offsets, t)
		build.VPADDQ(t, offsets, offsets)
	}
	build.VPERMQ(offsets, v.seven, t)
	build.VPSUBQ(lengths, offsets, offsets)
	build.VPADDQ(v.position, offsets, offsets)
	build.VPADDQ(t, v.position, v.position)
	build.VPANDQ(v.seven, offsets, offsets)

	tops, tails := build.ZMM(), build.ZMM()
	build.VPRORVQ(lengths, quads, tops)
	build.VALIGNQ(operand.U8(7), v.tops, tops, tails)
	build.VPSHRDVQ(lengths, quads, tails)
	build.VALIGNQ(operand.U8(7), v.tails, tails, t)
	build.VPSHLDVQ(offsets, t, quads)
	build.VMOVDQA64(tops, v.tops)
	build.VMOVDQA64(tails, v.tails)

	whole, n := build.K(), build.GP64()
	build.VPADDQ(lengths, offsets, t)
	build.VPSHUFB(v.firstBytes, t, t)
	build.VPCMPGTB(v.byteEnds, t, whole)
	build.VPCOMPRESSB(quads, whole, quads)
	build.VMOVDQU64(quads, at(v.dst, 0).Idx(v.written, 1))
	build.KMOVQ(whole, n)
	build.POPCNTQ(n, n)
	build.ADDQ(n, v.written)
}
