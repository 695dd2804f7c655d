package spill

import (
	"bytes"
	"io"
	"testing"
)

func TestBufferOutgrowsMemory(t *testing.T) {
	var b Buffer
	defer b.Reset()
	want := bytes.Repeat([]byte("0123456"), memoryLimit/6)
	for _, size := range []int{len(want), 10} {
		b.Reset()
		for _, part := range [][]byte{want[:5], want[5:size]} {
			if _, err := b.Write(part); err != nil {
				t.Fatal(err)
			}
		}
		got, err := io.ReadAll(io.NewSectionReader(&b, 0, b.Size()))
		if err != nil || !bytes.Equal(got, want[:size]) || len(b.memory) > memoryLimit {
			t.Errorf("got %d of %d bytes, %d in memory, %v", len(got), size, len(b.memory), err)
		}
	}
}
