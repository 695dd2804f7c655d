package main

import (
	"fmt"

	b "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"

	"github.com/hamper-archive/hamper/codecs/mix/internal/mixer"
)

// A kernel is one function that codes a byte, while it is being written.
type kernel struct {
	constants
	decoding bool
	m        register
	cells    register // of the mode
	prefix   register // the bits so far, behind a 1
	node     register // the same within a nibble
	place    register // of the bit in the byte
	found    op.Mem   // a pointer for each context, to the byte before its bucket
	states   op.Mem   // 8 bytes for each input
}

func (k *kernel) byte() {
	k.m = param("m")
	given := param("b")
	byteGiven := local(given)
	k.found, k.states = b.AllocLocal(8*mixer.Contexts), b.AllocLocal(8*inputs)
	k.prefetch(constant(1))
	b.SHRL(op.Imm(4), given.As32())
	b.ORL(op.Imm(16), given.As32())
	k.prefetch(given)

	mode := load32(k.field("Mode"))
	k.cells = b.GP64()
	b.IMUL3Q(op.U32(inputs*cellsSize), mode, k.cells)
	b.LEAQ(k.field("cells").Idx(k.cells, 1), k.cells)
	byMatch := local(k.set("byMatch", sum(mode, mixer.Strengths, load32(k.field("Strength"))), (orders+1)*9))
	byPrefix := local(k.set("byPrefix", mode, 256))
	byPrevious := local(k.set("byPrevious", sum(mode, 256, load32(k.field("Previous"))), 1))
	byColumn := local(k.set("byColumn", load32(k.field("Column")), 8))
	k.prefix, k.place, k.node = constant(1), constant(7), b.GP64()

	b.Label("nibble")
	k.findBuckets()
	seen := constant(0)
	for i := range orders {
		b.CMPB(op.Mem{Base: load(k.found.Offset(8 * i)), Disp: 1}, op.Imm(1))
		b.SBBQ(op.I8(-1), seen)
	}
	b.IMUL3Q(op.U32(9<<setShift), seen, seen)
	b.ADDQ(byMatch, seen)
	bySeen := local(seen)
	b.MOVL(op.U32(1), k.node.As32())

	b.Label("bit")
	votes := k.matchStates()
	groups := k.gather()
	sets := [...]register{votes, load(k.prefix), load(k.place), load(byPrevious)}
	for i, base := range []op.Mem{bySeen, byPrefix, byColumn} {
		b.SHLQ(op.Imm(setShift), sets[i])
		b.ADDQ(base, sets[i])
	}
	chance := k.mix(groups, sets)
	bit := k.decide(chance, byteGiven)
	k.train(groups, sets, chance, bit)
	k.scatter(groups, bit)
	b.LEAQ(op.Mem{Base: bit}.Idx(k.prefix, 2), k.prefix)
	b.LEAQ(op.Mem{Base: bit}.Idx(k.node, 2), k.node)
	k.shiftCoder()
	b.DECQ(k.place)
	b.CMPQ(k.node, op.Imm(16))
	b.JB(op.LabelRef("bit"))
	b.TESTQ(k.place, k.place)
	b.JS(op.LabelRef("done"))
	if k.decoding {
		k.prefetch(k.prefix)
	}
	b.JMP(op.LabelRef("nibble"))

	b.Label("done")
	b.VZEROUPPER()
	b.Store(k.prefix.As8(), b.ReturnIndex(0))
	b.RET()
}

// sum returns x*factor + y.
func sum(x register, factor uint32, y register) register {
	r := b.GP64()
	b.IMUL3Q(op.U32(factor), x, r)
	b.ADDQ(y, r)
	return r
}

// set returns the address of set number index*factor of a field.
func (k *kernel) set(field string, index register, factor uint32) register {
	return sum(index, factor<<setShift, address(k.field(field)))
}

// eachLine calls visit with the key and the line of each context.
func (k *kernel) eachLine(prefix register, visit func(i int, key, line register)) {
	step, table, shift := constant(nibbleStep), load(k.field("table")), load(k.field("shift"))
	b.IMULQ(prefix, step)
	for i := range mixer.Contexts {
		key, line := load(k.field("Keys").Offset(8*i)), b.GP64()
		b.ADDQ(step, key)
		b.SHRXQ(shift, key, line)
		b.SHLQ(op.Imm(6), line)
		b.ADDQ(table, line)
		visit(i, key, line)
	}
}

func (k *kernel) prefetch(prefix register) {
	k.eachLine(prefix, func(_ int, _, line register) { b.PREFETCHT0(op.Mem{Base: line}) })
}

