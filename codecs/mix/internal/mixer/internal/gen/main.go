// Command gen writes the AVX2 twins of package mixer's codePlain.
package main

import (
	"reflect"

	b "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/hamper-archive/hamper/codecs/mix/internal/mixer"
)

// These repeat the unexported constants of package mixer.
const (
	inputs     = mixer.Contexts + mixer.Matches
	orders     = 4
	buckets    = 4
	nodes      = 15
	checkShift = 32
	nibbleStep = 0xD6E8FEB86659FD93
	countBits  = 10
	cellLimit  = 512
	tolerance  = 64
	maxOdds    = 4095
	setShift   = 6       // a set of weights has 64 bytes
	cellsSize  = 256 * 8 // of one input
)

type register = reg.GPVirtual

func main() {
	b.ConstraintExpr("!noasm")
	c := newConstants()
	function("prefetchLines", "func(m *byte)", "prefetches the lines for the first four bits.")
	k := kernel{m: param("m")}
	k.prefetch(constant(1))
	b.RET()
	for _, k := range []kernel{{constants: c}, {constants: c, decoding: true}} {
		name := map[bool]string{false: "encodeAVX2", true: "decodeAVX2"}[k.decoding]
		function(name, "func(m *byte, b byte) byte", "is codePlain, where the data has room for maxCoded more bytes.")
		k.byte()
	}
	b.Generate()
}

// function begins a function, whose parameter m points to a Mixer.
func function(name, signature, doc string) {
	b.TEXT(name, b.NOSPLIT, signature)
	b.Doc(name + " " + doc)
	b.Pragma("noescape")
}

func param(name string) register {
	r := b.GP64()
	b.Load(b.Param(name), r)
	return r
}

func constant(v uint64) register {
	r := b.GP64()
	b.MOVQ(op.U64(v), r)
	return r
}

func load(from op.Op) register {
	r := b.GP64()
	b.MOVQ(from, r)
	return r
}

// load32 loads 32 bits, and clears the rest of the register.
func load32(from op.Op) register {
	r := b.GP64()
	b.MOVL(from, r.As32())
	return r
}

func load8(from op.Mem) register {
	r := b.GP64()
	b.MOVBLZX(from, r.As32())
	return r
}

func address(of op.Mem) register {
	r := b.GP64()
	b.LEAQ(of, r)
	return r
}

func local(from register) op.Mem {
	m := b.AllocLocal(8)
	b.MOVQ(from, m)
	return m
}

// field returns a field of the Mixer, which may be one of an embedded struct.
func (k *kernel) field(name string) op.Mem {
	t := reflect.TypeFor[mixer.Mixer]()
	f, ok := t.FieldByName(name)
	if !ok {
		panic("no field " + name)
	}
	m := op.Mem{Base: k.m}
	for _, i := range f.Index {
		m.Disp += int(t.Field(i).Offset)
		t = t.Field(i).Type
	}
	return m
}
