// Command gen writes the assembly of package hamming.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	vector           = 32
	minRank, maxRank = 3, 9
)

func main() {
	build.ConstraintExpr("!noasm")
	sumRows()
	build.Generate()
}

func xor(a operand.Op, b reg.VecVirtual) reg.VecVirtual {
	sum := build.YMM()
	build.VPXOR(a, b, sum)
	return sum
}

func add(sum, v reg.VecVirtual) { build.VPXOR(v, sum, sum) }

// sumRows follows sumRowsGo step by step, on vectors in place of words.
func sumRows() {
	build.TEXT("sumRowsAVX2", build.NOSPLIT, "func(dst, src []byte, order []uint16, width int)")
	build.Pragma("noescape")
	dst := build.Load(build.Param("dst").Base(), build.GP64())
	src := build.Load(build.Param("src").Base(), build.GP64())
	order := build.Load(build.Param("order").Base(), build.GP64())
	rows := build.Load(build.Param("order").Len(), build.GP64())
	width := build.Load(build.Param("width"), build.GP64())
	left, p := build.GP64(), build.GP64()
	build.MOVQ(width, left)

	build.Label("column")
	var sum [maxRank]reg.VecVirtual
	total := build.YMM()
	build.VPXOR(total, total, total)
	for b := range sum {
		sum[b] = build.YMM()
		build.VMOVDQA(total, sum[b])
	}
	build.XORQ(p, p)

	build.Label("eight")
	row := func(i int) operand.Mem {
		offset := build.GP64()
		build.MOVWQZX(operand.Mem{Base: order, Index: p, Scale: 2, Disp: 2 * i}, offset)
		build.IMULQ(width, offset)
		return operand.Mem{Base: src, Index: offset, Scale: 1}
	}
	// pair returns the sum of rows i and i+1, and adds the odd one to sum[0].
	pair := func(i int) reg.VecVirtual {
		odd := build.YMM()
		build.VMOVDQU(row(i+1), odd)
		add(sum[0], odd)
		return xor(row(i), odd)
	}
	r01, r23, r45, r67 := pair(0), pair(2), pair(4), pair(6)
	add(sum[1], xor(r23, r67))
	upper := xor(r45, r67)
	add(sum[2], upper)
	add(total, xor(upper, xor(r01, r23)))
	build.ADDQ(operand.U8(8), p)
	for b := minRank; b < maxRank; b++ {
		add(sum[b], total)
		build.TESTQ(operand.U32(1<<b), p)
		build.JNZ(operand.LabelRef("next"))
	}
	build.Label("next")
	build.CMPQ(p, rows)
	build.JB(operand.LabelRef("eight"))

	out := build.GP64()
	build.MOVQ(dst, out)
	for b, s := range sum {
		if b >= minRank {
			build.CMPQ(rows, operand.U32(1<<b))
			build.JE(operand.LabelRef("last"))
		}
		build.VMOVDQU(s, operand.Mem{Base: out})
		add(total, s)
		build.ADDQ(width, out)
	}
	build.Label("last")
	build.VMOVDQU(total, operand.Mem{Base: out})
	build.ADDQ(operand.U8(vector), src)
	build.ADDQ(operand.U8(vector), dst)
	build.SUBQ(operand.U8(vector), left)
	build.JNZ(operand.LabelRef("column"))
	build.VZEROUPPER()
	build.RET()
}
