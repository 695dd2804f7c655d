package mapfile

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

const sample = `# a comment
0x10  ?  1
0x00  0x04  +
4     2     +  # decimal
06    02    -
0x08  0x02  *
0x0A  0x04  +
`

func TestParse(t *testing.T) {
	marked, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(sample)
	unmarked, _ := unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(sample)
	for name, text := range map[string]string{
		"plain":          sample,
		"Windows":        "\ufeff" + strings.ReplaceAll(sample, "\n", "\r\n"),
		"UTF-16":         marked,
		"UTF-16 no mark": unmarked,
		"no status line": strings.Replace(sample, "0x10  ?  1\n", "", 1),
	} {
		if m, err := Parse(strings.NewReader(text)); err != nil || !slices.Equal(m, Map{{0, 6}, {10, 14}}) {
			t.Errorf("%s: %v, %v", name, m, err)
		}
	}
}

func TestParseRefuses(t *testing.T) {
	for text, want := range map[string]string{
		"":                              "no blocks",
		"0 +\n0 8 +\n4 8 -\n":           "line 3: the block at 0x4 overlaps",
		"0 +\n0 8 x\n":                  "line 2",
		"0 +\n1 0x7fffffffffffffff +\n": "line 2",
	} {
		if _, err := Parse(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: error %v, want %q", text, err, want)
		}
	}
}

func TestGuardStopsAtWhatWasNotRescued(t *testing.T) {
	r := Map{{0, 6}, {10, 14}}.Guard(strings.NewReader("0123456789abcdefgh"))
	for off, want := range map[int64]string{0: "0123", 4: "45", 6: "", 10: "abcd", 14: ""} {
		p := make([]byte, 4)
		n, err := r.ReadAt(p, off)
		if string(p[:n]) != want || errors.Is(err, errNotRescued) != (n < 4) {
			t.Errorf("at %d: %q, %v; want %q", off, p[:n], err, want)
		}
	}
}
