// Command gen writes the assembly of package parity: for each instruction set,
// the passes that the package's kernels type describes.
package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	unit        = 64
	sliceHeader = 24
)

// A value is one unit of symbols in registers.
type value []reg.VecVirtual

// An isa emits the field's arithmetic for one instruction set.
type isa interface {
	// registers returns an unset value.
	registers() value
	// multiplier emits what prepares the multiplication by a factor, and
	// returns a function that emits x += y*factor.
	multiplier(table reg.Register, factor reg.GPVirtual) func(x, y value)
}

type direction string

const (
	forward    direction = "forward"
	inverse    direction = "inverse"
	inverseAdd direction = "inverseAdd"
	gather     direction = "gather"
)

func main() {
	build.ConstraintExpr("!noasm")
	for _, set := range []struct {
		name   string
		layers int
		start  func() isa
	}{
		{"AVX512", 3, func() isa { return avx512{} }},
		{"GFNI", 2, func() isa { return gfni{} }},
		{"AVX2", 2, func() isa { return &avx2{} }},
	} {
		for _, d := range []direction{forward, inverse, inverseAdd} {
			for layers := range set.layers + 1 {
				if layers > 0 || d != inverse { // without layers, both directions copy
					pass(fmt.Sprintf("%s%d%s", d, layers, set.name), set.start(), d, layers)
				}
			}
		}
		pass("gather"+set.name, set.start(), gather, set.layers)
		scale("scale"+set.name, set.start())
	}
	combine("combineGFNI", gfni{})
	combine("combineAVX2", &avx2{})
	build.Generate()
}

// A function is the loaded arguments of a pass.
type function struct {
	table, dst, src   reg.Register
	rows              reg.Register // in place of src, when gathering
	twiddle, partSize reg.GPVirtual
}

func begin(name string, d direction, layers int) function {
	f := function{twiddle: build.GP64(), partSize: build.GP64()}
	if d == gather {
		build.TEXT(name, 0, "func(table *uint64, dst []byte, rows, ahead *[8][]byte, offset int, twiddle uint32)")
		f.rows = build.Load(build.Param("rows"), build.GP64())
	} else {
		build.TEXT(name, 0, "func(table *uint64, dst, src []byte, twiddle uint32)")
		f.src = build.Load(build.Param("src").Base(), build.GP64())
	}
	build.Pragma("noescape")
	f.dst = build.Load(build.Param("dst").Base(), build.GP64())
	build.Load(build.Param("dst").Len(), f.partSize)
	if layers > 0 {
		build.SHRQ(operand.U8(layers), f.partSize)
	}
	return f
}

func (f *function) loadTwiddle() {
	f.table = build.Load(build.Param("table"), build.GP64())
	build.Load(build.Param("twiddle"), f.twiddle.As32())
}

// loop emits body for each unit of a part, and the end of the function. The
// body gets the addresses of the unit in every part.
func (f *function) loop(parts int, body func(dst []operand.Mem, src func(part int) operand.Mem)) {
	left, triple := build.GP64(), build.GP64()
	build.MOVQ(f.partSize, left)
	if parts > 2 {
		build.LEAQ(operand.Mem{Base: f.partSize, Index: f.partSize, Scale: 2}, triple)
	}
	var cursors []reg.Register
	addresses := func(base reg.Register) (all []operand.Mem) {
		for {
			cursors = append(cursors, base)
			all = append(all, operand.Mem{Base: base}, operand.Mem{Base: base, Index: f.partSize, Scale: 1},
				operand.Mem{Base: base, Index: f.partSize, Scale: 2}, operand.Mem{Base: base, Index: triple, Scale: 1})
			if len(all) >= parts {
				return all[:parts]
			}
			next := build.GP64()
			build.LEAQ(operand.Mem{Base: base, Index: f.partSize, Scale: 4}, next)
			base = next
		}
	}
	dst := addresses(f.dst)
	var src func(int) operand.Mem
	if f.rows == nil {
		all := addresses(f.src)
		src = func(part int) operand.Mem { return all[part] }
	} else {
		ahead := build.Load(build.Param("ahead"), build.GP64())
		offset := build.Load(build.Param("offset"), build.GP64())
		cursors = append(cursors, offset)
		at := func(rows reg.Register, part int) operand.Mem {
			row := build.GP64()
			build.MOVQ(operand.Mem{Base: rows, Disp: part * sliceHeader}, row)
			return operand.Mem{Base: row, Index: offset, Scale: 1}
		}
		src = func(part int) operand.Mem {
			build.PREFETCHT1(at(ahead, part))
			return at(f.rows, part)
		}
	}
	build.Label("loop")
	body(dst, src)
	for _, cursor := range cursors {
		build.ADDQ(operand.U8(unit), cursor)
	}
	build.SUBQ(operand.U8(unit), left)
	build.JNZ(operand.LabelRef("loop"))
	build.VZEROUPPER()
	build.RET()
}

