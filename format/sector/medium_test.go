package sector

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cespare/xxhash/v2"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/fuzz/damage"
)

func TestRandomGeometries(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(1, 2))
	for i := range 150 {
		p := Protection{SectorSize: 512 << rng.IntN(8), Rows: 8 << rng.IntN(7), ParityPermille: rng.IntN(4) * rng.IntN(400), Span: 1 + rng.Int64N(200_000)}
		if rng.IntN(3) == 0 {
			p.Spread = 2 + rng.IntN(6)
		} else if rng.IntN(2) == 0 {
			p.VolumeSize = int64(p.SectorSize) * (1 + rng.Int64N(50))
		}
		stream := noise(byte(i), 1+rng.IntN(400_000))
		archive := protect(t, 1, p, stream)
		heals(t, fmt.Sprintf("%+v", p), archive, stream)

		var volumes []Volume
		for n, f := range protectVolumes(t, 1, p, stream) {
			volumes = append(volumes, Volume{f, int64(len(f.b)), n + 1})
		}
		s := first(t, NewMedium(t.Context(), volumes))
		l, _ := s.Layout()
		health, err := s.Audit()
		if err != nil || health.Any() || health.ParityWrong != 0 || l.Size() != int64(len(archive)) || l.Volumes != len(volumes) || len(archive) > smallInput && !s.m.files.presumed {
			t.Fatalf("%+v: %+v, %+v, error %v", p, l, health.Healing, err)
		}
		if again := protect(t, 1, l.Protection, stream); !bytes.Equal(again, archive) {
			t.Fatalf("%+v: the layout's protection gives other sectors", p)
		}
		if p.Spread != 0 {
			gone := rng.IntN(p.Spread)
			volumes = slices.Delete(volumes, gone, gone+1)
		}
		if err := expect(NewMedium(t.Context(), volumes), stream); err != nil {
			t.Fatalf("%+v, volumes: %v", p, err)
		}
		if l.Burst > 0 {
			step := fmt.Sprintf("burst=%d:%d:noise", rng.IntN(len(archive)), l.Burst)
			heals(t, fmt.Sprintf("%+v %s", p, step), spoil(t, archive, 1, step), stream)
		}
	}
}

func TestSpreadKeepsItsMarginWithoutOneVolume(t *testing.T) {
	t.Parallel()
	p := Standard()
	p.Spread = 3
	stream := noise(1, promised)
	files := protectVolumes(t, 1, p, stream)
	var volumes []Volume
	for _, n := range []int{1, 3} {
		b := spoil(t, files[n-1].b, uint64(n), "sectors=4096:0.05")
		volumes = append(volumes, Volume{bytes.NewReader(b), int64(len(b)), n})
	}
	if err := expect(NewMedium(t.Context(), volumes), stream); err != nil {
		t.Error(err)
	}
}

func TestConcatenated(t *testing.T) {
	t.Parallel()
	x, y, z := noise(1, 900_000), noise(2, 10), noise(3, 2_000_000)
	a, b, c := protect(t, 1, Standard(), x), protect(t, 2, Extreme(), y), protect(t, 3, Standard(), z)
	heals(t, "three", slices.Concat(a, b, c), x, y, z)
	heals(t, "small first", slices.Concat(b, c, b), y, z, y)
	heals(t, "twice", slices.Concat(a, a), x, x)
	heals(t, "one id", slices.Concat(a, protect(t, 1, Standard(), z), a), x, z, x)
	heals(t, "damaged", slices.Concat(spoil(t, a, 1, "tail=3%"), spoil(t, c, 1, "head=3%"), spoil(t, a, 1, "burst=0:9K")), x, z, x)
	heals(t, "padded", slices.Concat(a, make([]byte, 777), a, make([]byte, 5000)), x, x)
	for _, cut := range []int{100, 5000, len(c) / 2} {
		for _, m := range []*Medium{asFile(t, slices.Concat(a, c[:cut])), asPipe(t, slices.Concat(a, c[:cut]))} {
			if expect(m, x) == nil {
				t.Errorf("a second archive cut to %d bytes went unnoticed", cut)
			}
		}
	}
}

// The Hamming code of a stored archive can mend a sector of it that the host's own
// header interrupts, and so make a rival to the host's sector.
func TestStoredArchiveAcrossSectors(t *testing.T) {
	t.Parallel()
	stored := protect(t, 2, Extreme(), noise(2, 778))
	for offset := 504; offset < 504+Extreme().SectorSize; offset += 8 {
		stream := slices.Concat(noise(3, offset), stored, noise(4, 9000))
		archive := protect(t, 1, Standard(), stream)
		heals(t, fmt.Sprint("offset ", offset), archive[512:], stream)
		archive[Standard().SectorSize] ^= 1
		heals(t, fmt.Sprint("a flipped magic, offset ", offset), archive[512:], stream)
	}
}

func TestLongPipeKeepsLittle(t *testing.T) {
	t.Parallel()
	p := Standard()
	p.Span = 2 << 20
	stream := noise(1, 90<<20)
	m := asPipe(t, spoil(t, protect(t, 1, p, stream), 1, "every=4096:50", "insert=50%:3"))
	s := first(t, m)
	buf := make([]byte, 1<<20)
	for off := 0; off < len(stream); off += len(buf) {
		if _, err := s.ReadAt(buf, int64(off)); err != nil || !bytes.Equal(buf, stream[off:][:len(buf)]) {
			t.Fatalf("at %d: error %v", off, err)
		}
		s.Release(int64(off))
	}
	if _, _, err := m.in.Read(buf, 80<<20); err == nil {
		t.Error("old input is still held")
	}
}

