package damage_test

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/fuzz/damage"
	"github.com/hamper-archive/hamper/pack"
	"github.com/hamper-archive/hamper/unpack"
)

// A subject is an archive and what it holds.
type subject struct{ archive, content []byte }

func newSubject(t *testing.T, rng *rand.Rand, size int, o pack.Options) subject {
	t.Helper()
	content := make([]byte, size)
	for i := range content {
		content[i] = byte(rng.IntN(100))
	}
	var out bytes.Buffer
	o.ID = &format.ID{byte(rng.Uint32())}
	w, err := pack.NewWriter(t.Context(), &out, o)
	if err != nil {
		t.Fatal(err)
	}
	for i, part := range [][]byte{content[:size/3], content[size/3:]} {
		if err := w.Add(format.Entry{Name: fmt.Sprint(i), Size: int64(len(part))}, bytes.NewReader(part)); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return subject{out.Bytes(), content}
}

func source(input []byte, pipe bool) *unpack.Source {
	if pipe {
		return unpack.NewPipeSource(bytes.NewReader(input))
	}
	return unpack.NewSource(bytes.NewReader(input), int64(len(input)))
}

// read fails the test if damaged input gives wrong bytes without an error.
func (s subject) read(t *testing.T, what string, input []byte, pipe bool) error {
	t.Helper()
	src := source(input, pipe)
	defer src.Close()
	var got bytes.Buffer
	_, err := unpack.Cat(t.Context(), src, &got, unpack.CatOptions{})
	if err == nil && !bytes.Equal(got.Bytes(), s.content) {
		t.Fatalf("%s: wrong bytes and no error", what)
	}
	return err
}

// repair fails the test if it gives other bytes than were packed, or misjudges the state.
func (s subject) repair(t *testing.T, what string, input []byte) error {
	t.Helper()
	src := source(input, false)
	defer src.Close()
	var got bytes.Buffer
	r, err := unpack.Repair(t.Context(), src, unpack.RepairOptions{Writer: &got})
	if err == nil && (!bytes.Equal(got.Bytes(), s.archive) || (r.Reports[0].State == unpack.Intact) != bytes.Equal(input, s.archive)) {
		t.Fatalf("%s: repaired wrongly, or wrongly called %v", what, r.Reports[0].State)
	}
	return err
}

func anyStep(rng *rand.Rand) string {
	at, n := rng.Float64()*100, rng.ExpFloat64()*4
	return [...]string{
		fmt.Sprintf("flips=%g", rng.ExpFloat64()*1e-4),
		fmt.Sprintf("sectors=%d:%g", 512<<rng.IntN(4), min(n/100, 1)),
		fmt.Sprintf("every=4096:%d", 2+rng.IntN(40)),
		fmt.Sprintf("dense=%f%%:8K:1e-2", at),
		fmt.Sprintf("copy=%f%%:%f%%:%f%%", rng.Float64()*100, at, n),
		fmt.Sprintf("burst=%f%%:%f%%:%s", at, n, [...]string{"zero", "ones", "noise"}[rng.IntN(3)]),
		fmt.Sprintf("head=%f%%", n), fmt.Sprintf("tail=%f%%", n), fmt.Sprintf("pad=%f%%", n),
		fmt.Sprintf("insert=%f%%:%d", at, rng.IntN(9000)), fmt.Sprintf("delete=%f%%:%d", at, rng.IntN(9000)),
		fmt.Sprintf("shuffle=%d", 4096<<rng.IntN(3)),
	}[rng.IntN(12)]
}

func anyOptions(rng *rand.Rand) pack.Options {
	p := [...]sector.Protection{sector.Standard(), sector.Strong(), sector.Extreme()}[rng.IntN(3)]
	p.Span = int64(rng.IntN(2) * (20_000 + rng.IntN(100_000)))
	return pack.Options{Protection: p, BlockSize: 4096 << rng.IntN(6)}
}

func TestAnyDamageGivesTheOriginalOrAnError(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(1, 1))
	healed, refused := 0, 0
	for round := range 60 {
		o := anyOptions(rng)
		if round%6 == 0 {
			o = pack.Options{Unprotected: true, BlockSize: o.BlockSize}
		}
		s := newSubject(t, rng, 1+rng.IntN(300_000), o)
		for seed := range uint64(10) {
			var steps []string
			for range 1 + rng.IntN(4) {
				steps = append(steps, anyStep(rng))
			}
			input, err := damage.Apply(s.archive, seed, steps...)
			if err != nil {
				t.Fatal(err)
			}
			what := fmt.Sprint("round ", round, " seed ", seed, steps)
			if errors.Join(s.read(t, what, input, false), s.read(t, what, input, true), s.repair(t, what, input)) == nil {
				healed++
			} else {
				refused++
			}
		}
	}
	if healed < 100 || refused < 100 {
		t.Errorf("%d healed and %d refused: the damage does not test both", healed, refused)
	}
}