func pass(name string, set isa, d direction, layers int) {
	f := begin(name, d, layers)
	if layers > 0 {
		f.loadTwiddle()
	}
	// Block b of the layer at a depth has the twiddle t<<depth + 2b.
	addProduct := make([][]func(x, y value), layers)
	for depth := range layers {
		for b := range 1 << depth {
			factor := build.GP64()
			build.IMUL3Q(operand.U8(1<<depth), f.twiddle, factor)
			if b > 0 {
				build.ADDQ(operand.U8(2*b), factor)
			}
			addProduct[depth] = append(addProduct[depth], set.multiplier(f.table, factor))
		}
	}
	f.loop(1<<layers, func(dst []operand.Mem, src func(int) operand.Mem) {
		v := make([]value, len(dst))
		for i := range v {
			v[i] = load(set, src(i))
		}
		for step := range layers {
			depth := step
			if d != forward {
				depth = layers - 1 - step
			}
			half := len(v) >> (depth + 1)
			for i := range v {
				if i&half != 0 {
					continue
				}
				x, y := v[i], v[i+half]
				if d != forward {
					add(y, x)
				}
				addProduct[depth][i/(2*half)](x, y)
				if d == forward {
					add(y, x)
				}
			}
		}
		for i := range v {
			if d == inverseAdd {
				add(v[i], load(set, dst[i]))
			}
			store(dst[i], v[i])
		}
	})
}

func scale(name string, set isa) {
	f := begin(name, forward, 0)
	f.loadTwiddle()
	addProduct := set.multiplier(f.table, f.twiddle)
	f.loop(1, func(dst []operand.Mem, src func(int) operand.Mem) {
		product := set.registers()
		add(product, product)
		addProduct(product, load(set, src(0)))
		store(dst[0], product)
	})
}

// combine needs an instruction set that keeps the halves of a unit apart.
func combine(name string, set isa) {
	build.TEXT(name, 0, "func(table *uint64, dst, x, y []byte, n, high int, factor uint32)")
	build.Pragma("noescape")
	var low, high [3]reg.Register
	distance := build.Load(build.Param("high"), build.GP64())
	factor := build.GP64()
	build.Load(build.Param("factor"), factor.As32())
	addProduct := set.multiplier(build.Load(build.Param("table"), build.GP64()), factor)
	for i, param := range []string{"dst", "x", "y"} {
		low[i], high[i] = build.Load(build.Param(param).Base(), build.GP64()), build.GP64()
		build.LEAQ(operand.Mem{Base: low[i], Index: distance, Scale: 1}, high[i])
	}
	n, at := build.Load(build.Param("n"), build.GP64()), build.GP64()
	half := func(i, h int) operand.Mem {
		return operand.Mem{Base: [2]reg.Register{low[i], high[i]}[h], Index: at, Scale: 1}
	}
	build.XORQ(at, at)
	build.Label("loop")
	x, y := set.registers(), set.registers()
	for h := range x {
		build.VMOVDQU(half(1, h), x[h])
		build.VMOVDQU(half(2, h), y[h])
	}
	addProduct(x, y)
	for h := range x {
		build.VMOVDQU(x[h], half(0, h))
	}
	build.ADDQ(operand.U8(unit/2), at)
	build.CMPQ(at, n)
	build.JLT(operand.LabelRef("loop"))
	build.VZEROUPPER()
	build.RET()
}

func load(set isa, at operand.Mem) value {
	v := set.registers()
	for i, r := range v {
		move(r, at.Offset(i*int(r.Size())), r)
	}
	return v
}

func store(at operand.Mem, v value) {
	for i, r := range v {
		move(r, r, at.Offset(i*int(r.Size())))
	}
}

// move copies a vector of r's size.
func move(r reg.VecVirtual, from, to operand.Op) {
	if r.Size() == unit {
		build.VMOVDQU64(from, to)
	} else {
		build.VMOVDQU(from, to)
	}
}

// add emits x += y.
func add(x, y value) {
	for i, r := range x {
		if r.Size() == unit {
			build.VPXORQ(y[i], r, r)
		} else {
			build.VPXOR(y[i], r, r)
		}
	}
}
