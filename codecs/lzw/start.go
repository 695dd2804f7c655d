package lzw

import "github.com/hamper-archive/hamper/codecs"

// DecodeStart implements [codecs.StartDecoder].
func (Codec) DecodeStart(dst []byte, b codecs.Block) int {
	if check(b.Params, codecs.ErrCorrupt) != nil {
		return 0
	}
	d := new(decoder)
	d.reset(variety(b.Params))
	d.bits.in, d.bits.end = b.Data, 8*int64(len(b.Data))
	n, _, err := d.decode(dst)
	if err != nil {
		return 0
	}
	return n
}