// findBuckets is Mixer.bucket for every context.
func (k *kernel) findBuckets() {
	k.eachLine(k.prefix, func(i int, key, line register) {
		hit, done := fmt.Sprint("hit", i), fmt.Sprint("found", i)
		checks, wanted, which := b.XMM(), b.XMM(), b.GP64()
		b.SHRQ(op.Imm(checkShift), key)
		b.VMOVD(key.As32(), wanted)
		b.VPBROADCASTB(wanted, wanted)
		b.VPCMPEQB(op.Mem{Base: line}, wanted, checks)
		b.VPMOVMSKB(checks, which.As32())
		b.ANDL(op.Imm(1<<buckets-1), which.As32())
		b.JNZ(op.LabelRef(hit))

		for j := range buckets { // the least of total*buckets + j
			score := load8(op.Mem{Base: line, Disp: buckets + j*nodes})
			b.MOVBLZX(k.field("total").Idx(score, 1), score.As32())
			b.SHLL(op.Imm(2), score.As32())
			if j == 0 {
				b.MOVL(score.As32(), which.As32())
				continue
			}
			b.ORL(op.Imm(uint64(j)), score.As32())
			b.CMPL(score.As32(), which.As32())
			b.CMOVLCS(score.As32(), which.As32())
		}
		b.ANDL(op.Imm(buckets-1), which.As32())
		b.MOVB(key.As8(), op.Mem{Base: line}.Idx(which, 1))
		b.IMUL3Q(op.Imm(nodes), which, which)
		b.MOVQ(op.U32(0), op.Mem{Base: line, Disp: buckets}.Idx(which, 1))
		b.MOVQ(op.U32(0), op.Mem{Base: line, Disp: buckets + nodes - 8}.Idx(which, 1))
		b.JMP(op.LabelRef(done))

		b.Label(hit)
		b.TZCNTL(which.As32(), which.As32())
		b.IMUL3Q(op.Imm(nodes), which, which)
		b.Label(done)
		b.MOVQ(address(op.Mem{Base: line, Disp: buckets - 1}.Idx(which, 1)), k.found.Offset(8*i))
	})
}

// matchStates stores the states of the matches, and returns their votes.
func (k *kernel) matchStates() register {
	votes, zero := constant(0), constant(0)
	for i := range mixer.Matches {
		vote, state := b.GP64(), load32(k.field("Class").Offset(4*i))
		b.SHRXL(k.place.As32(), k.field("Expected").Offset(4*i), vote.As32())
		b.SUBQ(k.prefix, vote)
		b.SUBQ(k.prefix, vote) // the expected bit, if the bits before it were right
		b.LEAQ(op.Mem{Base: vote, Disp: 1}.Idx(state, 2), state)
		b.CMPQ(vote, op.Imm(2))
		b.LEAQ(op.Mem{Base: vote, Disp: 1}, vote)
		b.CMOVQCC(zero, state)
		b.CMOVQCC(zero, vote)
		b.MOVQ(state, k.states.Offset(8*(mixer.Contexts+i)))
		b.LEAQ(op.Mem{Base: votes}.Idx(votes, 2), votes)
		b.ADDQ(vote, votes)
	}
	return votes
}

// decide is Coder.Decide but for the shifting. It returns the bit.
func (k *kernel) decide(chance register, given op.Mem) register {
	low, high := k.field("low"), k.field("high")
	mid, bit := load32(high), b.GP64()
	b.SUBL(low, mid.As32())
	b.IMULQ(chance, mid)
	b.SHRQ(op.Imm(16), mid)
	b.ADDL(low, mid.As32())
	if k.decoding {
		b.MOVL(op.U32(0), bit.As32())
		b.CMPL(mid.As32(), k.field("value"))
		b.SETCC(bit.As8())
	} else {
		b.SHRXL(k.place.As32(), given, bit.As32())
	}
	b.ANDL(op.Imm(1), bit.As32())
	above := address(op.Mem{Base: mid, Disp: 1})
	b.CMOVLNE(low, above.As32())
	b.CMOVLEQ(high, mid.As32())
	b.MOVL(above.As32(), low)
	b.MOVL(mid.As32(), high)
	return bit
}

// shiftCoder drops the top bytes in which low and high agree.
func (k *kernel) shiftCoder() {
	low, high := k.field("low"), k.field("high")
	b.Label("shift")
	differ := load32(low)
	b.XORL(high, differ.As32())
	b.SHRL(op.Imm(24), differ.As32())
	b.JNZ(op.LabelRef("shifted"))
	next := op.Mem{Base: load(k.field("Data"))}.Idx(load(k.field("At")), 1)
	b.INCQ(k.field("At"))
	if k.decoding {
		value := load32(k.field("value"))
		b.SHLL(op.Imm(8), value.As32())
		b.MOVB(next, value.As8())
		b.MOVL(value.As32(), k.field("value"))
	} else {
		b.MOVB(load8(low.Offset(3)).As8(), next)
	}
	b.SHLL(op.Imm(8), low)
	b.SHLL(op.Imm(8), high)
	b.ORL(op.U32(0xFF), high)
	b.JMP(op.LabelRef("shift"))
	b.Label("shifted")
}
