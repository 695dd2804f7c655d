package sector

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/fuzz/damage"
)

func TestBitErrorTable(t *testing.T) {
	for _, level := range []struct {
		p      Protection
		stream int
		damage []string
	}{
		{Standard(), promised, []string{
			"flips=2e-3", "flips=1e-3 sectors=4096:0.05", "flips=1e-3 head=2% insert=50%:777", "sectors=512:0.03", "sectors=2048:0.055",
		}},
		{Strong(), 16_200_000, []string{"flips=8e-3"}},
		{Extreme(), 5_900_000, []string{"flips=3e-2"}},
	} {
		t.Run(fmt.Sprint(level.p.Rows, " rows"), func(t *testing.T) {
			t.Parallel()
			stream := noise(1, level.stream)
			archive := protect(t, 1, level.p, stream)
			for _, steps := range level.damage {
				heals(t, steps, spoil(t, archive, 1, strings.Fields(steps)...), stream)
			}
		})
	}
}

// remarks returns a stream that holds what a scan finds: long runs of zeros, and small
// sectors of another archive.
func remarks(t *testing.T, n int) []byte {
	return slices.Concat(noise(7, n/2), make([]byte, n/8), protect(t, 9, Extreme(), noise(8, n/20)), noise(9, n/5))
}

func TestBitErrorsBesideOtherDamage(t *testing.T) {
	t.Parallel()
	stream := remarks(t, 2_000_000)
	short, spread := Standard(), Standard()
	short.Span, spread.Spread = 700_000, 3
	for _, p := range []Protection{Standard(), short, spread} {
		archive := protect(t, 1, p, stream)
		for i, step := range []string{
			"head=12345", "tail=23456", "insert=0:70000", "pad=100K", "delete=30%:5", "delete=30%:8192", "insert=70%:8192",
			"burst=0:16K:noise", "burst=50%:16K:ones", "copy=10%:60%:16K", "shuffle=256K",
		} {
			heals(t, fmt.Sprintf("%+v: %s", p, step), spoil(t, archive, uint64(i), step, "flips=8e-4"), stream)
		}
	}
}

func TestDamagedArchivesInARow(t *testing.T) {
	t.Parallel()
	// Their ids differ in one bit or two, which is less than the damage does to a header.
	streams := [][]byte{noise(1, 300_000), noise(2, 40_000), noise(3, 200_000)}
	for seed := range uint64(8) {
		var all []byte
		for i, stream := range streams {
			all = append(all, protect(t, byte(i+1), Extreme(), stream)...)
		}
		heals(t, fmt.Sprint("seed ", seed), spoil(t, all, seed, "flips=2e-2"), streams...)
	}
}

func TestCalculatedRatesHeal(t *testing.T) {
	t.Parallel()
	for _, p := range []Protection{Standard(), Strong(), Extreme(), {SectorSize: 512, Rows: 64, ParityPermille: 4000}, {SectorSize: 16384, Rows: 256, ParityPermille: 200}} {
		for i, size := range []int{1, 9000, 100_000, 400_000} {
			stream := noise(1, size)
			archive := protect(t, 1, p, stream)
			l, _ := first(t, asFile(t, archive)).Layout()
			for _, step := range []string{fmt.Sprint("flips=", l.FlipRate()), fmt.Sprint("sectors=512:", l.PieceShare())} {
				heals(t, fmt.Sprintf("%+v, %d bytes, %s", p, size, step), spoil(t, archive, uint64(i), step), stream)
			}
		}
	}
}

func TestCopiesAreMergedBitByBit(t *testing.T) {
	t.Parallel()
	stream := noise(1, 1_000_000)
	archive := protect(t, 1, Standard(), stream)
	for steps, healed := range map[string]bool{
		"flips=1e-2|flips=1e-2|flips=1e-2":                             true,
		"flips=1e-2 head=777|flips=1e-2 insert=50%:5|flips=1e-2 pad=1": true,
		"flips=4e-3|flips=4e-3":                                        true,
		"sectors=512:0.12|sectors=512:0.12":                            true,
		"flips=1e-2":                                                   false,
	} {
		var copies [][]Volume
		for i, these := range strings.Split(steps, "|") {
			copies = append(copies, whole(spoil(t, archive, uint64(i), strings.Fields(these)...)))
		}
		if err := expect(NewMedium(t.Context(), copies[0], copies[1:]...), stream); err == nil != healed || errors.Is(err, errWrong) {
			t.Errorf("%s: %v", steps, err)
		}
	}
}

