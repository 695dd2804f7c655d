package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The shape of the loop and the layout of a lane, as in package prefix.
const (
	laneCount    = 5
	roundLookups = 4

	laneSrc  = 0
	laneDst  = 24
	lanePos  = 48
	laneN    = 64
	laneSize = 72
)

// decodeBMI2 keeps each lane's window of bits and its output pointer in
// registers. The top bit of a fresh window is set, so that after a round the
// leading zeros count the bits used.
func decodeBMI2() {
	function("decodeBMI2", "func(table *[4096]uint32, lanes *[5]lane, rounds int) (stalled bool)", "is decodeGo.")
	table, lanes := param("table"), param("lanes")
	rounds, stalled := build.AllocLocal(8), build.AllocLocal(8)
	build.MOVQ(param("rounds"), rounds)
	build.MOVQ(operand.U32(0), stalled)
	field := func(lane, offset int) operand.Mem { return at(lanes, lane*laneSize+offset) }
	var window, out [laneCount]reg.GPVirtual
	for i := range laneCount {
		window[i], out[i] = build.GP64(), build.GP64()
		build.MOVQ(field(i, laneDst), out[i])
		build.ADDQ(field(i, laneN), out[i])
		build.MOVQ(field(i, lanePos), window[i])
	}

	build.Label("round")
	for i := range laneCount {
		p, shift := build.GP64(), window[i]
		build.MOVQ(shift, p)
		build.SHRQ(operand.U8(3), p)
		build.ADDQ(field(i, laneSrc), p)
		build.ANDL(operand.U8(7), shift.As32())
		build.SHRXQ(shift, at(p, 0), window[i])
		build.BTSQ(operand.U8(63), window[i])
	}
	for range roundLookups {
		for i := range laneCount {
			entry := build.GP64()
			build.MOVL(window[i].As32(), entry.As32())
			build.ANDL(operand.U32(1<<fastWidth-1), entry.As32())
			build.MOVL(at(table, 0).Idx(entry, 4), entry.As32())
			build.SHRXQ(entry, window[i], window[i])
			build.RORXL(operand.U8(8), entry.As32(), entry.As32())
			build.MOVL(entry.As32(), at(out[i], 0))
			build.SHRL(operand.U8(30), entry.As32())
			build.ADDQ(entry, out[i])
		}
	}
	for i := range laneCount {
		build.LZCNTQ(window[i], window[i])
		build.JZ(operand.LabelRef(fmt.Sprint("stall", i)))
		build.Label(fmt.Sprint("advance", i))
		build.ADDQ(field(i, lanePos), window[i])
		build.MOVQ(window[i], field(i, lanePos))
	}
	build.DECQ(rounds)
	build.JNZ(operand.LabelRef("round"))

	for i := range laneCount {
		build.SUBQ(field(i, laneDst), out[i])
		build.MOVQ(out[i], field(i, laneN))
	}
	result := build.GP64()
	build.MOVQ(stalled, result)
	build.Store(result.As8(), build.ReturnIndex(0))
	build.RET()

	for i := range laneCount {
		build.Label(fmt.Sprint("stall", i))
		build.MOVQ(operand.U32(1), stalled)
		build.MOVQ(operand.U32(1), rounds)
		build.JMP(operand.LabelRef(fmt.Sprint("advance", i)))
	}
}
