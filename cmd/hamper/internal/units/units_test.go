package units

import (
	"math"
	"testing"
)

func TestParseSize(t *testing.T) {
	for s, want := range map[string]int64{
		"0": 0, "010": 10, "4096B": 4096, "64k": 65536, "4000M": 4000 << 20, "1.5GiB": 3 << 29, "4.7GB": 4_700_000_000, "2 T": 2 << 40,
	} {
		if got, err := ParseSize(s); got != want || err != nil {
			t.Errorf("%q: got %d, %v; want %d", s, got, err, want)
		}
	}
	for _, s := range []string{"", "M", "-1", "1,5G", "1.2.3", "1e3", "0x10", "5X", "5MM", ".", "9000P"} {
		if got, err := ParseSize(s); err == nil {
			t.Errorf("%q: got %d, want an error", s, got)
		}
	}
}

func TestParsePermille(t *testing.T) {
	for s, want := range map[string]int{"0": 0, "10": 100, "12.5%": 125, "0.1": 1} {
		if got, err := ParsePermille(s); got != want || err != nil {
			t.Errorf("%q: got %d, %v; want %d", s, got, err, want)
		}
	}
	for _, s := range []string{"", "%", "-1", "0.05", "1/2", "NaN", "99999999999"} {
		if got, err := ParsePermille(s); err == nil {
			t.Errorf("%q: got %d, want an error", s, got)
		}
	}
}

func TestFormat(t *testing.T) {
	for _, c := range [][2]string{
		{Size(1023), "1023 B"}, {Size(1536), "1.5 KiB"}, {Size(1<<20 - 1), "1 MiB"}, {Size(math.MaxInt64), "8 EiB"},
		{Number(-123456), "-123,456"}, {Count(1, "entry"), "1 entry"}, {Count(1000, "entry"), "1,000 entries"},
		{Percent(1, 8), "12.5%"}, {Percent(1, 0), "-"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}
