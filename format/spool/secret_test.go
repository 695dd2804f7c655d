package spool

import (
	"bytes"
	"io"
	"math/rand/v2"
	"testing"
)

func TestSecretFileHoldsNoPlainBytes(t *testing.T) {
	const phrase = "the quick brown fox "
	want := bytes.Repeat([]byte(phrase), (defaultMemory+3*chunkSize)/len(phrase))
	for _, secret := range []bool{false, true} {
		b := &Buffer{Secret: secret}
		defer b.Close()
		if _, err := b.Write(want); err != nil {
			t.Fatal(err)
		}
		onDisk, err := io.ReadAll(io.NewSectionReader(b.file.file, 0, 1<<30))
		if err != nil || len(onDisk) < 2*chunkSize || bytes.Contains(onDisk, []byte(phrase)) == secret {
			t.Errorf("secret %t: %d bytes in the file, error %v, begins %.40q", secret, len(onDisk), err, onDisk)
		}
		rng := rand.New(rand.NewPCG(1, 2))
		for range 50 {
			off, got := rng.IntN(4*chunkSize), make([]byte, 1+rng.IntN(chunkSize))
			if _, err := b.ReadAt(got, int64(off)); err != nil || !bytes.Equal(got, want[off:][:len(got)]) {
				t.Fatalf("secret %t: %d bytes at %d are wrong, error %v", secret, len(got), off, err)
			}
		}
	}
}
