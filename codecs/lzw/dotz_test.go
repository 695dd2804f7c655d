package lzw

import (
	"bytes"
	"errors"
	"io"
	"math/bits"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/internal/testenv"
)

// clears counts the clear codes in a .Z file.
func clears(z []byte) (n int) {
	d := zDialect(int(z[2]&zWidthMask), true)
	u := unpacker{in: z[3:], end: 8 * int64(len(z)-3)}
	for count := 0; u.left() >= 16; {
		width, _ := d.Width(count)
		code := u.peek(u.pos, width)
		u.pos += int64(width)
		if count++; int(code) == d.Clear {
			u.pos += int64(-count&7) * int64(width)
			n, count = n+1, 0
		}
	}
	return n
}

func TestZAgainstCompress(t *testing.T) {
	var src []byte
	for _, name := range []string{"lcet10.txt", "kennedy.xls", "plrabn12.txt", "ptt5", "alice29.txt"} {
		src = append(src, testenv.Data(t, "canterbury/"+name)...)
	}
	for width := 9; width <= 16; width++ {
		ours := writeZ(t, src, width)
		same(t, "compress reads ours", run(t, ours, "compress", "-dc"), nil, src)
		same(t, "gzip reads ours", run(t, ours, "gzip", "-dc"), nil, src)
		got, err := readZ(iotest.OneByteReader(bytes.NewReader(ours)))
		same(t, "we read ours", got, err, src)
		if width == 9 {
			continue // compress cannot read its own
		}
		theirs := run(t, src, "compress", "-c", "-b", strconv.Itoa(width))
		got, err = readZ(bytes.NewReader(theirs))
		same(t, "we read theirs", got, err, src)
		if clears(ours) == 0 || clears(theirs) == 0 {
			t.Errorf("%d bits: the input causes %d clears here and %d in compress", width, clears(ours), clears(theirs))
		}
	}
}

// Until the table is full, there is only one way to write a file.
func TestZSameBytesAsCompress(t *testing.T) {
	for _, src := range edges(t, twelveBits(t, codecs.LSB, false, 8))[:28] {
		theirs := run(t, src, "compress", "-cf")
		same(t, "file", writeZ(t, src, 0), nil, theirs)
		got, err := readZ(bytes.NewReader(theirs))
		same(t, "contents", got, err, src)
	}
}

// Files from compress 2.0 have no clear code, so their first change of width
// comes in the middle of a group. Files of 9 bits go on with 10 when full.
func TestZOldVarieties(t *testing.T) {
	for flags, maxWidth := range map[byte]int{12: 12, 9: 10, zHasClear | 9: 10} {
		first := 256 + int(flags>>7)
		s := bitString{data: []byte{0x1F, 0x9D, flags}, size: 24}
		s.put('a', 9)
		for k, inGroup := 1, 1; k < 5000; k++ {
			top := first + k - 1
			width := min(maxWidth, bits.Len(uint(top)))
			for ; top == 512 && inGroup%8 != 0; inGroup++ {
				s.put(0, 9)
			}
			code := k * k % min(top, 1<<(flags&zWidthMask))
			if code == 256 {
				code = 'b'
			}
			s.put(code, width)
			inGroup++
		}
		got, err := readZ(bytes.NewReader(s.data))
		same(t, "against gzip", got, err, run(t, s.data, "gzip", "-dc"))
	}
}

func TestZEmptyAndFaulty(t *testing.T) {
	same(t, "empty file", writeZ(t, nil, 0), nil, []byte(ZMagic+"\x90"))
	got, err := readZ(strings.NewReader(ZMagic + "\x90"))
	same(t, "empty contents", got, err, nil)
	for _, file := range []string{"", ZMagic, "\x1f\x8b\x90", ZMagic + "\x91", ZMagic + "\x88", ZMagic + "\xb0", ZMagic + "\x90a", ZMagic + "\x90\xff\x01"} {
		if _, err := readZ(strings.NewReader(file)); !errors.Is(err, codecs.ErrCorrupt) {
			t.Errorf("%q: got %v", file, err)
		}
	}
	for _, width := range []int{-1, 8, 17} {
		if _, err := NewZWriter(io.Discard, width); !errors.Is(err, codecs.ErrOption) {
			t.Errorf("width %d: got %v", width, err)
		}
	}
}
