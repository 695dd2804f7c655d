package joint

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/cespare/xxhash/v2"

	"github.com/hamper-archive/hamper/format/hamming"
	"github.com/hamper-archive/hamper/format/parity"
	"github.com/hamper-archive/hamper/fuzz/damage"
)

// A sample is the sectors of a stripe, end to end.
type sample struct {
	Shape
	data, parity int
	bytes        []byte
}

func newSample(tb testing.TB, size, rows, data, parityCount int, fill func(payload []byte)) sample {
	code, err := hamming.New(size, rows)
	if err != nil {
		tb.Fatal(err)
	}
	s := sample{Shape{size, rows, (code.DataLen() - sumSize - headerSize) &^ 63, code}, data, parityCount, make([]byte, (data+parityCount)*size)}
	var shards [][]byte
	for sector := range slices.Chunk(s.bytes, size) {
		copy(sector, "\x89HMS\x01\x00\x36\x00\x5a\xc3\x17\x9e\xf0\x2b\x64\xd8")
		putWord(sector[16:], uint64(len(shards))|100<<48)
		fill(s.payload(sector))
		shards = append(shards, s.payload(sector))
	}
	if parityCount > 0 {
		if err := new(parity.Coder).Encode(shards[:data], shards[data:]); err != nil {
			tb.Fatal(err)
		}
	}
	for sector := range slices.Chunk(s.bytes, size) {
		s.seal(sector)
	}
	return s
}

func (s sample) seal(sector []byte) {
	putWord(sector[s.sumAt():], xxhash.Sum64(sector[:s.sumAt()]))
	s.Code.Seal(sector)
}

func noise() func([]byte) {
	rng := rand.NewChaCha8([32]byte{})
	return func(b []byte) { _, _ = rng.Read(b) }
}

func (s sample) sector(of []byte, i int) []byte { return of[i*s.Size:][:s.Size] }

// harm returns damaged copies: the steps for each are divided by a bar.
func (s sample) harm(tb testing.TB, steps string) (copies [][]byte) {
	for i, these := range strings.Split(steps, "|") {
		c, err := damage.Apply(s.bytes, uint64(i+1), strings.Fields(these)...)
		if err != nil {
			tb.Fatal(err)
		}
		copies = append(copies, c)
	}
	return copies
}

// load fills a stripe as a reader would.
func (s sample) load(stripe *Stripe, copies ...[]byte) {
	stripe.Reset(s.Shape, s.data, s.parity)
	mended := make([]byte, s.Size)
next:
	for i := range s.data + s.parity {
		var reads []Read
		header := s.sector(s.bytes, i)[:headerSize]
		for _, c := range copies {
			copy(mended, s.sector(c, i))
			if _, ok := s.Code.Mend(mended, func() bool { return s.sumHolds(mended) }, 1); ok && bytes.HasPrefix(mended, header) {
				stripe.SetValid(i, s.payload(mended))
				continue next
			}
			reads = append(reads, Read{Bytes: s.sector(c, i)})
		}
		stripe.SetDamaged(i, header, reads...)
	}
}

// check decodes the stripe, and fails the test if it gives a wrong payload.
func (s sample) check(tb testing.TB, stripe *Stripe) (margin int, outcomes map[Outcome]int) {
	tb.Helper()
	margin, err := stripe.Decode(context.Background(), 2)
	if err != nil {
		tb.Fatal(err)
	}
	outcomes = map[Outcome]int{}
	for i := range s.data + s.parity {
		payload, outcome := stripe.Sector(i)
		outcomes[outcome]++
		if outcome == Lost && margin >= 0 || outcome != Lost && !bytes.Equal(payload, s.payload(s.sector(s.bytes, i))) {
			tb.Fatalf("sector %d is wrong, with the outcome %d and a margin of %d", i, outcome, margin)
		}
	}
	return margin, outcomes
}

