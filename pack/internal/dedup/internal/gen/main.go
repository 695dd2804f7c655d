// Command gen writes the AVX2 twin of package dedup's skipPlain.
package main

import (
	b "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// These repeat the constants of package dedup.
const (
	multiplier = 0x2C9277B5
	quickLimit = 1<<31 - 1<<32/1024 - 1
	group      = 32
)

func lanes(v uint32) reg.VecVirtual {
	r, all := b.GP32(), b.YMM()
	b.MOVL(op.U32(v), r)
	b.VMOVD(r, all.AsX())
	b.VPBROADCASTD(all.AsX(), all)
	return all
}

func main() {
	b.ConstraintExpr("!noasm")
	b.TEXT("skipAVX2", b.NOSPLIT, "func(b []byte) int")
	b.Doc("skipAVX2 is skipPlain.")
	b.Pragma("noescape")
	base, last, at := b.Load(b.Param("b").Base(), b.GP64()), b.Load(b.Param("b").Len(), b.GP64()), b.GP64()
	factor, limit := lanes(multiplier), lanes(quickLimit)
	b.SUBQ(op.Imm(group+7), last)
	b.XORQ(at, at)

	b.Label("group")
	b.CMPQ(at, last)
	b.JG(op.LabelRef("done"))
	var highest reg.VecVirtual
	for i := range 4 { // each vector has every fourth position
		hash := b.YMM()
		b.VMOVDQU(op.Mem{Base: base, Disp: i + 4}.Idx(at, 1), hash)
		b.VPSLLD(op.Imm(3), hash, hash)
		b.VPADDD(op.Mem{Base: base, Disp: i}.Idx(at, 1), hash, hash)
		if b.VPMULLD(factor, hash, hash); i == 0 {
			highest = hash
		} else {
			b.VPMAXSD(hash, highest, highest)
		}
	}
	b.VPCMPGTD(limit, highest, highest)
	b.VPTEST(highest, highest)
	b.JNZ(op.LabelRef("done"))
	b.ADDQ(op.Imm(group), at)
	b.JMP(op.LabelRef("group"))

	b.Label("done")
	b.VZEROUPPER()
	b.Store(at, b.ReturnIndex(0))
	b.RET()
	b.Generate()
}
