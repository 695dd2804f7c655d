package unpack

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack/internal/craft"
)

func benchArchive(items ...craft.Item) []byte {
	return craft.Archive(craft.Options{BlockSize: 4 << 20, Protected: true}, items...)
}

// sourceTree returns an archive shaped like a tree of source code.
func sourceTree() (archive []byte, size int64) {
	var items []craft.Item
	for i := range 5000 {
		text := strings.Repeat(fmt.Sprintf("%x\n", craft.Noise(uint64(i), 100)), 1+i%100)
		items, size = append(items, craft.Text(fmt.Sprintf("src/%d/%d.go", i/10, i), text)), size+int64(len(text))
	}
	return benchArchive(items...), size
}

// benchExtract measures the disk as well, unless TMPDIR is a RAM disk.
func benchExtract(b *testing.B, archive []byte, size int64) {
	dir := filepath.Join(b.TempDir(), "out")
	b.SetBytes(size)
	for b.Loop() {
		if _, err := Extract(b.Context(), asFile(archive), dir, ExtractOptions{}); err != nil {
			b.Fatal(err)
		}
		b.StopTimer()
		if err := os.RemoveAll(dir); err != nil {
			b.Fatal(err)
		}
		b.StartTimer()
	}
}

func BenchmarkExtractTree(b *testing.B) {
	archive, size := sourceTree()
	benchExtract(b, archive, size)
}

func BenchmarkExtractSmallFile(b *testing.B) {
	benchExtract(b, benchArchive(craft.Text("a", fmt.Sprintf("%x", craft.Noise(1, 50_000)))), 100_000)
}

func BenchmarkCatTree(b *testing.B) {
	archive, size := sourceTree()
	b.SetBytes(size)
	for b.Loop() {
		if _, err := Cat(b.Context(), asFile(archive), io.Discard, CatOptions{}); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkListTree(b *testing.B) {
	archive, _ := sourceTree()
	for b.Loop() {
		if err := List(b.Context(), asFile(archive), Selection{}, func(format.Entry) error { return nil }); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkCheckStoredBlocks(b *testing.B) {
	const size = 512 << 20
	archive := benchArchive(craft.File("noise", craft.Noise(1, size)))
	b.SetBytes(size)
	for b.Loop() {
		if err := checkFirst(b.Context(), asFile(archive)); err != nil {
			b.Fatal(err)
		}
	}
}
