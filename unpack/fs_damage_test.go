package unpack

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/armor"
	"github.com/hamper-archive/hamper/unpack/internal/craft"
)

// A flakyMedium cannot be read from start up to end while it is failing.
type flakyMedium struct {
	data       []byte
	start, end int64
	failing    atomic.Bool
}

func (m *flakyMedium) ReadAt(p []byte, off int64) (int, error) {
	if m.failing.Load() && off < m.end && off+int64(len(p)) > m.start {
		return 0, syscall.EIO
	}
	return bytes.NewReader(m.data).ReadAt(p, off)
}

func inArmor(t *testing.T, binary []byte) []byte {
	var text bytes.Buffer
	w := armor.NewWriter(&text)
	_, err := w.Write(binary)
	expectError(t, errors.Join(err, w.Close()), nil)
	return text.Bytes()
}

func TestFSForgetsAReadErrorThatHasPassed(t *testing.T) {
	want := craft.Noise(1, 1<<20)
	for _, c := range []struct {
		name       string
		protected  bool
		layers     int   // of armor
		start, end int64 // in percent of the archive
		early      bool  // it fails while the FS is opened too
	}{
		{"protected", true, 0, 30, 60, false},
		{"protected, from the start", true, 0, 30, 60, true},
		{"protected, everywhere", true, 0, 0, 100, false},
		{"protected, but for its head", true, 0, 1, 100, false},
		{"protected, but for its tail", true, 0, 0, 99, false},
		{"protected, in armor", true, 1, 30, 60, true},
		{"protected, in armor twice", true, 2, 30, 60, true},
		{"unprotected", false, 0, 30, 60, false},
		{"unprotected, from the start", false, 0, 30, 60, true},
		{"unprotected, everywhere", false, 0, 0, 100, false},
		{"unprotected, in armor", false, 1, 30, 60, true},
		{"unprotected, in armor, at its head", false, 1, 0, 1, true},
		{"unprotected, in armor, within one block", false, 1, 52, 53, true},
	} {
		t.Run(c.name, func(t *testing.T) {
			archive := craft.Archive(craft.Options{Protected: c.protected, BlockSize: 128 << 10}, craft.File("f", want))
			for range c.layers {
				archive = inArmor(t, archive)
			}
			size := int64(len(archive))
			medium := &flakyMedium{data: archive, start: size * c.start / 100, end: size * c.end / 100}
			medium.failing.Store(c.early)
			src := NewSource(medium, size)
			defer src.Close()
			fsys, err := OpenFS(t.Context(), src)
			expectError(t, err, nil)
			medium.failing.Store(true)
			for range 2 {
				if got, err := fs.ReadFile(fsys, "f"); !errors.Is(err, syscall.EIO) || !bytes.HasPrefix(want, got) {
					t.Errorf("while it fails: %d bytes, %v", len(got), err)
				}
			}
			medium.failing.Store(false)
			f, _ := fsys.Open("f")
			if _, err := f.(io.ReaderAt).ReadAt(make([]byte, 1000), 550_000); err != nil {
				t.Errorf("afterwards, where nothing has been asked for yet: %v", err)
			}
			if got, err := fs.ReadFile(fsys, "f"); err != nil || !bytes.Equal(got, want) {
				t.Errorf("afterwards: %d bytes, %v", len(got), err)
			}
		})
	}
}

func TestFSHealsOnceAllButOnePageHaveComeBack(t *testing.T) {
	const page = 4096
	want := craft.Noise(1, 1<<20)
	binary := craft.Archive(craft.Options{Protected: true, BlockSize: 128 << 10}, craft.File("f", want))
	for name, archive := range map[string][]byte{"binary": binary, "armored": inArmor(t, binary)} {
		for _, stays := range []int64{0, 1, 37, 59} {
			medium := &flakyMedium{data: archive, start: 80 * page, end: 140 * page}
			medium.failing.Store(true)
			src := NewSource(medium, int64(len(archive)))
			defer src.Close()
			fsys, err := OpenFS(t.Context(), src)
			expectError(t, err, nil)
			_, err = fs.ReadFile(fsys, "f")
			expectError(t, err, syscall.EIO)
			medium.start, medium.end = (80+stays)*page, (81+stays)*page
			var readers sync.WaitGroup
			for range 3 {
				readers.Go(func() {
					if got, err := fs.ReadFile(fsys, "f"); err != nil || !bytes.Equal(got, want) {
						t.Errorf("%s, without page %d: %d bytes, %v", name, stays, len(got), err)
					}
				})
			}
			readers.Wait()
		}
	}
}

// A weakMedium gives one in twenty reads of a stretch, and counts what it gives.
type weakMedium struct {
	flakyMedium
	asked, given atomic.Int64
}

func (m *weakMedium) ReadAt(p []byte, off int64) (int, error) {
	n, err := m.flakyMedium.ReadAt(p, off)
	if err != nil && len(p) <= 4096 && m.asked.Add(1)%20 == 0 {
		n, err = bytes.NewReader(m.data).ReadAt(p, off)
	}
	m.given.Add(int64(n))
	return n, err
}

