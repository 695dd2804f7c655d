// Package zstd is the default codec: one Zstandard frame (RFC 8878) a block.
package zstd

import (
	"errors"
	"fmt"
	"sync"

	"github.com/klauspost/compress/zstd"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/internal/level"
	"github.com/hamper-archive/hamper/codecs/zstd/internal/quick"
)

// Codec is Zstandard. Its one option is the level, 3 by default. There are
// four distinct efforts: levels 1 and 2, 3 to 5, 6 and 7, 8 and 9.
type Codec struct{}

const (
	// An encoder keeps a copy of its window, so only large blocks get the large one.
	smallWindow = 4 << 20
	maxWindow   = 16 << 20
)

var (
	encoders      [zstd.SpeedBestCompression + 1][2]sync.Pool // by effort, then by window
	quickEncoders sync.Pool
	decoders      sync.Pool
)

// ID returns 1.
func (Codec) ID() codecs.ID { return 1 }

// Name returns "zstd".
func (Codec) Name() string { return "zstd" }

// Resolve accepts a level and nothing else.
func (c Codec) Resolve(o codecs.Options) (codecs.Params, error) { return level.Resolve(c, o, 3) }

func effortOf(level uint8) zstd.EncoderLevel {
	switch {
	case level <= 2:
		return zstd.SpeedFastest
	case level <= 5:
		return zstd.SpeedDefault
	case level <= 7:
		return zstd.SpeedBetterCompression
	}
	return zstd.SpeedBestCompression
}

// Encode compresses src into one frame, without a checksum of its own. The
// default effort has an encoder of ours; the library does all the rest.
func (c Codec) Encode(buf, src []byte, p codecs.Params) (codecs.Block, error) {
	if err := level.CheckParams(c, p); err != nil {
		return codecs.Block{}, err
	}
	effort := effortOf(p.Level)
	if effort == zstd.SpeedDefault && len(src) >= quick.MinInput && len(src) <= quick.MaxInput {
		enc, ok := quickEncoders.Get().(*quick.Encoder)
		if !ok {
			enc = new(quick.Encoder)
		}
		defer quickEncoders.Put(enc)
		return codecs.Block{Params: p, Data: enc.Append(buf[:0], src)}, nil
	}
	pool, window := &encoders[effort][0], smallWindow
	if len(src) > smallWindow {
		pool, window = &encoders[effort][1], maxWindow
	}
	enc, ok := pool.Get().(*zstd.Encoder)
	if !ok {
		var err error
		enc, err = zstd.NewWriter(nil, zstd.WithEncoderLevel(effort), zstd.WithWindowSize(window),
			zstd.WithEncoderConcurrency(1), zstd.WithEncoderCRC(false), zstd.WithLowerEncoderMem(true),
			zstd.WithAllLitEntropyCompression(true))
		if err != nil {
			return codecs.Block{}, fmt.Errorf("zstd: %w", err)
		}
	}
	defer pool.Put(enc)
	return codecs.Block{Params: p, Data: enc.EncodeAll(src, buf[:0])}, nil
}

// Decode expands exactly one frame into dst.
func (c Codec) Decode(dst []byte, b codecs.Block) error {
	if err := level.CheckBlock(c, b); err != nil {
		return err
	}
	if err := decode(dst, b.Data); err != nil {
		// Only the text is kept: an io.EOF in the chain would pass for a clean end.
		return fmt.Errorf("zstd: %w: %s", codecs.ErrCorrupt, err.Error())
	}
	return nil
}

func decode(dst, frame []byte) error {
	if err := checkFrame(frame); err != nil {
		return err
	}
	dec, ok := decoders.Get().(*zstd.Decoder)
	if !ok {
		var err error
		dec, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecodeAllCapLimit(true))
		if err != nil {
			return err
		}
	}
	defer decoders.Put(dec)
	out, err := dec.DecodeAll(frame, dst[:0:len(dst)])
	if err != nil {
		return err
	}
	if len(out) != len(dst) {
		return fmt.Errorf("%d bytes where %d are expected", len(out), len(dst))
	}
	if len(out) > 0 && &out[0] != &dst[0] {
		copy(dst, out)
	}
	return nil
}

// checkFrame makes sure that data is one frame and no more. The library would
// go on to further frames, and overlook a few stray bytes.
func checkFrame(data []byte) error {
	var h zstd.Header
	if err := h.Decode(data); err != nil {
		return err
	}
	switch {
	case h.Skippable:
		return errors.New("a skippable frame")
	case h.DictionaryID != 0:
		return errors.New("the frame needs a dictionary")
	case h.WindowSize > maxWindow:
		return errors.New("the frame's window is over 16 MiB")
	}
	const blockHeader, runBlock, checksum = 3, 1, 4
	end := h.HeaderSize
	for last := false; !last; {
		if end > len(data)-blockHeader {
			return errors.New("the frame is cut short")
		}
		header := int(data[end]) | int(data[end+1])<<8 | int(data[end+2])<<16
		size := header >> 3
		if header>>1&3 == runBlock {
			size = 1
		}
		end += blockHeader + size
		last = header&1 != 0
	}
	if h.HasCheckSum {
		end += checksum
	}
	if end != len(data) {
		return fmt.Errorf("a frame of %d bytes in data of %d", end, len(data))
	}
	return nil
}
