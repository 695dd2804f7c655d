package spool

import (
	"bytes"
	"io"
	"math/rand/v2"
	"os"
	"testing"
)

func TestBufferKeepsBytesAcrossTheMoveToAFile(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	want := make([]byte, memoryLimit+3<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(want)
	var b Buffer
	for end := 1 << 20; end <= len(want); end += 1 << 20 {
		if _, err := b.Write(want[end-1<<20 : end]); err != nil {
			t.Fatal(err)
		}
		got, err := io.ReadAll(io.NewSectionReader(&b, 0, b.Size()+1))
		if err != nil || !bytes.Equal(got, want[:end]) {
			t.Fatalf("after %d bytes: read %d, error %v", end, len(got), err)
		}
	}
	if err := b.Close(); err != nil {
		t.Fatal(err)
	}
	if left, _ := os.ReadDir(dir); len(left) != 0 {
		t.Errorf("left behind: %v", left)
	}
}
