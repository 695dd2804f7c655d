package main

import (
	"math/bits"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// entries returns the addresses of the two table entries, of size bytes each,
// whose XOR serves for factor. It spoils factor.
func entries(table reg.Register, factor reg.GPVirtual, size int) (low, high operand.Mem) {
	lowByte, shift := build.GP64(), operand.U8(bits.TrailingZeros(uint(size)))
	build.MOVBQZX(factor.As8(), lowByte)
	build.SHRQ(operand.U8(8), factor)
	build.SHLQ(shift, lowByte)
	build.SHLQ(shift, factor)
	return operand.Mem{Base: table, Index: lowByte, Scale: 1}, operand.Mem{Base: table, Index: factor, Scale: 1, Disp: 256 * size}
}

// avx512 keeps a unit in one register. A product is the sum of two affine
// maps: one of the unit, and one of the unit with its halves exchanged.
type avx512 struct{}

func (avx512) registers() value { return value{build.ZMM()} }

func (avx512) multiplier(table reg.Register, factor reg.GPVirtual) func(x, y value) {
	low, high := entries(table, factor, 32)
	entry, same, crossed := build.ZMM(), build.ZMM(), build.ZMM()
	build.Comment("Spread the matrices low>low, high>low, high>high, low>high over halves.")
	build.VMOVDQU64(low, entry.AsY())
	build.VPXORQ(high, entry.AsY(), entry.AsY())
	build.VSHUFI64X2(operand.U8(0b01_01_00_00), entry, entry, entry)
	build.VPUNPCKLQDQ(entry, entry, same)
	build.VPUNPCKHQDQ(entry, entry, crossed)
	return func(x, y value) {
		a, b := build.ZMM(), build.ZMM()
		build.VSHUFI64X2(operand.U8(0b01_00_11_10), y[0], y[0], b)
		build.VGF2P8AFFINEQB(operand.U8(0), same, y[0], a)
		build.VGF2P8AFFINEQB(operand.U8(0), crossed, b, b)
		build.VPTERNLOGQ(operand.U8(0x96), a, b, x[0]) // three-way XOR
	}
}

// halves keeps the low and the high bytes of a unit in a register each.
type halves struct{}

func (halves) registers() value { return value{build.YMM(), build.YMM()} }

// spread adds the two entries for factor, of n pieces each, and returns the
// addresses on the stack where each piece fills a vector.
func spread(table reg.Register, factor reg.GPVirtual, n, pieceSize int, broadcast func(from, to operand.Op)) []operand.Mem {
	low, high := entries(table, factor, n*pieceSize)
	pieces := make([]operand.Mem, n)
	for i := range pieces {
		a, b := build.YMM(), build.YMM()
		broadcast(low.Offset(i*pieceSize), a)
		broadcast(high.Offset(i*pieceSize), b)
		build.VPXOR(a, b, a)
		pieces[i] = build.AllocLocal(32)
		build.VMOVDQU(a, pieces[i])
	}
	return pieces
}

// gfni multiplies by four affine maps, from each half to each half.
type gfni struct{ halves }

func (gfni) multiplier(table reg.Register, factor reg.GPVirtual) func(x, y value) {
	matrices := spread(table, factor, 4, 8, func(from, to operand.Op) { build.VPBROADCASTQ(from, to) })
	return func(x, y value) {
		for i, matrix := range matrices {
			to, product := i/2, build.YMM()
			build.VGF2P8AFFINEQB(operand.U8(0), matrix, y[to^i%2], product)
			build.VPXOR(product, x[to], x[to])
		}
	}
}

// avx2 looks up each of the four nibbles in a table for each half.
type avx2 struct {
	halves
	mask reg.VecVirtual
}

func (s *avx2) multiplier(table reg.Register, factor reg.GPVirtual) func(x, y value) {
	if s.mask == nil {
		s.mask = build.YMM()
		bits := build.GP64()
		build.MOVQ(operand.U32(0x0f), bits)
		build.VMOVQ(bits, s.mask.AsX())
		build.VPBROADCASTB(s.mask.AsX(), s.mask)
	}
	tables := spread(table, factor, 8, 16, build.VBROADCASTI128)
	return func(x, y value) {
		for n := range 4 {
			nibble, from := build.YMM(), y[n/2]
			if n%2 == 1 {
				build.VPSRLQ(operand.U8(4), from, nibble)
				from = nibble
			}
			build.VPAND(s.mask, from, nibble)
			for to := range x {
				product := build.YMM()
				build.VMOVDQU(tables[2*n+to], product)
				build.VPSHUFB(nibble, product, product)
				build.VPXOR(product, x[to], x[to])
			}
		}
	}
}
