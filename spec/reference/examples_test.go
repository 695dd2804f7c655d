package reference

import (
	"slices"
	"testing"
)

// The examples of FORMAT.md that are no archives. Those of the codecs are among
// the vectors.

func TestHammingPositions(t *testing.T) {
	for row, position := range []int{7, 6, 5, 3, 1, 2, 4, 0} {
		if got := shape(0).rowAt()[position]; got != row {
			t.Errorf("of 8 rows, position %d is row %d, want %d", position, got, row)
		}
	}
	for position, row := range map[int]int{3: 495, 5: 479, 6: 447, 7: 383, 9: 255} {
		if got := shape(6).rowAt()[position]; got != row {
			t.Errorf("of 512 rows, position %d is row %d, want %d", position, got, row)
		}
	}
}

func TestPayloadsOfTheLevels(t *testing.T) {
	if got := []int{shape(0x36).payload(), shape(0x33).payload(), shape(0x10).payload()}; !slices.Equal(got, []int{3968, 3584, 448}) {
		t.Errorf("payloads %d", got)
	}
}

func TestReedSolomonExample(t *testing.T) {
	if f := theField(); f.mul(2, 2) != 3 || f.mul(0x1234, 0x5678) != 0x35C9 {
		t.Errorf("products %#x and %#x", f.mul(2, 2), f.mul(0x1234, 0x5678))
	}
	shard := func(symbol uint16) []byte {
		b := make([]byte, 64)
		b[0], b[32] = byte(symbol), byte(symbol>>8)
		return b
	}
	data := [][]byte{nil, shard(0x5678), nil}
	if !rebuild(data, [][]byte{shard(0x0B12), shard(0xD5E2)}) ||
		!slices.Equal(data[0], shard(0x1234)) || !slices.Equal(data[2], shard(0x9ABC)) {
		t.Errorf("rebuilt %x", data)
	}
}