func TestDamage(t *testing.T) {
	type row struct {
		steps string
		heals bool
	}
	var stripe Stripe
	for _, level := range []struct {
		name                     string
		size, rows, data, parity int
		damage                   []row
	}{
		{"standard", 4096, 512, 2560, 256, []row{
			{"flips=2e-3", true},
			{"flips=3.1e-3", true}, // only by going back and forth
			{"flips=5e-3", false},
			{"flips=1e-3 sectors=4096:0.05", true},
			{"sectors=4096:0.05 flips=1e-3", true},
			{"burst=10%:5%:noise flips=1e-3", true},
			{"burst=10%:5%:ones flips=1e-3", true},
			{"sectors=512:0.03", true},
			{"sectors=512:0.055", true},
			{"sectors=512:0.02 flips=1e-3", true},
			{"sectors=2048:0.07", true},
			{"sectors=4096:0.1", false},
			{"flips=1e-2|flips=1e-2|flips=1e-2", true},
			{"flips=6e-3|flips=6e-3", true},
			{"sectors=512:0.15|sectors=512:0.15", true},
			{"flips=2e-3|burst=0:100%:noise", true},
		}},
		{"strong", 4096, 64, 1000, 250, []row{{"flips=8e-3", true}, {"flips=3e-2", false}, {"sectors=512:0.12", true}}},
		{"extreme", 1024, 8, 1000, 500, []row{{"flips=3e-2", true}, {"flips=8e-2", false}, {"sectors=512:0.4", true}}},
		{"smallest", 4096, 512, 1, 2, []row{{"flips=1e-3", true}, {"flips=0.2", false}}},
		{"small", 4096, 512, 25, 2, []row{{"flips=5e-4", true}, {"flips=2e-2", false}}},
		{"narrow rows", 512, 512, 400, 40, []row{{"flips=1e-3", true}}},
		{"no parity", 4096, 512, 20, 0, []row{{"flips=1e-3", false}, {"flips=1e-3|flips=1e-3|flips=1e-3", true}}},
	} {
		s := newSample(t, level.size, level.rows, level.data, level.parity, noise())
		for _, r := range level.damage {
			t.Run(level.name+" "+r.steps, func(t *testing.T) {
				s.load(&stripe, s.harm(t, r.steps)...)
				if margin, _ := s.check(t, &stripe); margin >= 0 != r.heals {
					t.Errorf("the margin is %d", margin)
				}
			})
		}
	}
}

func TestZerosThatAreData(t *testing.T) {
	rng, fill := rand.New(rand.NewPCG(1, 2)), noise()
	s := newSample(t, 4096, 512, 1000, 100, func(payload []byte) {
		fill(payload[:rng.IntN(2)*rng.IntN(len(payload))])
	})
	for _, steps := range []string{"flips=1.5e-3", "sectors=512:0.03", "sectors=4096:0.04 flips=5e-4"} {
		var stripe Stripe
		s.load(&stripe, s.harm(t, steps)...)
		if margin, _ := s.check(t, &stripe); margin < 0 {
			t.Errorf("%s: not healed", steps)
		}
	}
}

func TestStaleSectorsCostTwo(t *testing.T) {
	for _, c := range []struct{ data, parity, stale, lost int }{{200, 20, 3, 4}, {200, 20, 10, 0}, {200, 20, 5, 10}, {10, 2, 1, 0}} {
		s, fill := newSample(t, 4096, 512, c.data, c.parity, noise()), noise()
		fill(make([]byte, 7)) // other contents than the sample's
		bad := slices.Clone(s.bytes)
		for n, i := range rand.New(rand.NewPCG(1, 2)).Perm(c.data + c.parity)[:c.stale+c.lost] {
			if clear(s.payload(s.sector(bad, i))); n < c.stale {
				fill(s.payload(s.sector(bad, i)))
				s.seal(s.sector(bad, i))
			} else {
				clear(s.sector(bad, i))
			}
		}
		var stripe Stripe
		s.load(&stripe, bad)
		margin, outcomes := s.check(t, &stripe)
		if margin != c.parity-2*c.stale-c.lost || outcomes[Replaced] != c.stale || outcomes[Mended] != c.lost {
			t.Errorf("%+v: a margin of %d, and the outcomes %v", c, margin, outcomes)
		}
	}
}

