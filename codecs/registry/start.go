package registry

import "github.com/hamper-archive/hamper/codecs"

// DecodeStart is that of a [codecs.StartDecoder], for the codec that b names. It
// returns 0 if that is unknown or is none.
func DecodeStart(dst []byte, b codecs.Block) int {
	c, _ := ByID(b.Params.Codec)
	if c, ok := c.(codecs.StartDecoder); ok {
		return c.DecodeStart(dst, b)
	}
	return 0
}
