// Package arithmetic is an adaptive range coder. Unlike a prefix code, it can
// spend much less than one bit on a likely byte.
//
// A byte is coded as eight decisions, each with a probability that is learned
// for the bits before it in the same byte.
package arithmetic

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"

	"github.com/hamper-archive/hamper/codecs"
)

// Codec is the block codec "arithmetic". It takes no options.
type Codec struct{}

// ID returns 8.
func (Codec) ID() codecs.ID { return 8 }

// Name returns "arithmetic".
func (Codec) Name() string { return "arithmetic" }

// Resolve refuses every option.
func (c Codec) Resolve(o codecs.Options) (codecs.Params, error) {
	return codecs.Params{Codec: c.ID()}, o.Only(c.Name())
}

// An estimate is the chance that a decision is 1.
type estimate struct {
	chance int32  // in units of 2^-24, below 1
	seen   uint32 // one more than the decisions so far, up to settled
}

const settled = 128

// learn moves the chance toward bit: by half at first, by 1/256 in the end.
func (e *estimate) learn(bit uint32) {
	step := (int32(-bit)&(1<<24-1) - e.chance) >> 8
	if e.seen < settled {
		step = (int32(-bit)&(1<<24-1) - e.chance) >> bits.Len32(e.seen)
		e.seen++
	}
	e.chance += step
}

// split returns the last value from low to high that stands for a 1. Both parts
// have at least one value.
func (e *estimate) split(low, high uint32) uint32 {
	return low + uint32(uint64(high-low)*uint64(e.chance)>>24)
}

// A model has an estimate for each proper prefix of a byte, behind a leading 1.
type model [256]estimate

func (m *model) reset() {
	for i := range m {
		m[i] = estimate{chance: 1 << 23, seen: 1}
	}
}

// narrow keeps the part of the range that stands for bit, without a branch.
func narrow(low, mid, high, bit uint32) (newLow, newHigh uint32) {
	return low ^ (low^(mid+1))&(bit-1), high ^ (high^mid)&-bit
}

// Encode compresses src.
func (c Codec) Encode(buf, src []byte, p codecs.Params) (codecs.Block, error) {
	if p != (codecs.Params{Codec: c.ID()}) {
		return codecs.Block{}, fmt.Errorf("arithmetic: %w: the parameters are not this codec's", codecs.ErrOption)
	}
	var m model
	m.reset()
	out, low, high := buf[:0], uint32(0), uint32(math.MaxUint32)
	for _, b := range src {
		for path := uint32(b) | 1<<8; path < 1<<16; path <<= 1 {
			e, bit := &m[uint8(path>>8)], path>>7&1
			low, high = narrow(low, e.split(low, high), high, bit)
			e.learn(bit)
			for low^high < 1<<24 {
				out = append(out, byte(low>>24))
				low, high = low<<8, high<<8|0xFF
			}
		}
	}
	return codecs.Block{Params: p, Data: binary.BigEndian.AppendUint32(out, low)}, nil
}

func corrupt(fault string) error { return fmt.Errorf("arithmetic: %w: %s", codecs.ErrCorrupt, fault) }

// Decode fills dst.
func (c Codec) Decode(dst []byte, b codecs.Block) error {
	if b.Params != (codecs.Params{Codec: c.ID()}) || len(b.Table) != 0 {
		return corrupt("the block has parameters or a code table")
	}
	if len(b.Data) < 4 {
		return corrupt("the data is cut short")
	}
	var m model
	m.reset()
	in, at := b.Data, 4
	low, value, high := uint32(0), binary.BigEndian.Uint32(in), uint32(math.MaxUint32)
	for i := range dst {
		path := uint32(1)
		for path < 1<<8 {
			e := &m[uint8(path)]
			mid := e.split(low, high)
			bit := uint32((uint64(value) - uint64(mid) - 1) >> 63) // value <= mid
			low, high = narrow(low, mid, high, bit)
			e.learn(bit)
			path = path<<1 | bit
			for low^high < 1<<24 {
				if at >= len(in) {
					return corrupt("the data is cut short")
				}
				low, value, high = low<<8, value<<8|uint32(in[at]), high<<8|0xFF
				at++
			}
		}
		dst[i] = byte(path)
	}
	if at != len(in) || value != low {
		return corrupt("the data does not end with the last byte of the block")
	}
	return nil
}
