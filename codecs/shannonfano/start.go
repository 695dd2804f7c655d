package shannonfano

import "github.com/hamper-archive/hamper/codecs"

// DecodeStart implements [codecs.StartDecoder].
func (Codec) DecodeStart(dst []byte, b codecs.Block) int { return scheme().DecodeStart(dst, b) }
