package sector

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/armor"
	"github.com/hamper-archive/hamper/fuzz/damage"
)

func noise(seed byte, n int) []byte {
	b := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(b)
	return b
}

// protect returns the sectors of a stream, written in pieces of odd sizes.
func protect(tb testing.TB, id byte, p Protection, stream []byte) []byte {
	tb.Helper()
	return protectAs(tb, format.ID{id}, p, stream)
}

func protectAs(tb testing.TB, id format.ID, p Protection, stream []byte) []byte {
	tb.Helper()
	var out bytes.Buffer
	w, err := NewWriter(tb.Context(), &out, id, p, 0)
	if err != nil {
		tb.Fatal(err)
	}
	fill(tb, w, stream)
	return out.Bytes()
}

func fill(tb testing.TB, w *Writer, stream []byte) {
	tb.Helper()
	for n := 1; len(stream) > 0; n = n*7%1000003 + 1 {
		part := stream[:min(n, len(stream))]
		if _, err := w.Write(part); err != nil {
			tb.Fatal(err)
		}
		stream = stream[len(part):]
	}
	if err := w.Close(); err != nil {
		tb.Fatal(err)
	}
}

// A memFile is a File in memory.
type memFile struct {
	mu sync.Mutex
	b  []byte
}

func (f *memFile) WriteAt(p []byte, off int64) (int, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if more := int(off) + len(p) - len(f.b); more > 0 {
		f.b = append(f.b, make([]byte, more)...)
	}
	return copy(f.b[off:], p), nil
}

func (f *memFile) ReadAt(p []byte, off int64) (int, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return bytes.NewReader(f.b).ReadAt(p, off)
}

func protectVolumes(tb testing.TB, id byte, p Protection, stream []byte) (files []*memFile) {
	tb.Helper()
	w, err := NewFileWriter(tb.Context(), func(int) (File, error) {
		files = append(files, new(memFile))
		return files[len(files)-1], nil
	}, format.ID{id}, p, 0)
	if err != nil {
		tb.Fatal(err)
	}
	fill(tb, w, stream)
	return files
}

func inArmor(tb testing.TB, archive []byte) []byte {
	var text bytes.Buffer
	w := armor.NewWriter(&text)
	if _, err := w.Write(archive); err != nil || w.Close() != nil {
		tb.Fatal(err)
	}
	return text.Bytes()
}

func spoil(tb testing.TB, archive []byte, seed uint64, steps ...string) []byte {
	tb.Helper()
	damaged, err := damage.Apply(archive, seed, steps...)
	if err != nil {
		tb.Fatal(err)
	}
	return damaged
}

func whole(b []byte) []Volume { return []Volume{{ReaderAt: bytes.NewReader(b), Size: int64(len(b))}} }

func asFile(tb testing.TB, b []byte) *Medium { return NewMedium(tb.Context(), whole(b)) }

func asPipe(tb testing.TB, b []byte) *Medium { return NewPipeMedium(tb.Context(), bytes.NewReader(b)) }

// expect checks that a medium holds exactly these streams, and closes it.
func expect(m *Medium, want ...[]byte) error {
	defer m.Close()
	buf := make([]byte, 700_001)
	for i := 0; ; i++ {
		s, err := m.Next()
		switch {
		case errors.Is(err, io.EOF) && i == len(want):
			return nil
		case err != nil:
			return fmt.Errorf("archive %d: %w", i, err)
		case i == len(want):
			return errors.New("an archive too many")
		}
		for off := 0; err == nil; {
			var n int
			n, err = s.ReadAt(buf, int64(off))
			if !bytes.HasPrefix(want[i][off:], buf[:n]) {
				return fmt.Errorf("archive %d: %w at %d", i, errWrong, off)
			}
			off += n
			s.Release(int64(off))
			if err != nil && (!errors.Is(err, io.EOF) || off != len(want[i])) {
				return fmt.Errorf("archive %d at %d of %d: %w", i, off, len(want[i]), err)
			}
		}
	}
}

var errWrong = errors.New("wrong bytes")

// heals checks that damaged input gives the streams, from a file and from a pipe.
func heals(t *testing.T, name string, input []byte, want ...[]byte) {
	t.Helper()
	if err := expect(asFile(t, input), want...); err != nil {
		t.Errorf("%s, file: %v", name, err)
	}
	if err := expect(asPipe(t, input), want...); err != nil {
		t.Errorf("%s, pipe: %v", name, err)
	}
}

func first(tb testing.TB, m *Medium) *Stream {
	tb.Helper()
	tb.Cleanup(func() { m.Close() })
	s, err := m.Next()
	if err != nil {
		tb.Fatal(err)
	}
	return s
}
