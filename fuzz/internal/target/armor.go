package target

import (
	"bytes"
	"io"
	"slices"
	"testing/iotest"

	"github.com/hamper-archive/hamper/format/armor"
)

func armored(raw []byte) []byte {
	var text bytes.Buffer
	writeAll(armor.NewWriter(&text), raw)
	return text.Bytes()
}

func unarmored(text []byte) []byte { return must(io.ReadAll(armor.NewReader(bytes.NewReader(text)))) }

func utf16(ascii []byte) (wide []byte) {
	for _, c := range ascii {
		wide = append(wide, c, 0)
	}
	return wide
}

// armorText takes the input as hostile text, and as bytes to armor.
func armorText(data []byte) bool {
	out := unarmored(data)
	require(len(out) <= len(data), "%d bytes of text gave %d", len(data), len(out))
	slow := must(io.ReadAll(armor.NewReader(iotest.OneByteReader(bytes.NewReader(data)))))
	require(bytes.Equal(out, slow), "the size of reads matters")

	for _, raw := range [][]byte{data, out} {
		text := armored(raw)
		for _, form := range [][]byte{text, utf16(text), bytes.ReplaceAll(text, []byte("\n"), []byte("\r\n> "))} {
			require(armor.Detect(form[:min(len(form), 64<<10)]), "armor was not detected")
			require(bytes.Equal(unarmored(form), raw), "no round trip through armor")
		}
	}
	return armor.Detect(data)
}

func armorSeeds() [][]byte {
	sector := append([]byte("\x89HMS\x01"), noise(1, 507)...)
	text := armored(bytes.Repeat(sector, 3))
	return [][]byte{
		armored(nil), text, utf16(armored(sector)), text[31:], slices.Concat(text[:500], text[501:]),
		slices.Concat([]byte("Here is the file that you asked for:\n"), armored([]byte("\x8aHMB...")), armored(prose(200))),
		bytes.ReplaceAll(armored(prose(300)), []byte("\n"), []byte(" ")),
	}
}
