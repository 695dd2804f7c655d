package unpack

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/pack"
	"github.com/hamper-archive/hamper/unpack/internal/craft"
)

// A failingMedium has fail decide about each request for a sector of 4096 bytes.
type failingMedium struct {
	data []byte
	// fail may change the sector's bytes. It is told how often they have been reached.
	fail func(number, asked int, sector []byte) error

	mu    sync.Mutex
	asked map[int]int
}

func (m *failingMedium) source() *Source {
	m.asked = map[int]int{}
	return NewSource(m, int64(len(m.data)))
}

func (m *failingMedium) ReadAt(p []byte, off int64) (n int, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for n < len(p) {
		at := int(off) + n
		if at >= len(m.data) {
			return n, io.EOF
		}
		number := at / 4096
		sector := bytes.Clone(m.data[number*4096 : min(number*4096+4096, len(m.data))])
		m.asked[number]++
		if err := m.fail(number, m.asked[number], sector); err != nil {
			return n, err
		}
		n += copy(p[n:], sector[at%4096:])
	}
	return n, nil
}

// failingArchive returns an archive of 1.5 MB of noise, which has 38 parity sectors, and the noise.
func failingArchive(t *testing.T, o pack.Options) (archive, contents []byte) {
	return must(os.ReadFile(packNoise(t, 1, 1_500_000, o))), craft.Noise(1, 1_500_000)
}

func catAll(ctx context.Context, src *Source) ([]byte, error) {
	defer src.Close()
	var out bytes.Buffer
	_, err := Cat(ctx, src, &out, CatOptions{})
	return out.Bytes(), err
}

func TestRetriesBringNeededSectors(t *testing.T) {
	for _, o := range []pack.Options{{}, {Unprotected: true}} {
		archive, want := failingArchive(t, o)
		m := &failingMedium{data: archive, fail: func(number, asked int, _ []byte) error {
			if number >= 100 && number < 200 && asked <= 5 {
				return syscall.EIO
			}
			return nil
		}}
		for retries, heals := range map[int]bool{0: false, 6: true} {
			src := m.source()
			src.SetRetries(retries)
			got, err := catAll(t.Context(), src)
			if heals && (err != nil || !bytes.Equal(got, want)) || !heals && !errors.Is(err, ErrLost) {
				t.Errorf("unprotected %v, %d retries: error %v", o.Unprotected, retries, err)
			}
		}
	}
}

func TestVerifyTellsOfReadErrorsThatPassed(t *testing.T) {
	for _, o := range []pack.Options{{}, {Unprotected: true}, {Armor: true}} {
		archive, _ := failingArchive(t, o)
		m := &failingMedium{data: archive, fail: func(number, asked int, _ []byte) error {
			if number == 100 && asked <= 2 {
				return syscall.EIO
			}
			return nil
		}}
		src := m.source()
		reports, err := Verify(t.Context(), src)
		if src.Close(); err != nil || reports[0].State != Repairable || reports[0].Health.ReadErrors == 0 {
			t.Errorf("unprotected %v, armor %v: %+v, error %v", o.Unprotected, o.Armor, reports, err)
		}
	}
}

func TestSectorsThatParityRebuildsAreNotAskedForAgain(t *testing.T) {
	archive, want := failingArchive(t, pack.Options{})
	m := &failingMedium{data: archive, fail: func(number, _ int, _ []byte) error {
		if number >= 100 && number < 120 {
			return syscall.EIO
		}
		return nil
	}}
	src := m.source()
	src.SetRetries(9)
	if got, err := catAll(t.Context(), src); err != nil || !bytes.Equal(got, want) {
		t.Fatal(err)
	}
	for number := 100; number < 120; number++ {
		if m.asked[number] > 2 { // as part of a long read, and by itself
			t.Errorf("sector %d was asked for %d times", number, m.asked[number])
		}
	}
}

func TestTwoReadsMayDiffer(t *testing.T) {
	archive, want := failingArchive(t, pack.Options{})
	rng := rand.New(rand.NewPCG(1, 2))
	m := &failingMedium{data: archive, fail: func(_, _ int, sector []byte) error {
		switch rng.IntN(50) {
		case 0:
			return syscall.EIO
		case 1:
			copy(sector[rng.IntN(3000):], craft.Noise(2, 900))
		default:
			sector[rng.IntN(len(sector))] ^= 1
		}
		return nil
	}}
	for range 5 {
		if got, err := catAll(t.Context(), m.source()); err != nil || !bytes.Equal(got, want) {
			t.Errorf("cat: error %v", err)
		}
		var repaired bytes.Buffer
		if _, err := Repair(t.Context(), m.source(), RepairOptions{Writer: &repaired}); err != nil || !bytes.Equal(repaired.Bytes(), archive) {
			t.Errorf("repair: error %v", err)
		}
		found, err := Rescue(t.Context(), m.source(), t.TempDir())
		if err != nil || len(found) != 1 || !bytes.Equal(must(os.ReadFile(found[0].Path)), archive) {
			t.Errorf("rescue: found %d, error %v", len(found), err)
		}
	}
}

