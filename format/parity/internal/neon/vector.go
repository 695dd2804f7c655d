package main

import (
	"bytes"
	"fmt"
)

// A program is the two files being written.
type program struct{ assembly, declarations bytes.Buffer }

func (p *program) function(name, params string, frame, paramsSize int) {
	fmt.Fprintf(&p.declarations, "\n//go:noescape\nfunc %s(%s)\n", name, params)
	fmt.Fprintf(&p.assembly, "\n// func %s(%s)\nTEXT ·%[1]s(SB), $%[3]d-%[4]d\n", name, params, frame, paramsSize)
}

func (p *program) emit(format string, operands ...any) {
	fmt.Fprintf(&p.assembly, "\t"+format+"\n", operands...)
}

// A vector is a register of 16 bytes.
type vector int

func (v vector) String() string { return fmt.Sprintf("V%d.B16", int(v)) }

// A value is four consecutive vectors, given by the first. As a unit of
// symbols, it is two vectors of low bytes and then two of high bytes.
type value vector

func (v value) at(i int) vector { return vector(v) + vector(i) }

func (v value) String() string {
	return fmt.Sprintf("[%s, %s, %s, %s]", v.at(0), v.at(1), v.at(2), v.at(3))
}

// half names the low bytes of a unit, or for 1 the high ones.
func (v value) half(h int) string { return fmt.Sprintf("[%s, %s]", v.at(2*h), v.at(2*h+1)) }

// partValue holds the current unit of one part of a pass.
func partValue(part int) value { return value(4 * part) }

const (
	scratch value  = 24
	mask    vector = 28 // of a byte's low nibble
)

// The multiplier is two tables for each nibble of a symbol: the low and the
// high bytes of its products with a factor. The tables for the nibbles of the
// low byte come first.
var multiplier = [2]value{16, 20}

const multiplierSize = len(multiplier) * unit

func (p *program) setMask() { p.emit("VMOVI $15, %s", mask) }

// makeMultiplier sets the multiplier for a block of the layer at a depth, whose
// factor is twiddle<<depth + 2*block. It adds the entries of the table for that
// factor's low byte and high byte.
func (p *program) makeMultiplier(depth, block int) {
	p.emit("LSL $%d, %s, R0", depth, twiddle)
	if block > 0 {
		p.emit("ADD $%d, R0", 2*block)
	}
	p.emit("LSR $8, R0, R1")
	p.emit("ADD $256, R1")
	p.emit("AND $255, R0")
	p.emit("MOVD $%d, R2", multiplierSize)
	p.emit("MADD R2, %s, R0, R0", table)
	p.emit("MADD R2, %s, R1, R1", table)
	for _, tables := range multiplier {
		p.emit("VLD1.P %d(R0), %s", unit, tables)
		p.emit("VLD1.P %d(R1), %s", unit, scratch)
		p.add(tables, scratch)
	}
}

func (p *program) saveMultiplier(offset int) {
	p.emit("MOVD $multiplier%d(SP), R0", offset)
	for _, tables := range multiplier {
		p.emit("VST1.P %s, %d(R0)", tables, unit)
	}
}

func (p *program) restoreMultiplier(offset int) {
	p.emit("MOVD $multiplier%d(SP), R0", offset)
	for _, tables := range multiplier {
		p.emit("VLD1.P %d(R0), %s", unit, tables)
	}
}

// add emits x += y.
func (p *program) add(x, y value) {
	for i := range 4 {
		p.emit("VEOR %s, %s, %[2]s", y.at(i), x.at(i))
	}
}

// addProduct emits x += y times the multiplier's factor. It spoils scratch.
func (p *program) addProduct(x, y value) {
	for i := range 4 {
		tables, column := multiplier[i/2], i%2
		p.emit("VAND %s, %s, %s", mask, y.at(i), scratch.at(1))
		p.emit("VUSHR $4, %s, %s", y.at(i), scratch.at(3))
		// The product's low byte is looked up first, so that its high byte may replace the nibble.
		for t := range 4 {
			p.emit("VTBL %s, [%s], %s", scratch.at(t|1), tables.at(t), scratch.at(t))
		}
		for t := range 4 {
			p.emit("VEOR %s, %s, %[2]s", scratch.at(t), x.at(t%2*2+column))
		}
	}
}
