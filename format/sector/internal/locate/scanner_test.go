package locate

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/surface"
)

const sectorSize = 512

// sectorsOf returns an archive of 20 sectors without parity. Only the last tells the length.
func sectorsOf(id byte, payload []byte) []byte {
	g := geometry.Geometry{Shape: geometry.ShapeOf(sectorSize, 64), Span: 100}
	l, sealer := geometry.NewLayout(g, 20*g.Payload()), geometry.NewSealer(g.Shape)
	b := make([]byte, l.Total*sectorSize)
	for position := range l.Total {
		sector := b[position*sectorSize:][:sectorSize]
		_, _ = rand.NewChaCha8([32]byte{id, byte(position)}).Read(g.Body(sector))
		copy(g.Body(sector), payload)
		sealer.Seal(sector, l.Header(format.ID{id}, position))
	}
	return b
}

func surfaceOf(t *testing.T, b []byte) surface.Surface {
	return surface.NewFiles(t.Context(), surface.File{ReaderAt: bytes.NewReader(b), Size: int64(len(b))})
}

func TestScannerFindsRuns(t *testing.T) {
	a, b := sectorsOf(1, nil), sectorsOf(2, nil)
	noMagic := slices.Clone(a)
	noMagic[0] ^= 1
	noMagics := slices.Clone(noMagic)
	noMagics[sectorSize] ^= 1
	noMagics[2*sectorSize] ^= 1
	noShape := slices.Clone(a)
	noShape[sectorSize+geometry.ShapeAt] ^= 1
	for name, c := range map[string]struct {
		input []byte
		want  string // for each run of sectors: id@origin and slots
	}{
		"whole":              {a, "1@0[{0 19}] 1@0[{19 20}] "},
		"head cut":           {a[700:], "1@-700[{2 19}] 1@-700[{19 20}] "},
		"inserted bytes":     {slices.Concat(a[:1200], []byte("abc"), a[1200:]), "1@0[{0 2}] 1@3[{3 19}] 1@3[{19 20}] "},
		"repeated sector":    {slices.Concat(a, a[512:1024]), "1@0[{0 19}] 1@0[{19 20}] 1@9728[{1 2}] "},
		"overwritten":        {slices.Concat(a[:2048], b[2048:3072], a[3072:]), "1@0[{0 4} {6 19}] 2@0[{4 6}] 1@0[{19 20}] "},
		"flipped magic":      {noMagic, "1@0[{0 19}] 1@0[{19 20}] "},
		"magics and a shift": {slices.Concat(noMagics[:1700], a[1701:]), "1@0[{0 3}] 1@-1[{4 19}] 1@-1[{19 20}] "},
		"shape and shifts":   {slices.Concat(make([]byte, 513), noShape[512:1024], make([]byte, 511), a[1536:]), "1@1[{1 2}] 1@0[{3 19}] 1@0[{19 20}] "},
		"marker in a sector": {sectorsOf(1, []byte("\n-----BEGIN HAMPER ARCHIVE-----\n")), "1@0[{0 19}] 1@0[{19 20}] "},
		"nothing":            {make([]byte, 10_000), ""},
	} {
		s := NewScanner(surfaceOf(t, c.input), extent.Extent{End: int64(len(c.input))})
		err, got := s.ScanTo(int64(len(c.input))), ""
		for _, r := range s.Runs {
			got += fmt.Sprintf("%d@%d%v ", r.ID[0], r.Origin, r.Slots)
		}
		if err != nil || got != c.want {
			t.Errorf("%s: runs %s, want %s, error %v", name, got, c.want, err)
		}
	}
}

func TestPresumeNeedsBothEnds(t *testing.T) {
	a, b, rest := sectorsOf(1, nil), sectorsOf(2, nil), make([]byte, 300_000)
	for name, c := range map[string]struct {
		input            []byte
		device, presumed bool
	}{
		"whole":                  {a, false, true},
		"head cut":               {a[512:], false, false},
		"tail cut":               {a[:len(a)-512], false, false},
		"twice":                  {slices.Concat(a, a), false, false},
		"another's tail":         {slices.Concat(a[:4096], b[4096:]), false, false},
		"padded file":            {slices.Concat(a, rest), false, false},
		"device":                 {slices.Concat(a, rest), true, true},
		"device with a second":   {slices.Concat(a, b, rest), true, false},
		"device with one far on": {slices.Concat(a, rest, b), true, false},
	} {
		if r := (Presumption{In: surfaceOf(t, c.input), Size: int64(len(c.input)), Device: c.device}).Run(); (r != nil) != c.presumed || r != nil && r.Slots.Size() != 20 {
			t.Errorf("%s: run %+v", name, r)
		}
	}
}
