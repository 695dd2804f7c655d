package sector

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestAuditCountsExactly(t *testing.T) {
	archive := protect(t, 1, Standard(), noise(1, 500*3968)) // 500 + 50 sectors
	archive[10*4096+100] ^= 0x11
	archive[540*4096] ^= 1
	clear(archive[20*4096 : 23*4096])
	clear(archive[510*4096 : 511*4096])
	copy(archive[520*4096:], forge(archive[520*4096:521*4096], func(b []byte) { b[100]++ }))
	h, err := first(t, asFile(t, archive)).Audit()
	want := Healing{BitsCorrected: 3, SectorsCorrected: 2, SectorsLost: 4, SectorsRebuilt: 4}
	if err != nil || h.Healing != want || h.Margin != 46 || h.Sectors != 550 || !h.Patchable {
		t.Fatalf("%+v, margin %d, error %v", h.Healing, h.Margin, err)
	}
	if h.Map[10] != (Cell{1, 1, 0, 0}) || h.Map[21] != (Cell{1, 0, 1, 0}) || h.Map[30] != (Cell{Sectors: 1}) {
		t.Errorf("cells %v %v %v", h.Map[10], h.Map[21], h.Map[30])
	}
	if h.ParityWrong == 0 {
		t.Error("the forged parity went unnoticed")
	}
}

type patch struct {
	offset int64
	sector []byte
}

func TestPatchStoppedAnywhereIsNoWorse(t *testing.T) {
	stream := noise(1, 600_000)
	archive := protect(t, 1, Standard(), stream)
	damaged := spoil(t, archive, 1, "copy=4096:40960:8192", "flips=2e-5", "burst=50%:3%", "tail=2%")
	s := first(t, asFile(t, damaged))
	before, err := s.Audit()
	if err != nil || !before.Patchable {
		t.Fatalf("%+v, error %v", before.Healing, err)
	}
	var patches []patch
	if err := s.Patch(func(_ int, offset int64, sector []byte) error {
		patches = append(patches, patch{offset, slices.Clone(sector)})
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	if want := before.SectorsLost + before.SectorsCorrected; int64(len(patches)) != want {
		t.Errorf("%d sectors written, %d damaged", len(patches), want)
	}
	file, rng := &memFile{b: damaged}, rand.New(rand.NewPCG(1, 1))
	for _, p := range patches {
		_, _ = file.WriteAt(p.sector[:rng.IntN(4096)], p.offset) // a torn write
		if now, err := first(t, asFile(t, file.b)).Audit(); err != nil || now.Margin < before.Margin {
			t.Fatalf("the margin fell from %d to %d, error %v", before.Margin, now.Margin, err)
		}
		_, _ = file.WriteAt(p.sector, p.offset)
	}
	if !bytes.Equal(file.b, archive) {
		t.Error("the patched archive is not the original")
	}
}

func TestMovedSectorsAreNotPatchable(t *testing.T) {
	archive := protect(t, 1, Standard(), noise(1, 600_000))
	for _, steps := range [][]string{{"insert=50%:1"}, {"shuffle=4096"}, {"insert=20%:7", "delete=80%:7"}} {
		if h, err := first(t, asFile(t, spoil(t, archive, 1, steps...))).Audit(); err != nil || h.Patchable || h.SectorsMoved == 0 || h.Margin < 0 {
			t.Errorf("%v: %+v, margin %d, error %v", steps, h.Healing, h.Margin, err)
		}
	}
}

func TestCopies(t *testing.T) {
	stream := noise(1, 600_000)
	archive := protect(t, 1, Standard(), stream)
	a, b := spoil(t, archive, 1, "burst=0:45%"), spoil(t, archive, 1, "tail=55%", "insert=9:9")
	if expect(asFile(t, a), stream) == nil || expect(asFile(t, b), stream) == nil {
		t.Fatal("a copy heals alone")
	}
	if err := expect(NewMedium(t.Context(), whole(a), whole(b)), stream); err != nil {
		t.Error(err)
	}
	for name, other := range map[string][]byte{
		"id":       protect(t, 2, Standard(), stream),
		"contents": protect(t, 1, Standard(), noise(2, 600_000)),
		"length":   protect(t, 1, Standard(), noise(2, 9_000)),
		"junk":     noise(3, 9_000),
	} {
		if _, err := NewMedium(t.Context(), whole(a), whole(other)).Next(); !errors.Is(err, ErrDifferent) {
			t.Errorf("other %s: error %v", name, err)
		}
	}
}