func TestReadErrorsCostOnlyTheirSectors(t *testing.T) {
	t.Parallel()
	for _, p := range []Protection{Standard(), Extreme()} {
		stream := noise(1, 3_000_000)
		archive, size := protect(t, 1, p, stream), int64(p.SectorSize)
		var bad []damage.Range
		for _, sector := range []int64{1, 71, 72, 300, 555} {
			bad = append(bad, damage.Range{Start: sector*size + size/4, End: sector*size + size/2})
		}
		disk := damage.NewDisk(bytes.NewReader(archive), bad...)
		s := first(t, NewMedium(t.Context(), []Volume{{ReaderAt: disk, Size: int64(len(archive))}}))
		var got bytes.Buffer
		if err := s.Copy(&got); err != nil || !bytes.Equal(got.Bytes(), stream) {
			t.Fatal(err)
		}
		health, err := s.Audit()
		if err != nil || health.SectorsLost != 5 || health.ReadErrors != 5 || slices.Max(disk.Failures()[1:]) > 2 || disk.Failures()[0] > 4 {
			t.Errorf("%+v after %d failed requests, error %v", health.Healing, disk.Failures(), err)
		}
	}
}

func TestCleanReadSkipsParity(t *testing.T) {
	stream := noise(1, 3_000_000)
	archive := protect(t, 1, Standard(), stream)
	disk := damage.NewDisk(bytes.NewReader(archive), damage.Range{Start: (3_000_000/3968 + 1) * 4096, End: int64(len(archive) - 4096)})
	if err := expect(NewMedium(t.Context(), []Volume{{ReaderAt: disk, Size: int64(len(archive))}}), stream); err != nil || disk.Failures()[0] != 0 {
		t.Errorf("%d reads of parity, error %v", disk.Failures(), err)
	}
}

func TestHoleIsExact(t *testing.T) {
	stream := noise(1, 200*3968)
	damaged := spoil(t, protect(t, 1, Standard(), stream), 1, fmt.Sprintf("burst=%d:%d", 50*4096, 40*4096))
	for _, m := range []*Medium{asFile(t, damaged), asPipe(t, damaged)} {
		s, got := first(t, m), make([]byte, len(stream))
		for off := int64(0); off < int64(len(got)); {
			n, err := s.ReadAt(got[off:], off)
			off += int64(n)
			if hole := new(HoleError); errors.As(err, &hole) && hole.Start == off {
				off = hole.End
			} else if err != nil {
				t.Fatal(err)
			}
		}
		if want := slices.Concat(stream[:50*3968], make([]byte, 40*3968), stream[90*3968:]); !bytes.Equal(got, want) {
			t.Error("what was read is not all that lies around the hole")
		}
	}
}

// forge changes a sector's header and gives it a valid checksum and check rows.
func forge(sector []byte, change func([]byte)) []byte {
	sector = slices.Clone(sector)
	s := geometry.NewSealer(geometry.Shape(sector[geometry.ShapeAt]))
	change(sector)
	binary.LittleEndian.PutUint64(sector[s.SumAt():], xxhash.Sum64(sector[:s.SumAt()]))
	s.Code.Seal(sector)
	return sector
}

func TestRefusals(t *testing.T) {
	sector := protect(t, 1, Standard(), []byte{1})[:4096]
	for name, c := range map[string]struct {
		input []byte
		want  error
	}{
		"empty":         {nil, format.ErrNotArchive},
		"noise":         {noise(1, 300_000), format.ErrNotArchive},
		"magics":        {bytes.Repeat([]byte(geometry.Magic+"\x01\x00\x70\x00"), 200_000), format.ErrNotArchive},
		"version":       {forge(sector, func(b []byte) { b[geometry.VersionAt] = 2 }), format.ErrVersion},
		"other version": {append([]byte(geometry.Magic+"\x07"), noise(1, 9000)...), format.ErrVersion},
		"flag":          {forge(sector, func(b []byte) { b[5] = 1 }), format.ErrUnsupported},
		"spread":        {forge(sector, func(b []byte) { b[7] = 33 }), format.ErrLimit},
		"length":        {forge(sector, func(b []byte) { b[31] = 2 }), format.ErrLimit},
		"no span":       {forge(sector, func(b []byte) { clear(b[32:36]) }), format.ErrLimit},
	} {
		for _, m := range []*Medium{asFile(t, c.input), asPipe(t, c.input)} {
			if _, err := m.Next(); !errors.Is(err, c.want) {
				t.Errorf("%s: error %v, want %v", name, err, c.want)
			}
		}
	}
}

func TestHugeClaimsCostNothing(t *testing.T) {
	for _, span := range []int64{1, 5000, 1<<32 - 1} {
		g, _ := Standard().geometry(fileSpan)
		g.Span = span
		l, sealer, sector := geometry.NewLayout(g, 1<<54), geometry.NewSealer(g.Shape), make([]byte, 4096)
		sealer.Seal(sector, l.Header(format.ID{}, l.Total-1))
		for _, m := range []*Medium{asFile(t, sector), asPipe(t, sector)} {
			s, buf := first(t, m), make([]byte, 10)
			for off, steps := int64(0), 0; ; steps++ {
				_, err := s.ReadAt(buf, off)
				hole := new(HoleError)
				if errors.Is(err, io.EOF) {
					break
				}
				if !errors.As(err, &hole) || steps > 5 {
					t.Fatalf("span %d, step %d at %d: %v", span, steps, off, err)
				}
				off = hole.End
			}
			if health, err := s.Audit(); s.Seekable() && (err != nil || health.Margin >= 0) {
				t.Errorf("span %d: margin %d, error %v", span, health.Margin, err)
			}
		}
	}
}
