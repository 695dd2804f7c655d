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
	want := make([]byte, defaultMemory+3<<20)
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

func TestDiscardedSpaceIsUsedAgain(t *testing.T) {
	var b Buffer
	defer b.Close()
	piece := make([]byte, 1<<20)
	for i := range 40 {
		piece[0] = byte(i)
		if _, err := b.Write(piece); err != nil {
			t.Fatal(err)
		}
		oldest := max(0, i-11)
		b.Discard(int64(oldest) << 20)
		if _, err := b.ReadAt(piece, int64(oldest)<<20); err != nil || piece[0] != byte(oldest) {
			t.Fatalf("piece %d reads as %d, error %v", oldest, piece[0], err)
		}
	}
	if used := b.file.slots * chunkSize; used > 5<<20 {
		t.Errorf("the file grew to %d bytes", used)
	}
	if _, err := b.ReadAt(piece, 0); err == nil {
		t.Error("discarded bytes were read")
	}
}

func TestNewestBytesOutliveAFailingFile(t *testing.T) {
	for _, name := range []string{"TMPDIR", "TMP"} {
		t.Setenv(name, os.DevNull)
	}
	var b Buffer
	if _, err := b.Write(bytes.Repeat([]byte{7}, defaultMemory+1<<20)); err == nil {
		t.Error("dropping bytes was not reported")
	}
	p := make([]byte, 1)
	if _, err := b.ReadAt(p, 0); err == nil {
		t.Error("dropped bytes were read")
	}
	if _, err := b.ReadAt(p, defaultMemory); err != nil || p[0] != 7 {
		t.Errorf("newest byte: %v, error %v", p, err)
	}
}

func TestFillDropsNothing(t *testing.T) {
	want := make([]byte, defaultMemory+3<<20+5)
	_, _ = rand.NewChaCha8([32]byte{}).Read(want)
	for dir, fits := range map[string]bool{t.TempDir(): true, os.DevNull: false} {
		for _, name := range []string{"TMPDIR", "TMP"} {
			t.Setenv(name, dir)
		}
		var b Buffer
		defer b.Close()
		r := bytes.NewReader(want)
		all, err := b.Fill(r)
		got, readErr := io.ReadAll(io.MultiReader(io.NewSectionReader(&b, 0, b.Size()), r))
		if all != fits || err != nil || readErr != nil || !bytes.Equal(got, want) {
			t.Errorf("in %s: all %v, errors %v and %v", dir, all, err, readErr)
		}
	}
}
