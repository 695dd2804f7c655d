package lzwhuffman

import (
	"encoding/binary"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/huffman"
)

// DecodeStart implements [codecs.StartDecoder]. The places follow all the
// symbols, so nothing is certain unless the data reaches them.
func (Codec) DecodeStart(dst []byte, b codecs.Block) (n int) {
	l, err := layout(b.Params, codecs.ErrCorrupt)
	if err != nil || len(b.Data) < prefixSize {
		return 0
	}
	count, size := int64(binary.LittleEndian.Uint32(b.Data)), int64(binary.LittleEndian.Uint32(b.Data[4:]))
	data := b.Data[prefixSize:]
	if count >= 2*int64(len(dst)) || size > int64(len(data)) {
		return 0
	}
	symbols := make([]byte, count)
	if (huffman.Codec{}).Decode(symbols, codecs.Block{Params: symbolParams(b.Params.Order), Table: b.Table, Data: data[:size]}) != nil {
		return 0
	}
	d, places := new(decoder), &bitReader{in: data[size:], msb: b.Params.Order == codecs.MSB}
	d.table.Reset(l)
	d.tiers.reset(l)
	for i, symbol := range symbols {
		if symbol == clearSymbol {
			d.table.Clear()
			d.tiers.clear()
			continue
		}
		code := d.codes(symbols[i:i+1], places)
		if places.overrun() {
			break
		}
		bytes, used := d.table.Expand(dst[n:], code)
		if n += bytes; used == 0 {
			return 0
		}
	}
	return n
}