func TestDamageInsideTheMarginHeals(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(2, 2))
	for round := range 100 {
		s := newSubject(t, rng, 1+rng.IntN(600_000), anyOptions(rng))
		reports, err := unpack.Verify(t.Context(), source(s.archive, false))
		if err != nil {
			t.Fatal(err)
		}
		l, at := reports[0].Layout, rng.IntN(len(s.archive))
		for _, step := range []string{
			fmt.Sprintf("burst=%d:%d:noise", at, l.Burst), fmt.Sprintf("delete=%d:%d", at, l.Burst),
			fmt.Sprintf("insert=%d:%d", at, l.Burst), fmt.Sprint("head=", l.Burst), fmt.Sprint("tail=", l.Burst),
			fmt.Sprintf("sectors=%d:%g", l.SectorSize, l.SectorShare()/2), fmt.Sprint("flips=", l.FlipRate()/2),
		} {
			input, err := damage.Apply(s.archive, 1, step)
			what := fmt.Sprint("round ", round, " ", step)
			if err := errors.Join(err, s.read(t, what, input, round%2 == 0), s.repair(t, what, input)); err != nil {
				t.Errorf("%s: %v", what, err)
			}
		}
	}
}

func TestEveryCutAndEveryFlip(t *testing.T) {
	for name, o := range map[string]pack.Options{
		"protected":   {Protection: sector.Protection{SectorSize: 512, Rows: 64, ParityPermille: 100}},
		"unprotected": {Unprotected: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newSubject(t, rand.New(rand.NewPCG(3, 3)), 40, o)
			for cut := range len(s.archive) {
				err := s.read(t, fmt.Sprint("cut at ", cut), s.archive[:cut], false)
				if heals := !o.Unprotected && len(s.archive)-cut <= 9*512; (err == nil) != heals {
					t.Fatalf("cut at %d of %d: error %v", cut, len(s.archive), err)
				}
			}
			for bit := range 8 * len(s.archive) {
				s.archive[bit/8] ^= 1 << (bit % 8)
				err := s.read(t, fmt.Sprint("bit ", bit), s.archive, false)
				s.archive[bit/8] ^= 1 << (bit % 8)
				if (err != nil) != o.Unprotected {
					t.Fatalf("bit %d: error %v", bit, err)
				}
			}
		})
	}
}

// The payload of a tiny archive's sector, even of a parity sector, can be a whole
// unprotected archive. It must not be read as one when damage lays it bare.
func TestPayloadIsNotASecondArchive(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	for _, size := range []int{1, 50_000} {
		s := newSubject(t, rng, size, pack.Options{})
		last := len(s.archive) - 4096
		for _, steps := range [][]string{
			{"shuffle=4096"}, {"head=40"}, {"head=39"}, {fmt.Sprintf("delete=%d:40", last)}, {"delete=4096:40"},
			{fmt.Sprintf("insert=%d:5000", last+20)}, {fmt.Sprintf("burst=%d:900:noise", last+3000), "pad=5000"},
		} {
			for seed := range uint64(12) {
				input, err := damage.Apply(s.archive, seed, steps...)
				what := fmt.Sprint(size, steps, seed)
				if err := errors.Join(err, s.read(t, what, input, false), s.read(t, what, input, true), s.repair(t, what, input)); err != nil {
					t.Errorf("%s: %v", what, err)
				}
			}
		}
	}
}