// An unsteadyFile gives other errors each time that it is asked again.
type unsteadyFile struct {
	versions [][]byte
	turn     atomic.Int64
}

func (f *unsteadyFile) Uncache() {}

func (f *unsteadyFile) ReadAt(p []byte, off int64) (int, error) {
	return bytes.NewReader(f.versions[f.turn.Add(1)%int64(len(f.versions))]).ReadAt(p, off)
}

func TestRepeatedReadsAreMerged(t *testing.T) {
	t.Parallel()
	stream, f := noise(1, 500_000), new(unsteadyFile)
	archive := protect(t, 1, Standard(), stream)
	for seed := range uint64(7) {
		f.versions = append(f.versions, spoil(t, archive, seed, "flips=6e-3"))
	}
	if err := expect(NewMedium(t.Context(), []Volume{{ReaderAt: f, Size: int64(len(archive))}}), stream); err != nil {
		t.Error(err)
	}
}

func TestImageOfDamagedFragments(t *testing.T) {
	t.Parallel()
	stream := noise(1, 2_000_000)
	image := slices.Concat(noise(2, 1<<18), protect(t, 1, Standard(), stream), noise(3, 1<<18))
	for _, steps := range []string{"shuffle=64K flips=1.5e-3", "shuffle=16K flips=1e-3", "shuffle=4096 flips=5e-4"} {
		damaged := spoil(t, image, 1, strings.Fields(steps)...)
		if err := expect(NewImageMedium(t.Context(), bytes.NewReader(damaged), int64(len(damaged))), stream); err != nil {
			t.Errorf("%s: %v", steps, err)
		}
	}
}

func TestMarginCountsWhatDamageCosts(t *testing.T) {
	t.Parallel()
	archive := protect(t, 1, Standard(), noise(1, 4_000_000))
	audit := func(steps ...string) Health {
		h, err := first(t, asFile(t, spoil(t, archive, 1, steps...))).Audit()
		if err != nil {
			t.Fatal(err)
		}
		return h
	}
	before := audit().Margin
	for _, flips := range []string{"flips=2e-4", "flips=6e-4", "flips=1.5e-3"} {
		h := audit(flips)
		if h.Margin >= before || h.Margin < 20 || h.SectorsLost < 40 || h.SectorsRebuilt != h.SectorsLost || (h.SectorsMended > 0) != (flips != "flips=2e-4") {
			t.Errorf("%s: after a margin of %d: %+v", flips, before, h.Healing)
		}
		before = h.Margin
		if after := audit(flips, fmt.Sprintf("burst=400K:%d", h.Margin*4096)); after.Margin < 0 {
			t.Errorf("%s: %d more sectors were too many", flips, h.Margin)
		}
	}
}

func TestMendingRunsOnlyWhereErasuresFail(t *testing.T) {
	t.Parallel()
	stream := noise(1, 2_000_000)
	archive := protect(t, 1, Standard(), stream)
	for step, want := range map[string]int64{"flips=1e-4": 0, "sectors=4096:0.05": 0, "sectors=4096:0.2": 0, "flips=1e-3": int64(len(archive))} {
		m, told := asFile(t, spoil(t, archive, 1, step)), int64(0)
		m.SetOptions(Options{Mending: func(done, total int64) {
			if told = done; total != int64(len(archive)) {
				t.Errorf("%s: a total of %d", step, total)
			}
		}})
		if _, err := first(t, m).Audit(); err != nil || told != want {
			t.Errorf("%s: %d bytes were mended, with the error %v", step, told, err)
		}
	}
}

func TestCheckedLeavesOutWhatOnlyParityVouchesFor(t *testing.T) {
	t.Parallel()
	stream := noise(1, 1_000_000)
	archive := protect(t, 1, Standard(), stream)
	damaged, sumAt := spoil(t, archive, 1, "flips=1e-3"), 4096-88
	for at := 0; at < len(archive); at += 4096 {
		copy(damaged[at+sumAt:][:8], archive[at+sumAt:])
	}
	copy(damaged[5*4096+sumAt:][:88], noise(2, 88))
	s, got := first(t, asFile(t, damaged)), make([]byte, len(stream))
	if _, err := s.ReadAt(got, 0); err != nil || !bytes.Equal(got, stream) {
		t.Fatalf("not healed: %v", err)
	}
	n, err := s.Checked().ReadAt(got, 0)
	if hole, ok := errors.AsType[*HoleError](err); !ok || n != 5*3968 || hole.End != 6*3968 {
		t.Errorf("%d bytes, and %v", n, err)
	}
}

