// Command gen writes the amd64 kernels of package prefix.
package main

import (
	"log"
	"os"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const fastWidth = 12

func main() {
	// The signatures name the package's types. Load it without the files to be written.
	if err := os.Setenv("GOFLAGS", os.Getenv("GOFLAGS")+" -tags=noasm"); err != nil {
		log.Fatal(err)
	}
	build.Package("github.com/hamper-archive/hamper/codecs/internal/prefix")
	build.ConstraintExpr("!noasm")
	decodeBMI2()
	encodeScalar("encodeBMI2", 4)
	encodeScalar("encodeWideBMI2", 2)
	encodeAVX512()
	mirrorAVX2()
	build.Generate()
}

func function(name, signature, doc string) {
	build.TEXT(name, build.NOSPLIT, signature)
	build.Pragma("noescape")
	build.Doc(name + " " + doc)
}

func param(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

func at(base reg.Register, offset int) operand.Mem { return operand.Mem{Base: base, Disp: offset} }

func zero() reg.GPVirtual {
	r := build.GP64()
	build.XORL(r.As32(), r.As32())
	return r
}

func constant(name string, words ...uint64) operand.Mem {
	m := build.GLOBL(name, build.RODATA|build.NOPTR)
	for i, w := range words {
		build.DATA(8*i, operand.U64(w))
	}
	return m
}

func mirrorAVX2() {
	function("mirrorAVX2", "func(dst, src *byte, n int)", "is mirrorGo for a positive multiple of 32 bytes.")
	dst, src, n, i := param("dst"), param("src"), param("n"), zero()
	table := constant("mirrorNibbles", 0x0e060a020c040800, 0x0f070b030d050901, 0x0f0f0f0f0f0f0f0f)
	toLow, toHigh, mask, low, high := build.YMM(), build.YMM(), build.YMM(), build.YMM(), build.YMM()
	build.VBROADCASTI128(table, toLow)
	build.VPSLLW(operand.U8(4), toLow, toHigh)
	build.VPBROADCASTQ(table.Offset(16), mask)
	build.Label("loop")
	build.VMOVDQU(at(src, 0).Idx(i, 1), low)
	build.VPSRLW(operand.U8(4), low, high)
	build.VPAND(mask, low, low)
	build.VPAND(mask, high, high)
	build.VPSHUFB(low, toHigh, low)
	build.VPSHUFB(high, toLow, high)
	build.VPOR(low, high, low)
	build.VMOVDQU(low, at(dst, 0).Idx(i, 1))
	build.ADDQ(operand.U8(32), i)
	build.CMPQ(i, n)
	build.JB(operand.LabelRef("loop"))
	build.VZEROUPPER()
	build.RET()
}
