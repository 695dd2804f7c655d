package foreign

import (
	"bufio"
	"errors"
	"io"

	"github.com/klauspost/compress/zstd"
)

// openZstd starts one decoder for all the frames that follow.
func (z *reader) openZstd() error {
	threads := 1
	if z.options.Concurrent {
		threads = 0
	}
	limit := uint64(z.options.MaxWindow)
	frames := &zstdFrames{in: z.in, next: z.next, maxWindow: limit}
	if decoder, ok := z.member.(*zstd.Decoder); ok {
		return decoder.Reset(frames)
	}
	decoder, err := zstd.NewReader(frames, zstd.WithDecoderConcurrency(threads), zstd.WithDecoderMaxWindow(limit))
	if err == nil {
		z.member, z.release = decoder, decoder.Close
	}
	return err
}

// zstdFrames gives the bytes of the frames in its input, and none between or
// after them. It reads only the headers that RFC 8878 gives frames and blocks.
type zstdFrames struct {
	in        *bufio.Reader
	next      func() error // nil if a frame follows
	maxWindow uint64
	left      int64 // of the current header or block
	inFrame   bool  // a block follows
	sumSize   int64 // of the frame's checksum
}

func (f *zstdFrames) Read(p []byte) (int, error) {
	n, err := f.read(p)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = errCutShort // between frames, the decoder would take that error for the end
	}
	return n, err
}

func (f *zstdFrames) read(p []byte) (int, error) {
	for f.left == 0 {
		var err error
		if f.inFrame {
			err = f.block()
		} else if f.next() != nil {
			return 0, io.EOF // the caller asks again for the reason
		} else {
			err = f.frame()
		}
		if err != nil {
			return 0, unexpected(err)
		}
	}
	n, err := f.in.Read(p[:min(int64(len(p)), f.left)])
	f.left -= int64(n)
	return n, unexpected(err)
}

func (f *zstdFrames) frame() error {
	var h zstd.Header
	head, _ := f.in.Peek(zstd.HeaderMaxSize) // too few bytes are an error below
	if err := h.Decode(head); err != nil {
		return err
	}
	if h.Skippable {
		_, err := io.CopyN(io.Discard, f.in, int64(h.HeaderSize)+int64(h.SkippableSize))
		return err
	}
	if h.SingleSegment {
		h.WindowSize = h.FrameContentSize
	}
	if h.WindowSize > f.maxWindow {
		return &WindowError{h.WindowSize}
	}
	if f.left, f.inFrame, f.sumSize = int64(h.HeaderSize), true, 0; h.HasCheckSum {
		f.sumSize = 4
	}
	return nil
}

func (f *zstdFrames) block() error {
	const headerSize, repeatsOneByte = 3, 1
	b, err := f.in.Peek(headerSize)
	if err != nil {
		return err
	}
	header := int64(b[0]) | int64(b[1])<<8 | int64(b[2])<<16
	if f.left = headerSize + header>>3; header>>1&3 == repeatsOneByte {
		f.left = headerSize + 1
	}
	if header&1 != 0 {
		f.left, f.inFrame = f.left+f.sumSize, false
	}
	return nil
}