func TestCheckedLeavesOutSectorsFarFromTheRest(t *testing.T) {
	t.Parallel()
	p, stream := Protection{SectorSize: 4096, Rows: 512}, noise(1, 100_000)
	archive, older := protect(t, 1, p, stream), protect(t, 1, p, noise(2, len(stream)))
	own, got := slices.Clone(archive[5*4096:][:4096]), make([]byte, len(stream))
	clear(archive[5*4096:][:4096])
	if _, err := first(t, asFile(t, slices.Concat(archive, own))).Checked().ReadAt(got, 0); err != nil || !bytes.Equal(got, stream) {
		t.Errorf("a sector that has moved to the end is not used: %v", err)
	}
	m := asFile(t, slices.Concat(archive, make([]byte, len(archive)), older[4*4096:][:3*4096]))
	m.SetOptions(Options{Archive: &format.ID{1}})
	checked := first(t, m).Checked()
	n, err := checked.ReadAt(got, 0)
	if hole, ok := errors.AsType[*HoleError](err); !ok || n != 5*3968 || hole.End != 6*3968 {
		t.Errorf("%d bytes, and %v", n, err)
	}
	if _, err := checked.ReadAt(got[:9000], 6*3968); err != nil || !bytes.Equal(got[:9000], stream[6*3968:][:9000]) {
		t.Errorf("the later sectors are not used: %v", err)
	}
}

func TestAnArchiveFollowsOneWithBitErrorsAndACutTail(t *testing.T) {
	t.Parallel()
	a, b := noise(1, 100_000), noise(2, 20_000)
	next := protect(t, 2, Standard(), b)
	text := inArmor(t, next)
	for seed, cut := range []int{1, 90, 700, 2500, 4000, 4100} {
		damaged := spoil(t, protect(t, 1, Standard(), a), uint64(seed), "flips=5e-4", fmt.Sprint("tail=", cut))
		heals(t, fmt.Sprint("binary after a cut of ", cut), slices.Concat(damaged, next), a, b)
		heals(t, fmt.Sprint("armor after a cut of ", cut), slices.Concat(damaged, text), a, b)
	}
}

func TestRemainsKeepDamagedSectors(t *testing.T) {
	t.Parallel()
	stream := noise(1, 300_000)
	archive := protect(t, 1, Standard(), stream)
	var copies [][]Volume
	for seed := range uint64(3) {
		var remains bytes.Buffer
		if err := first(t, asFile(t, spoil(t, archive, seed, "insert=0:999", "flips=1e-2"))).WriteRemains(&remains); err != nil {
			t.Fatal(err)
		}
		copies = append(copies, whole(remains.Bytes()))
	}
	if err := expect(NewMedium(t.Context(), copies[0], copies[1:]...), stream); err != nil {
		t.Error(err)
	}
}

func TestDoubtFindsStaleSectors(t *testing.T) {
	t.Parallel()
	stream := noise(1, 2_000_000)
	archive, older := protect(t, 1, Standard(), stream), protect(t, 1, Standard(), noise(2, len(stream)))
	mixed := damage.Stale(archive, older, 1, 4096, 0.01)
	for _, m := range []*Medium{asFile(t, mixed), asPipe(t, mixed), asFile(t, spoil(t, mixed, 2, "sectors=4096:0.03"))} {
		s, got := first(t, m), make([]byte, len(stream))
		if _, err := s.ReadAt(got, 0); err != nil || bytes.Equal(got, stream) {
			t.Fatalf("no stale sector was read: %v", err)
		}
		if stale, err := s.Doubt(0, 100); stale == 0 || err != nil || s.Healed().SectorsStale != stale {
			t.Errorf("%d stale sectors, and %v", stale, err)
		}
		if _, err := s.ReadAt(got, 0); err != nil || !bytes.Equal(got, stream) {
			t.Errorf("not healed: %v", err)
		}
	}
}

func TestStaleParityDoesNotOutvoteData(t *testing.T) {
	archive := protect(t, 1, Standard(), []byte("new"))
	copy(archive[4096:], protect(t, 1, Standard(), []byte("old"))[4096:])
	s := first(t, asFile(t, archive))
	h, err := s.Audit()
	if got, _ := io.ReadAll(io.NewSectionReader(s, 0, 3)); string(got) != "new" || h.ParityWrong != 2 || err != nil {
		t.Errorf("%q, with %d wrong parity sectors and %v", got, h.ParityWrong, err)
	}
}

