package zstd

import (
	"errors"
	"io"

	"github.com/klauspost/compress/zstd"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/internal/level"
)

// DecodeStart implements [codecs.StartDecoder]. A frame is decoded in parts of up
// to 128 KiB, each of which is read from its end, so only whole parts are saved.
func (c Codec) DecodeStart(dst []byte, b codecs.Block) int {
	dec, err := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecodeAllCapLimit(true))
	if err != nil || level.CheckBlock(c, b) != nil {
		return 0
	}
	defer dec.Close()
	out, err := dec.DecodeAll(b.Data, dst[:0:len(dst)])
	if err != nil && !errors.Is(err, io.ErrUnexpectedEOF) {
		return 0
	}
	return copy(dst, out)
}
