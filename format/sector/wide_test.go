package sector

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector/internal/stripes"
)

// It must not run beside other tests.
func TestWideGroupsGiveTheSameSectorsAndHeal(t *testing.T) {
	usual, memory := stripes.CachedSpan, stripes.WideMemory
	defer func() { stripes.CachedSpan, stripes.WideMemory = usual, memory }()
	stream := noise(1, 9_000_000)
	for i, spread := range []int{0, 3, 0, 3} {
		p := Protection{SectorSize: 512, Rows: 512, ParityPermille: 100, Spread: spread}
		stripes.CachedSpan, stripes.WideMemory = usual, memory
		want := protect(t, 1, p, stream)
		if stripes.CachedSpan = 0; i >= 2 { // Windows and parity are then read in two parts.
			stripes.WideMemory = 1500 << 10 << (spread / 3)
		}
		if !bytes.Equal(protect(t, 1, p, stream), want) {
			t.Errorf("spread %d: other sectors", spread)
		}
		for _, step := range []string{"burst=40%:8.5%", "flips=2e-3"} {
			if err := expect(asFile(t, spoil(t, want, 1, step)), stream); err != nil {
				t.Errorf("spread %d, %s: %v", spread, step, err)
			}
		}
	}
}

func TestALostEndOrVolumeCostsNoFurtherRead(t *testing.T) {
	t.Parallel()
	stream := noise(1, 24_000_000)
	check := func(name string, files []*memFile, gone int) {
		t.Helper()
		var volumes []Volume
		var counted []*countedFile
		for i, f := range files {
			if i != gone {
				counted = append(counted, &countedFile{File: f})
				volumes = append(volumes, Volume{counted[len(counted)-1], int64(len(f.b)), (i + 1) * min(len(files)-1, 1)})
			}
		}
		s, out := first(t, NewMedium(t.Context(), volumes)), new(bytes.Buffer)
		lost := s.Healed().SectorsLost
		err := s.Copy(out)
		health, auditErr := s.Audit()
		var read int64
		for _, c := range counted {
			read += c.bytes
		}
		l, _ := s.Layout()
		if err = cmp.Or(err, auditErr); err != nil || !bytes.Equal(out.Bytes(), stream) || lost == 0 || health.SectorsRebuilt != lost || read > 2*l.Size() {
			t.Errorf("%s: %d of %d sectors rebuilt, %d bytes read of %d: %v", name, health.SectorsRebuilt, lost, read, l.Size(), err)
		}
	}
	p := Standard()
	archive := protect(t, 1, p, stream)
	for _, step := range []string{"tail=8%", "tail=8192", "burst=0:8%", "burst=0:8%:noise", "burst=92%:8%", "burst=92%:8%:noise"} {
		check(step, []*memFile{{b: spoil(t, archive, 1, step)}}, -1)
	}
	p.VolumeSize = int64(len(archive))/13 + 4096
	for _, gone := range []int{0, 5, 12} {
		check(fmt.Sprint("volume ", gone), protectVolumes(t, 1, p, stream), gone)
	}
	p.VolumeSize, p.Spread = 0, 3
	for gone := range 3 {
		check(fmt.Sprint("spread volume ", gone), protectVolumes(t, 1, p, stream), gone)
	}
}

// A countedFile counts the reads of a file, and those that start before the last one.
type countedFile struct {
	File
	mu                        sync.Mutex
	reads, bytes, back, after int64
}

func (c *countedFile) ReadAt(p []byte, off int64) (int, error) {
	c.mu.Lock()
	if c.reads, c.bytes = c.reads+1, c.bytes+int64(len(p)); off < c.after {
		c.back++
	}
	c.after = off
	c.mu.Unlock()
	return c.File.ReadAt(p, off)
}

// BenchmarkLargeSpan counts the reads with which 4 GiB are protected, verified, and
// repaired after the loss of 8.5% in one piece. It needs 5 GiB of temporary space.
func BenchmarkLargeSpan(b *testing.B) {
	file, err := os.Create(filepath.Join(b.TempDir(), "archive"))
	if err != nil {
		b.Fatal(err)
	}
	defer file.Close()
	measure := func(name string, work func(f *countedFile, size int64) error) {
		f := &countedFile{File: file}
		size, _ := file.Seek(0, io.SeekEnd)
		if err := work(f, size); err != nil {
			b.Fatal(name, err)
		}
		size, _ = file.Seek(0, io.SeekEnd)
		b.Logf("%s: %d reads of %d KiB on average, %d of them backwards, %.2f times the archive",
			name, f.reads, f.bytes/f.reads>>10, f.back, float64(f.bytes)/float64(size))
	}
	mend := func(f *countedFile, size int64) error {
		s := first(b, NewMedium(b.Context(), []Volume{{ReaderAt: f, Size: size}}))
		if err := s.Copy(io.Discard); err != nil {
			return err
		}
		if _, err := s.Audit(); err != nil {
			return err
		}
		return s.Patch(func(_ int, offset int64, sector []byte) error {
			_, err := f.WriteAt(sector, offset)
			return err
		})
	}
	for b.Loop() {
		measure("pack", func(f *countedFile, _ int64) error {
			w, err := NewFileWriter(b.Context(), func(int) (File, error) { return f, nil }, format.ID{}, Standard(), 0)
			if err != nil {
				return err
			}
			_, err = io.CopyN(w, rand.NewChaCha8([32]byte{}), 4<<30)
			return cmp.Or(err, w.Close())
		})
		measure("verify", mend)
		measure("repair", func(f *countedFile, size int64) error {
			_, err := io.CopyN(io.NewOffsetWriter(f, size/3), rand.NewChaCha8([32]byte{1}), size*85/1000)
			return cmp.Or(err, mend(f, size))
		})
	}
}
