// Command gen writes the AVX2 twin of package quick's findPlain.
package main

import (
	b "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// These repeat the constants of package quick.
const (
	longBits   = 17
	shortBits  = 15
	longPrime  = 0xcf1bbcdcb7a56463
	shortPrime = 0xcf1bbcdcbb000000
	margin     = 40
	skipShift  = 7
	stride     = 32
)

type register = reg.GPVirtual

// A table is one of the two hash tables.
type table struct {
	base  op.Mem
	prime op.Mem
	bits  uint64
}

// slot returns where the text v belongs in t, and the value that records the
// position at+delta there. It overwrites v.
func (t table) slot(v, at register, delta int) (op.Mem, register) {
	b.IMULQ(t.prime, v)
	b.SHRQ(op.Imm(56-t.bits), v)
	value := b.GP64()
	b.LEAL(op.Mem{Base: at, Disp: delta}, value.As32())
	b.SHLL(op.Imm(8), value.As32())
	b.MOVB(v.As8(), value.As8())
	b.SHRL(op.Imm(8), v.As32())
	return t.base.Idx(v, 4), value
}

func load(from op.Op) register {
	r := b.GP64()
	b.MOVQ(from, r)
	return r
}

func local(from op.Op) op.Mem {
	m := b.AllocLocal(8)
	b.MOVQ(load(from), m)
	return m
}

// same sets a bit of the result for each of 32 bytes that are equal.
func same(x, y op.Mem) register {
	v, mask := b.YMM(), b.GP64()
	b.VMOVDQU(x, v)
	b.VPCMPEQB(y, v, v)
	b.VPMOVMSKB(v, mask.As32())
	return mask
}

func main() {
	b.ConstraintExpr("!noasm")
	b.TEXT("findAVX2", b.NOSPLIT, "func(slots *uint32, recent *[2]int, out *uint32, text *byte, at, anchor, end int) (words, covered int)")
	b.Doc("findAVX2 is findPlain. It returns the 32-bit words that it wrote to out.")
	b.Pragma("noescape")
	param := func(name string) register {
		r := b.GP64()
		b.Load(b.Param(name), r)
		return r
	}
	long := table{op.Mem{Base: param("slots")}, local(op.U64(longPrime)), longBits}
	short := table{long.base.Offset(4 << longBits), local(op.U64(shortPrime)), shortBits}
	base, at, anchor, out := param("text"), param("at"), param("anchor"), param("out")
	text := func(at register, delta int) op.Mem { return op.Mem{Base: base, Index: at, Scale: 1, Disp: delta} }
	insert := func(t table, at register, delta int) {
		where, value := t.slot(load(text(at, delta)), at, delta)
		b.MOVL(value.As32(), where)
	}
	// swap inserts at, and returns the old slot with a low byte of 0 if the hashes agree.
	swap := func(t table) register {
		where, value := t.slot(load(text(at, 0)), at, 0)
		old := b.GP64()
		b.MOVL(where, old.As32())
		b.MOVL(value.As32(), where)
		b.XORB(value.As8(), old.As8())
		return old
	}
	recent := op.Mem{Base: param("recent")}
	last, before := load(recent), local(recent.Offset(8))
	end := param("end")
	b.SUBQ(op.Imm(stride), end)
	lastStride := local(end)
	b.SUBQ(op.Imm(margin-stride), end)
	limit := local(end)
	b.JMP(op.LabelRef("next"))

	b.Label("miss")
	skip := load(at)
	b.SUBQ(anchor, skip)
	b.SHRQ(op.Imm(skipShift), skip)
	b.LEAQ(op.Mem{Base: at, Index: skip, Scale: 1, Disp: 1}, at)

	b.Label("next")
	b.CMPQ(at, limit)
	b.JGE(op.LabelRef("done"))
	byLong, from := swap(long), swap(short)
	repeat := load(at)
	b.SUBQ(last, repeat)
	differs := b.GP64()
	b.MOVL(text(repeat, 1), differs.As32())
	b.XORL(text(at, 1), differs.As32())
	b.Comment("One branch for all three candidates: the product is 0 if any of them is.")
	product, factor := b.GP64(), b.GP64()
	b.MOVBLZX(byLong.As8(), product.As32())
	b.MOVBLZX(from.As8(), factor.As32())
	b.IMULL(factor.As32(), product.As32())
	b.TESTL(differs.As32(), differs.As32())
	b.CMOVLEQ(differs.As32(), product.As32())
	b.TESTL(product.As32(), product.As32())
	b.JNZ(op.LabelRef("miss"))

	b.Comment("Choose without a branch. From is the source of the byte at at.")
	where, value := long.slot(load(text(at, 1)), at, 1)
	later := b.GP64()
	b.MOVL(where, later.As32())
	b.XORB(value.As8(), later.As8())
	b.Comment("That slot is filled only once the match is sure.")
	pending := b.AllocLocal(16)
	b.MOVQ(where.Index, pending)
	b.MOVL(value.As32(), pending.Offset(8))
	b.SUBQ(op.U32(1<<8), later)
	start := b.GP64()
	b.LEAQ(op.Mem{Base: at, Disp: 1}, start)
	first := load(at)
	b.TESTB(later.As8(), later.As8())
	b.CMOVQEQ(later, from)
	b.CMOVQEQ(start, first)
	b.TESTB(byLong.As8(), byLong.As8())
	b.CMOVQEQ(byLong, from)
	b.CMOVQEQ(at, first)
	b.SARQ(op.Imm(8), from)
	b.TESTL(differs.As32(), differs.As32())
	b.CMOVQEQ(repeat, from)
	b.CMOVQEQ(start, first)
	distance := load(at)
	b.SUBQ(from, distance)
	source := load(first)
	b.SUBQ(distance, source)

	b.Label("measure")
	stop := load(first)
	mask := same(text(first, 0), text(source, 0))
	b.INCL(mask.As32())
	b.JZ(op.LabelRef("longer"))
	b.TESTB(op.Imm(0x0f), mask.As8())
	b.JNZ(op.LabelRef("miss"))
	b.Label("mismatch")
	b.TZCNTL(mask.As32(), mask.As32())
	b.ADDQ(mask, stop)

	b.Label("found")
	b.Comment("Extend backwards, by up to eight bytes.")
	back := load(text(first, -8))
	b.XORQ(text(source, -8), back)
	b.LZCNTQ(back, back)
	b.SHRL(op.Imm(3), back.As32())
	b.SUBQ(back, first)
	b.CMPQ(first, anchor)
	b.CMOVQLT(anchor, first)
	length := load(stop)
	b.SUBQ(first, length)
	b.MOVL(length.As32(), op.Mem{Base: out, Disp: 4})
	b.SUBQ(anchor, first)
	b.MOVL(first.As32(), op.Mem{Base: out})
	b.MOVL(distance.As32(), op.Mem{Base: out, Disp: 8})
	b.ADDQ(op.Imm(12), out)
	older := load(last)
	b.CMPQ(distance, last)
	b.CMOVQEQ(before, older)
	b.MOVQ(older, before)
	b.MOVQ(distance, last)
	b.MOVQ(stop, anchor)
	b.CMPQ(stop, limit)
	b.JGE(op.LabelRef("done"))
	held := b.GP32()
	b.MOVL(pending.Offset(8), held)
	b.MOVL(held, long.base.Idx(load(pending), 4))
	insert(long, at, 2)
	insert(short, at, 2)
	insert(long, stop, -2)
	insert(short, stop, -1)
	b.MOVQ(stop, at)
	b.Comment("The distance before the last may take over at once.")
	b.MOVQ(stop, source)
	b.SUBQ(older, source)
	word := b.GP32()
	b.MOVL(text(at, 0), word)
	b.CMPL(word, text(source, 0))
	b.JNE(op.LabelRef("next"))
	b.MOVQ(older, distance)
	b.MOVQ(at, first)
	where, value = long.slot(load(text(at, 0)), at, 0)
	b.MOVQ(where.Index, pending)
	b.MOVL(value.As32(), pending.Offset(8))
	b.JMP(op.LabelRef("measure"))

	b.Label("longer")
	b.ADDQ(op.Imm(stride), stop)
	b.CMPQ(stop, lastStride)
	b.JG(op.LabelRef("found"))
	ahead := load(stop)
	b.SUBQ(distance, ahead)
	b.MOVL(same(text(stop, 0), text(ahead, 0)).As32(), mask.As32())
	b.INCL(mask.As32())
	b.JZ(op.LabelRef("longer"))
	b.JMP(op.LabelRef("mismatch"))

	b.Label("done")
	recent = op.Mem{Base: param("recent")}
	b.MOVQ(last, recent)
	b.MOVQ(load(before), recent.Offset(8))
	b.SUBQ(param("out"), out)
	b.SHRQ(op.Imm(2), out)
	b.Store(out, b.Return("words"))
	b.Store(anchor, b.Return("covered"))
	b.VZEROUPPER()
	b.RET()
	b.Generate()
}