func TestFSDoesNotScanAWeakMediumForEachRead(t *testing.T) {
	want := craft.Noise(1, 1<<20)
	archive := inArmor(t, craft.Archive(craft.Options{Protected: true, BlockSize: 128 << 10}, craft.File("f", want)))
	size := int64(len(archive))
	medium := &weakMedium{flakyMedium: flakyMedium{data: archive, start: size / 5, end: size * 4 / 5}}
	medium.failing.Store(true)
	src := NewSource(medium, size)
	defer src.Close()
	fsys, err := OpenFS(t.Context(), src)
	expectError(t, err, nil)
	opening := medium.given.Swap(0)
	f, _ := fsys.Open("f")
	for range 200 {
		_, err := f.(io.ReaderAt).ReadAt(make([]byte, 100_000), 500_000)
		expectError(t, err, syscall.EIO)
	}
	if given := medium.given.Load(); given > 8*opening {
		t.Errorf("200 reads take %d bytes, and an opening %d", given, opening)
	}
	medium.failing.Store(false)
	if got, err := fs.ReadFile(fsys, "f"); err != nil || !bytes.Equal(got, want) {
		t.Errorf("afterwards: %d bytes, %v", len(got), err)
	}
}

func TestFSTellsAReadErrorThatItMetWhenOpened(t *testing.T) {
	want := craft.Noise(1, 1<<20)
	binary := craft.Archive(craft.Options{Protected: true, BlockSize: 128 << 10}, craft.File("f", want))
	for name, archive := range map[string][]byte{"binary": binary, "armored": inArmor(t, binary)} {
		for _, third := range []int64{1, 2} {
			size := int64(len(archive))
			medium := &flakyMedium{data: archive, start: size * third / 3, end: size * (third + 1) / 3}
			medium.failing.Store(true)
			src := NewSource(medium, size)
			defer src.Close()
			fsys, err := OpenFS(t.Context(), src)
			if err == nil {
				_, err = fs.ReadFile(fsys, "f")
			}
			if !errors.Is(err, syscall.EIO) {
				t.Errorf("%s, third %d: %v", name, third, err)
			}
			medium.failing.Store(false)
			fsys, err = OpenFS(t.Context(), src)
			expectError(t, err, nil)
			if got, err := fs.ReadFile(fsys, "f"); err != nil || !bytes.Equal(got, want) {
				t.Errorf("%s, third %d, opened again: %d bytes, %v", name, third, len(got), err)
			}
		}
	}
}

func TestFSFailsOnlyForLostBytes(t *testing.T) {
	want := craft.Noise(1, 600_000)
	archive := craft.Archive(craft.Options{Protected: true, BlockSize: 210_000}, craft.File("f", want))
	for at := 0; at < len(archive)*7/8; at += 5 * 4096 { // the first header too
		clear(archive[at:][:4096])
	}
	_, err := extracted(t, asFile(archive), ExtractOptions{})
	missing := expectLoss(t, err).Missing[0]
	if len(missing) < 25 || missing[0].Offset != 0 || missing[0].Length > 4096 {
		t.Fatalf("missing are %v", missing)
	}
	bothWays(t, func(t *testing.T, open opener) {
		fsys, err := OpenFS(t.Context(), open(archive))
		expectError(t, err, nil)
		f, err := fsys.Open("f")
		expectError(t, err, nil)
		got := make([]byte, len(want))
		for i, gap := range missing[1:] {
			from := missing[i].Offset + missing[i].Length
			if n, err := f.(io.ReaderAt).ReadAt(got, from); !errors.Is(err, ErrLost) || !bytes.Equal(got[:n], want[from:gap.Offset]) {
				t.Errorf("from %d to %d: %d bytes, %v", from, gap.Offset, n, err)
			}
		}
	})
}

func TestFSOfAFileWhoseEndIsLost(t *testing.T) {
	want := craft.Noise(1, 20_000)
	for name, item := range map[string]craft.Item{"f": craft.File("f", want), "-": craft.Stream(want)} {
		archive := bareArchive(item)
		fsys, err := OpenFS(t.Context(), asFile(archive[:craft.Headers(archive, format.KindEntries)[2].Offset]))
		expectError(t, err, ErrLost)
		if got, err := fs.ReadFile(fsys, name); !errors.Is(err, ErrLost) || !bytes.Equal(got, want[:8192]) {
			t.Errorf("%s: %d bytes, %v", name, len(got), err)
		}
	}
}

func TestFSTellsWhyTheRecordOfAnEndIsLost(t *testing.T) {
	archive := bareArchive(craft.File("f", craft.Noise(1, 20_000)))
	size := int64(len(archive))
	medium := &flakyMedium{data: archive, start: craft.Headers(archive, format.KindEntries)[2].Offset, end: size}
	medium.failing.Store(true)
	src := NewSource(medium, size)
	defer src.Close()
	fsys, err := OpenFS(t.Context(), src)
	expectError(t, err, ErrLost)
	medium.failing.Store(false)
	_, err = fs.ReadFile(fsys, "f")
	expectError(t, err, ErrLost)
	expectError(t, err, syscall.EIO)
}