func TestUnprotectedBlocksAreReadAgain(t *testing.T) {
	archive, want := failingArchive(t, pack.Options{Unprotected: true})
	m := &failingMedium{data: archive, fail: func(number, asked int, sector []byte) error {
		if number == 100 && asked%3 != 0 {
			sector[asked] ^= 1
		}
		return nil
	}}
	if got, err := catAll(t.Context(), m.source()); err != nil || !bytes.Equal(got, want) {
		t.Errorf("cat: error %v", err)
	}
	var copied bytes.Buffer
	result, err := Repair(t.Context(), m.source(), RepairOptions{Writer: &copied})
	if err != nil || !bytes.Equal(copied.Bytes(), archive) || result.Reports[0].State == Intact {
		t.Errorf("repair: %+v, error %v", result, err)
	}
	src := m.source()
	src.SetRetries(0)
	if _, err := catAll(t.Context(), src); !errors.Is(err, ErrLost) {
		t.Errorf("without retries: error %v", err)
	}
	archive[200*4096] ^= 1
	m.fail = func(int, int, []byte) error { return nil }
	src = m.source()
	src.SetRetries(50)
	if _, err := catAll(t.Context(), src); !errors.Is(err, ErrLost) || m.asked[200] > 4 {
		t.Errorf("damage that stays was asked for %d times, error %v", m.asked[200], err)
	}
}

func TestCancelEndsWithinOneFailingRead(t *testing.T) {
	archive, _ := failingArchive(t, pack.Options{})
	for name, read := range map[string]func(context.Context, *Source) error{
		"cat":    func(ctx context.Context, src *Source) error { _, err := catAll(ctx, src); return err },
		"verify": func(ctx context.Context, src *Source) error { _, err := Verify(ctx, src); return err },
		"rescue": func(ctx context.Context, src *Source) error { _, err := Rescue(ctx, src, t.TempDir()); return err },
	} {
		for _, at := range []int{1, 30, 250} { // narrowing down, stepping over, and asking again
			ctx, cancel := context.WithCancel(t.Context())
			failed := 0
			m := &failingMedium{data: archive, fail: func(number, _ int, _ []byte) error {
				if number < 100 || number >= 300 {
					return nil
				}
				if failed++; failed == at {
					cancel()
				}
				return syscall.EIO
			}}
			// Each core may have one read under way.
			if err := read(ctx, m.source()); !errors.Is(err, context.Canceled) || failed > at+4 {
				t.Errorf("%s: %d failing reads after the cancel at %d, error %v", name, failed-at, at, err)
			}
			cancel()
		}
	}
}

func TestUndamagedPipeNeedsNoTemporarySpace(t *testing.T) {
	const size = 64 << 20 // more than a pipe keeps in memory
	p := sector.Standard()
	p.Span, p.ParityPermille = 16<<20, 4000 // and so is the parity between two spans
	archives := [][]byte{must(os.ReadFile(packNoise(t, 1, size, pack.Options{}))), must(os.ReadFile(packNoise(t, 1, 33<<20, pack.Options{Protection: p})))}
	for _, name := range []string{"TMPDIR", "TMP"} {
		t.Setenv(name, os.DevNull)
	}
	for _, member := range []string{"noise", "n*"} {
		selection := CatOptions{Selection: Selection{Members: []string{member}}}
		if stats, err := Cat(t.Context(), asPipe(archives[0]), io.Discard, selection); err != nil || stats.Bytes != size {
			t.Errorf("of %s, %d bytes came: %v", member, stats.Bytes, err)
		}
	}
	for i, archive := range archives {
		if _, err := Cat(t.Context(), asPipe(archive), io.Discard, CatOptions{}); err != nil {
			t.Errorf("archive %d, cat: %v", i, err)
		}
	}
	archive := archives[0]
	if reports, err := Verify(t.Context(), asPipe(archive)); err != nil || reports[0].State != Intact {
		t.Errorf("verify: %v", err)
	}
	archive[len(archive)-100_000] ^= 1
	if _, err := Verify(t.Context(), asPipe(archive)); err == nil || !strings.Contains(err.Error(), "needs a file") {
		t.Errorf("verify with a flip in the parity: %v", err)
	}
	clear(archive[1<<20:][:4096])
	if _, err := Cat(t.Context(), asPipe(archive), io.Discard, CatOptions{}); err == nil || !strings.Contains(err.Error(), "needs a file") {
		t.Errorf("cat with a lost sector: %v", err)
	}
}
