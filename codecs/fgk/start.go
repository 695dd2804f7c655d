package fgk

import (
	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/internal/written"
)

// DecodeStart implements [codecs.StartDecoder].
func (c Codec) DecodeStart(dst []byte, b codecs.Block) int { return written.Count(c, dst, b) }
