package mix

import "github.com/hamper-archive/hamper/codecs"

// DecodeStart implements [codecs.StartDecoder].
func (c Codec) DecodeStart(dst []byte, b codecs.Block) int {
	n, _ := c.decode(dst, b)
	return n
}
