package lzw

import (
	"bytes"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	klauspost "github.com/klauspost/compress/lzw"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/internal/testenv"
)

func measure(b *testing.B, name string, size int, f func() error) {
	b.Run(name, func(b *testing.B) {
		b.SetBytes(int64(size))
		for b.Loop() {
			if err := f(); err != nil {
				b.Fatal(err)
			}
		}
	})
}

func writeAll(w io.WriteCloser, src []byte) error {
	if _, err := w.Write(src); err != nil {
		return err
	}
	return w.Close()
}

// Benchmark12 sets the block codec and the streams beside klauspost's lzw, on
// the variety that it writes.
func Benchmark12(b *testing.B) {
	src := testenv.Data(b, "canterbury/bible.txt")
	p := resolve(b, codecs.Options{CodeWidth: 12, Clear: codecs.ClearFull})
	block := encode(b, src, p)
	buf := make([]byte, len(src))
	measure(b, "encode/block", len(src), func() error {
		_, err := Codec{}.Encode(buf, src, p)
		return err
	})
	measure(b, "encode/stream", len(src), func() error {
		w, err := NewWriter(bytes.NewBuffer(buf[:0]), p)
		if err != nil {
			return err
		}
		return writeAll(w, src)
	})
	measure(b, "encode/klauspost", len(src), func() error {
		return writeAll(klauspost.NewWriter(bytes.NewBuffer(buf[:0]), klauspost.LSB, 8), src)
	})
	measure(b, "decode/block", len(src), func() error { return Codec{}.Decode(buf, block) })
	measure(b, "decode/stream", len(src), func() error {
		r, err := NewReader(bytes.NewReader(block.Data), p)
		if err == nil {
			_, err = io.ReadFull(r, buf)
		}
		return err
	})
	measure(b, "decode/klauspost", len(src), func() error {
		_, err := io.ReadFull(klauspost.NewReader(bytes.NewReader(block.Data), klauspost.LSB, 8), buf)
		return err
	})
}

// BenchmarkZ sets .Z at 16 bits beside compress. Both read a file and discard
// their output; the time of compress includes starting it.
func BenchmarkZ(b *testing.B) {
	src := testenv.Data(b, "canterbury/bible.txt")
	compress := testenv.Program(b, "compress")
	from := func(data []byte, f func(*os.File) error) func() error {
		name := filepath.Join(b.TempDir(), "input")
		if err := os.WriteFile(name, data, 0o600); err != nil {
			b.Fatal(err)
		}
		return func() error {
			file, err := os.Open(name)
			if err != nil {
				return err
			}
			defer file.Close()
			return f(file)
		}
	}
	peer := func(flag string) func(*os.File) error {
		return func(file *os.File) error {
			cmd := exec.Command(compress, flag)
			cmd.Stdin = file
			return cmd.Run()
		}
	}
	packed := run(b, src, "compress", "-c")
	measure(b, "encode/hamper", len(src), from(src, func(file *os.File) error {
		w, err := NewZWriter(io.Discard, 16)
		if err != nil {
			return err
		}
		if _, err := io.Copy(w, file); err != nil {
			return err
		}
		return w.Close()
	}))
	measure(b, "encode/compress", len(src), from(src, peer("-c")))
	measure(b, "decode/hamper", len(src), from(packed, func(file *os.File) error {
		r, err := NewZReader(file)
		if err == nil {
			_, err = io.Copy(io.Discard, r)
		}
		return err
	}))
	measure(b, "decode/compress", len(src), from(packed, peer("-dc")))
}
