package main

import (
	b "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/hamper-archive/hamper/codecs/mix/internal/mixer"
)

type vector = reg.VecVirtual

// constants are vectors of eight equal lanes.
type constants struct{ one, whole, count, limit, bias op.Mem }

func newConstants() constants {
	lanes := func(name string, v uint32) op.Mem {
		m := b.GLOBL(name, b.RODATA|b.NOPTR)
		for i := range 8 {
			b.DATA(4*i, op.U32(v))
		}
		return m
	}
	return constants{lanes("one", 1), lanes("whole", 1<<16), lanes("count", 1<<countBits-1), lanes("limit", cellLimit), lanes("bias", 126)}
}

// A group is four or eight inputs, one in each lane.
type group struct {
	first, size        int
	estimates, weights vector // of their cells
	odds               vector // in the high half of each lane, above zeros
}

func (g *group) vector() vector {
	if g.size == 8 {
		return b.YMM()
	}
	return b.XMM()
}

// of returns as much of v as the group has lanes.
func (g *group) of(v vector) reg.Register {
	if g.size == 8 {
		return v.AsY()
	}
	return v.AsX()
}

func (k *kernel) cell(input int, state register) op.Mem {
	return op.Mem{Base: k.cells, Disp: input * cellsSize}.Idx(state, 8)
}

func (k *kernel) history(input int) op.Mem {
	return op.Mem{Base: load(k.found.Offset(8 * input))}.Idx(k.node, 1)
}

// gather reads the histories, and the cells of all inputs.
func (k *kernel) gather() []*group {
	cell := func(i int) op.Mem {
		if i >= mixer.Contexts {
			return k.cell(i, load(k.states.Offset(8*i)))
		}
		state := load8(k.history(i))
		b.MOVQ(state, k.states.Offset(8*i))
		return k.cell(i, state)
	}
	pair := func(i int, into reg.Register) {
		b.VMOVQ(cell(i), into)
		b.VMOVHPS(cell(i+1), into, into)
	}
	groups := []*group{{first: 0, size: 8}, {first: 8, size: 4}}
	for _, g := range groups {
		halves := [2]vector{g.vector(), g.vector()}
		for h, half := range halves {
			pair(g.first+2*h, half.AsX())
			if g.size == 8 {
				upper := b.XMM()
				pair(g.first+2*h+4, upper)
				b.VINSERTI128(op.Imm(1), upper, half, half)
			}
		}
		g.estimates, g.weights = g.vector(), g.vector()
		b.VSHUFPS(op.Imm(0x88), halves[1], halves[0], g.estimates)
		b.VSHUFPS(op.Imm(0xDD), halves[1], halves[0], g.weights)
	}
	return groups
}

// mix returns the chance of a 1.
func (k *kernel) mix(groups []*group, sets [4]register) register {
	var sums []vector
	for _, g := range groups {
		// An integer below 2^24 converts exactly, and the bits of the result
		// are log2 of it plus a constant.
		ones, zeros, sum := g.vector(), g.vector(), g.vector()
		b.VPSRLD(op.Imm(16), g.estimates, ones)
		b.VMOVDQU(k.whole, zeros)
		b.VPSUBD(ones, zeros, zeros)
		b.VPADDD(k.one, ones, ones)
		b.VCVTDQ2PS(ones, ones)
		b.VCVTDQ2PS(zeros, zeros)
		b.VPSUBD(zeros, ones, ones)
		b.VPSRAD(op.Imm(15), ones, ones)
		b.VPSLLD(op.Imm(16), ones, ones)
		g.odds = ones
		b.VMOVDQU(op.Mem{Base: sets[0], Disp: 4 * g.first}, sum)
		for _, set := range sets[1:] {
			b.VPADDD(op.Mem{Base: set, Disp: 4 * g.first}, sum, sum)
		}
		b.VPADDD(g.weights, sum, sum)
		b.VPMADDWD(g.odds, sum, sum)
		sums = append(sums, sum)
	}
	total, other := sums[1], b.XMM()
	b.VEXTRACTI128(op.Imm(1), sums[0], other)
	b.VPADDD(sums[0].AsX(), total, total)
	b.VPADDD(other, total, total)
	for _, order := range []uint64{0x4E, 0xB1} {
		b.VPSHUFD(op.Imm(order), total, other)
		b.VPADDD(other, total, total)
	}
	odds, bound := b.GP64(), b.GP64()
	b.VMOVD(total, odds.As32())
	b.SARL(op.Imm(12), odds.As32())
	b.MOVL(op.I32(-maxOdds), bound.As32())
	b.CMPL(odds.As32(), bound.As32())
	b.CMOVLLT(bound.As32(), odds.As32())
	b.MOVL(op.I32(maxOdds), bound.As32())
	b.CMPL(odds.As32(), bound.As32())
	b.CMOVLGT(bound.As32(), odds.As32())
	b.ADDL(bound.As32(), odds.As32())
	b.MOVWLZX(k.field("squash").Idx(odds, 2), odds.As32())
	return odds
}

