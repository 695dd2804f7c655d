package lzw

import (
	"errors"
	"fmt"
	"io"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/internal/lzwdict"
)

// ZMagic is how a .Z file begins.
const ZMagic = "\x1f\x9d"

// The byte after the magic.
const (
	zWidthMask = 0x1F
	zReserved  = 0x60
	zHasClear  = 0x80
)

const zFirstWidth = 9

func zDialect(maxWidth int, hasClear bool) dialect {
	d := variety(codecs.Params{
		Order: codecs.LSB, FirstWidth: zFirstWidth, MaxWidth: uint8(maxWidth),
		ClearCode: hasClear, Clear: codecs.ClearAdaptive, Alphabet: codecs.Alphabet{Size: 256},
	})
	d.grouped = true
	if maxWidth == zFirstWidth {
		// When a 9-bit table is full, gzip and the original compress go on
		// with 10-bit codes, and other programs do not. Read it as gzip does,
		// and when writing, clear before the difference can show.
		d.MaxWidth, d.policy = zFirstWidth+1, codecs.ClearFull
	}
	return d
}

// NewZWriter returns a Writer of a .Z file with codes of up to maxWidth bits,
// 9 to 16; 0 means 16. It clears the table adaptively.
func NewZWriter(w io.Writer, maxWidth int) (*Writer, error) {
	if maxWidth == 0 {
		maxWidth = lzwdict.MaxWidth
	}
	if maxWidth < zFirstWidth || maxWidth > lzwdict.MaxWidth {
		return nil, fmt.Errorf("lzw: %w: the code width of a .Z file must be 9 to 16, not %d", codecs.ErrOption, maxWidth)
	}
	return newWriter(w, zDialect(maxWidth, true), append([]byte(ZMagic), zHasClear|byte(maxWidth))), nil
}

// NewZReader reads the header of a .Z file and returns a Reader of its
// contents. The format has no checksum and no end marker, so damage and
// truncation can go unnoticed.
func NewZReader(r io.Reader) (*Reader, error) {
	var header [3]byte
	if _, err := io.ReadFull(r, header[:]); errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, errCutShort("the .Z header is incomplete")
	} else if err != nil {
		return nil, err
	}
	flags := header[2]
	width := int(flags & zWidthMask)
	switch {
	case string(header[:2]) != ZMagic:
		return nil, corrupt("not a .Z file")
	case flags&zReserved != 0:
		return nil, corrupt(fmt.Sprintf("the .Z header has unknown flags %#02x", flags&zReserved))
	case width < zFirstWidth || width > lzwdict.MaxWidth:
		return nil, corrupt(fmt.Sprintf("the .Z header asks for %d-bit codes, not 9 to 16", width))
	}
	return newReader(r, zDialect(width, flags&zHasClear != 0)), nil
}
