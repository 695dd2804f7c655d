package pack_test

import (
	"bytes"
	"fmt"
	"io"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/fuzz/testenv"
	"github.com/hamper-archive/hamper/pack"
)

func benchmark(b *testing.B, o pack.Options, add func(*pack.Writer) error) {
	b.ReportAllocs()
	var stats pack.Stats
	for b.Loop() {
		w, err := pack.NewWriter(b.Context(), io.Discard, o)
		ok(b, err)
		ok(b, add(w))
		ok(b, w.Close())
		stats = w.Stats()
	}
	b.SetBytes(stats.Size)
	b.ReportMetric(float64(stats.Written), "archive-bytes")
}

func BenchmarkGoTree(b *testing.B) {
	root, err := exec.Command(testenv.Program(b, "go"), "env", "GOROOT").Output()
	ok(b, err)
	add := tree(filepath.Join(strings.TrimSpace(string(root)), "src"), pack.TreeOptions{})
	b.Run("walk", func(b *testing.B) {
		benchmark(b, pack.Options{Unprotected: true, Codec: codecs.Options{Codec: "store"}}, add)
	})
	b.Run("unprotected", func(b *testing.B) { benchmark(b, pack.Options{Unprotected: true}, add) })
	b.Run("standard", func(b *testing.B) { benchmark(b, pack.Options{}, add) })
}

func BenchmarkRandom(b *testing.B) {
	data := noise(1, 64<<20)
	benchmark(b, pack.Options{Unprotected: true}, func(w *pack.Writer) error { return w.AddStream(bytes.NewReader(data)) })
}

func BenchmarkTinyEntries(b *testing.B) {
	benchmark(b, pack.Options{Unprotected: true}, func(w *pack.Writer) error {
		for i := range 100_000 {
			name := fmt.Sprintf("dir%d/file%d", i/100, i)
			if err := w.Add(format.Entry{Name: name, Size: int64(len(name))}, strings.NewReader(name)); err != nil {
				return err
			}
		}
		return nil
	})
}