// train moves the weights against the error.
func (k *kernel) train(groups []*group, sets [4]register, chance, bit register) {
	miss := load(bit)
	b.SHLL(op.Imm(16), miss.As32())
	b.SUBL(chance.As32(), miss.As32())
	b.SARL(op.Imm(1), miss.As32())
	b.LEAL(op.Mem{Base: miss, Disp: tolerance}, chance.As32())
	b.CMPL(chance.As32(), op.U32(2*tolerance))
	b.JBE(op.LabelRef("trained"))
	b.IMULL(k.field("rate"), miss.As32())
	b.ADDL(op.U32(512), miss.As32())
	b.SARL(op.Imm(10), miss.As32())
	misses := b.YMM()
	b.VMOVD(miss.As32(), misses.AsX())
	b.VPBROADCASTW(misses.AsX(), misses)
	for _, g := range groups {
		b.VPMADDWD(g.of(misses), g.odds, g.odds)
		b.VPSRAD(op.Imm(3), g.odds, g.odds)
		b.VPADDD(g.odds, g.weights, g.weights)
		for _, set := range sets {
			weights, moved := op.Mem{Base: set, Disp: 4 * g.first}, g.vector()
			b.VPADDD(weights, g.odds, moved)
			b.VMOVDQU(moved, weights)
		}
	}
	b.Label("trained")
}

// scatter teaches the bit to the estimates and histories, and writes them back.
func (k *kernel) scatter(groups []*group, bit register) {
	target, targets := load(bit), b.YMM()
	b.NEGL(target.As32())
	b.SHRL(op.Imm(countBits), target.As32())
	b.VMOVD(target.As32(), targets.AsX())
	b.VPBROADCASTD(targets.AsX(), targets)
	next := sum(bit, 256, address(k.field("next")))
	cell := func(i int) op.Mem {
		state := load(k.states.Offset(8 * i))
		if i < mixer.Contexts {
			b.MOVB(load8(op.Mem{Base: next}.Idx(state, 1)).As8(), k.history(i))
		}
		return k.cell(i, state)
	}
	pair := func(i int, from reg.Register) {
		b.VMOVQ(from, cell(i))
		b.VMOVHPS(from, cell(i+1))
	}
	for _, g := range groups {
		counts, shifts, steps := g.vector(), g.vector(), g.vector()
		b.VPAND(k.count, g.estimates, counts)
		b.VCVTDQ2PS(counts, shifts) // its exponent is the count's length in bits, plus the bias
		b.VPSRLD(op.Imm(23), shifts, shifts)
		b.VPSUBD(k.bias, shifts, shifts)
		b.VPSRLD(op.Imm(countBits), g.estimates, steps)
		b.VPSUBD(steps, g.of(targets), steps)
		b.VPSRAVD(shifts, steps, steps)
		b.VPSLLD(op.Imm(countBits), steps, steps)
		b.VPCMPEQD(k.limit, counts, counts)
		b.VPADDD(k.one, counts, counts)
		b.VPADDD(counts, g.estimates, g.estimates)
		b.VPADDD(steps, g.estimates, g.estimates)
		halves := [2]vector{g.vector(), g.vector()}
		b.VPUNPCKLDQ(g.weights, g.estimates, halves[0])
		b.VPUNPCKHDQ(g.weights, g.estimates, halves[1])
		for h, half := range halves {
			pair(g.first+2*h, half.AsX())
			if g.size == 8 {
				upper := b.XMM()
				b.VEXTRACTI128(op.Imm(1), half, upper)
				pair(g.first+2*h+4, upper)
			}
		}
	}
}
