package lzw

import (
	"fmt"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/internal/lzwdict"
)

// A dialect is all that the encoder and decoder need to know about a stream.
type dialect struct {
	lzwdict.Layout
	policy codecs.Clear
	msb    bool
	// grouped marks .Z, where codes come in groups of eight, and the rest of
	// a group is skipped after a clear code and at a change of width.
	grouped bool
}

func variety(p codecs.Params) dialect {
	return dialect{Layout: lzwdict.NewLayout(p), policy: p.Clear, msb: p.Order == codecs.MSB}
}

// An encoder packs the codes of a parser, whose sink it is.
type encoder struct {
	dialect dialect
	parser  lzwdict.Parser
	bits    packer
	inGroup uint // codes written, modulo 8
}

func (e *encoder) reset(out []byte, d dialect, size int) {
	e.dialect, e.bits, e.inGroup = d, packer{out: out, msb: d.msb}, 0
	e.parser.Reset(d.Layout, d.policy, size, e)
	if d.opensWithClear(size) {
		e.Clear(d.FirstWidth)
	}
}

// opensWithClear reports whether a stream of size bytes starts with a clear
// code, as GIF and TIFF readers expect. .Z readers refuse one, and an empty
// block without a stop code ends before its first code.
func (d *dialect) opensWithClear(size int) bool {
	return d.Clear != lzwdict.None && !d.grouped && (size != 0 || d.Stop != lzwdict.None)
}

func (e *encoder) write(src []byte) error {
	if err := e.parser.Write(src); err != nil {
		return fmt.Errorf("lzw: %w", err)
	}
	return nil
}

func (e *encoder) finish() {
	width := e.parser.Finish()
	if e.dialect.Stop != lzwdict.None {
		e.bits.put(e.dialect.Stop, width)
	}
}

// Codes needs no padding for .Z: with a clear code, every width but the last
// lasts for a whole number of groups.
func (e *encoder) Codes(codes []uint16, width uint) {
	e.bits.pack(codes, width)
	e.inGroup = (e.inGroup + uint(len(codes))) % 8
}

func (e *encoder) Clear(width uint) {
	e.bits.put(e.dialect.Clear, width)
	if e.dialect.grouped {
		var zeros [7]uint16
		e.bits.pack(zeros[e.inGroup:], width)
	}
	e.inGroup = 0
}