func TestMagicsAloneMakeNoArchive(t *testing.T) {
	input := noise(1, 1<<20)
	for at := 0; at < len(input); at += 512 {
		copy(input[at:], "\x89HMS\x01\x00\x00")
	}
	if _, err := asFile(t, input).Next(); !errors.Is(err, format.ErrNotArchive) {
		t.Error(err)
	}
}

// Four damaged sectors are left, and two or all have the same wrong bit in their span or volume.
// Payloads heal under that too, and repair would write it into every sector.
func TestWrongVoteIsCorrected(t *testing.T) {
	const size, headerSize, spanAt, row = 512, 40, 32, 8
	stream := noise(1, 300)
	archive := protect(t, 1, Protection{SectorSize: size, Rows: 64, ParityPermille: 4000}, stream)
	want := first(t, asFile(t, archive)).found.Geometry
	for bit := 8 * spanAt; bit < 8*headerSize; bit++ {
		input := slices.Clone(archive[len(archive)-4*size:])
		for k := range 4 { // Two errors in each of many columns are too much for the Hamming code.
			sector := input[k*size:]
			sector[headerSize+64*k] ^= 0xff
			if sector[headerSize+64*k+row] ^= 0xff; k == 0 || k == 1+bit%3 || bit%4 == 0 {
				sector[bit/8] ^= 1 << (bit % 8)
			}
		}
		heals(t, fmt.Sprint("bit ", bit), input, stream)
		for _, m := range []*Medium{asFile(t, input), asPipe(t, input)} {
			if got := first(t, m).found.Geometry; got != want {
				t.Errorf("bit %d: the geometry is %+v", bit, got)
			}
		}
	}
}

func TestBitErrorsDoNotHideANewerArchive(t *testing.T) {
	t.Parallel()
	newer := noise(2, 35_000)
	older := protect(t, 0, Standard(), noise(1, 700_000))
	for _, id := range []format.ID{{1}, {0xff}, {0xff, 0xff, 0xff}, {0xff, 0xff, 0xff, 0xff, 0xff}} {
		written := protectAs(t, id, Standard(), newer)
		for _, from := range []int{0, 4096} { // If the first write does not arrive, it is lost.
			input := spoil(t, overwritten(older, written[from:], from), 1, "flips=7e-4")
			for _, open := range []func(testing.TB, []byte) *Medium{asFile, asPipe} {
				if err := expect(open(t, input), newer); !errors.Is(err, ErrAmbiguous) {
					t.Errorf("id %v from %d: %v", id, from, err)
				}
				m := open(t, input)
				m.SetOptions(Options{Archive: &id})
				if err := expect(m, newer); err != nil && (from == 0 || errors.Is(err, errWrong)) {
					t.Errorf("id %v from %d, chosen: %v", id, from, err)
				}
			}
		}
	}
}

func TestBitErrorsDoNotHideAnInsertedArchive(t *testing.T) {
	t.Parallel()
	stream := noise(1, 9000)
	outer, inner := protect(t, 1, Standard(), stream), protect(t, 0xfe, Standard(), noise(2, 5000))
	inner = slices.Concat(inner[:4096], spoil(t, inner[4096:], 1, "flips=6e-4"))
	if err := expect(asFile(t, slices.Concat(outer[:10240], inner, outer[10240:])), stream); !errors.Is(err, ErrAmbiguous) {
		t.Error(err)
	}
}

func TestFlippedHeadersDoNotHideTheSmallestNewerArchive(t *testing.T) {
	t.Parallel()
	stream := noise(1, 200_000)
	older := protect(t, 0, Standard(), stream)
	newer := spoil(t, protect(t, 0xff, Standard(), noise(2, 2000)), 1, "dense=40:4056:2e-3", "dense=4136:4056:2e-3", "dense=8232:4056:2e-3")
	const last = 2 * 4096 * 8
	for _, bits := range [][]int{{last + 131}, {last + 139, last + 161}, {157, 167}, {11}, {52}} {
		input := overwritten(older, newer, 0)
		for _, bit := range bits {
			input[bit/8] ^= 1 << (bit % 8)
		}
		if err := expect(asFile(t, input), stream); !errors.Is(err, ErrAmbiguous) {
			t.Errorf("bits %v: %v", bits, err)
		}
	}
}