func TestMissingStretchesCostOne(t *testing.T) {
	s := newSample(t, 4096, 512, 70, 10, noise())
	var stripe Stripe
	stripe.Reset(s.Shape, s.data, s.parity)
	fill := noise()
	for i := range s.data + s.parity { // each sector lacks an eighth, and so each place ten symbols or twenty
		r := Read{slices.Clone(s.sector(s.bytes, i)), []Stretch{{i % 8 * 512, i%8*512 + 512}}}
		fill(r.Bytes[i%8*512:][:512])
		stripe.SetDamaged(i, s.sector(s.bytes, i)[:headerSize], r)
	}
	if margin, _ := s.check(t, &stripe); margin != 0 {
		t.Errorf("the margin is %d", margin)
	}
}

func TestOnlyTheChecksumMakesASectorChecked(t *testing.T) {
	s := newSample(t, 4096, 512, 100, 10, noise())
	bad := s.harm(t, "flips=1e-3")[0]
	for i := range s.data + s.parity {
		copy(s.sector(bad, i)[s.sumAt():], s.sector(s.bytes, i)[s.sumAt():])
	}
	clear(s.sector(bad, 7)[s.sumAt():])
	var stripe Stripe
	s.load(&stripe, bad)
	_, outcomes := s.check(t, &stripe)
	if _, outcome := stripe.Sector(7); outcome != Mended || outcomes[Mended] != 1 || outcomes[Checked] < 100 {
		t.Errorf("the outcome is %d, among %v", outcome, outcomes)
	}
}

func TestDecodeStopsWhenCancelled(t *testing.T) {
	s := newSample(t, 4096, 512, 10, 2, noise())
	var stripe Stripe
	s.load(&stripe, s.harm(t, "flips=1e-3")...)
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	if _, err := stripe.Decode(ctx, 2); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestAFailureIsRememberedForTheSameReadsAlone(t *testing.T) {
	s := newSample(t, 1024, 64, 40, 8, noise())
	var stripe Stripe
	decode := func(steps string) (int, map[Outcome]int) {
		s.load(&stripe, s.harm(t, steps)...)
		stripe.budget = -1
		return s.check(t, &stripe)
	}
	margin, first := decode("dense=0:20K:0.05")
	if margin >= 0 || stripe.budget == -1 {
		t.Fatalf("margin %d, budget %d", margin, stripe.budget)
	}
	if margin, _ = decode("dense=0:20K:0.004"); margin < 0 {
		t.Error("other reads of the same sectors are not decoded")
	}
	if margin, again := decode("dense=0:20K:0.05"); margin >= 0 || !maps.Equal(first, again) || stripe.budget != -1 {
		t.Errorf("the second time: margin %d, outcomes %v for %v, budget %d", margin, again, first, stripe.budget)
	}
}

// BenchmarkDecode takes a full stripe from its reads to its payloads, on one core.
func BenchmarkDecode(b *testing.B) {
	for _, c := range []struct {
		size, rows, data, parity int
		steps                    []string
	}{
		{4096, 512, 5120, 512, []string{"flips=2e-3", "flips=3.3e-3", "flips=3.5e-3", "flips=3.7e-3", "flips=1e-2", "sectors=512:0.03", "sectors=512:0.065", "sectors=512:0.075", "sectors=2048:0.08", "flips=1e-2|flips=1e-2|flips=1e-2", "flips=8e-3|flips=8e-3"}},
		{4096, 64, 4505, 1126, []string{"flips=8e-3", "flips=1.3e-2", "flips=1.4e-2", "flips=3e-2"}},
		{1024, 8, 3754, 1877, []string{"flips=3e-2", "flips=4.5e-2", "flips=1e-1"}},
	} {
		s := newSample(b, c.size, c.rows, c.data, c.parity, noise())
		for _, steps := range c.steps {
			b.Run(fmt.Sprintf("%dx%d/%s", c.size, c.rows, steps), func(b *testing.B) {
				var stripe Stripe
				copies := s.harm(b, steps)
				b.SetBytes(int64(len(s.bytes)))
				for b.Loop() {
					s.load(&stripe, copies...)
					clear(stripe.failures)
					margin, err := stripe.Decode(context.Background(), 1)
					if err != nil {
						b.Fatal(err)
					}
					b.ReportMetric(float64(margin), "margin")
				}
			})
		}
	}
}
