package deflate

import (
	"bytes"
	"errors"
	"io"

	"github.com/klauspost/compress/flate"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/internal/level"
)

// DecodeStart implements [codecs.StartDecoder].
func (c Codec) DecodeStart(dst []byte, b codecs.Block) int {
	n, err := io.ReadFull(flate.NewReader(bytes.NewReader(b.Data)), dst)
	if level.CheckBlock(c, b) != nil || err != nil && !errors.Is(err, io.ErrUnexpectedEOF) {
		return 0
	}
	return n
}
