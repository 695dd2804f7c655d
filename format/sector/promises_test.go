package sector

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/fuzz/damage"
)

// promised is a stream for an archive of about the least size that the promises
// are made for. It needs two stripes, so each is as small as stripes get.
const promised = 20_400_000

func TestProtectionTable(t *testing.T) {
	for _, level := range []struct {
		name                  string
		p                     Protection
		stream                int
		overhead              float64
		flips, sectors, burst string
	}{
		{"standard", Standard(), promised, 0.14, "2e-4", "0.07", "8.5%"},
		{"standard, one stripe", Standard(), 17_700_000, 0.14, "2e-4", "0.07", "8.5%"},
		{"strong", Strong(), 16_200_000, 0.45, "1e-3", "0.16", "19%"},
		{"extreme", Extreme(), 5_900_000, 2.5, "1e-2", "0.28", "30%"},
	} {
		t.Run(level.name, func(t *testing.T) {
			t.Parallel()
			stream := noise(1, level.stream)
			archive := protect(t, 1, level.p, stream)
			if overhead := float64(len(archive))/float64(len(stream)) - 1; overhead > level.overhead {
				t.Errorf("overhead %.4f", overhead)
			}
			for _, step := range []string{
				"flips=" + level.flips, "sectors=4096:" + level.sectors,
				"burst=33%:" + level.burst + ":noise", "head=" + level.burst, "tail=" + level.burst,
			} {
				heals(t, step, spoil(t, archive, 1, step), stream)
			}
		})
	}
}

func TestRealFailures(t *testing.T) {
	t.Parallel()
	stream := noise(2, promised)
	archive := protect(t, 1, Standard(), stream)
	for i, steps := range []string{
		"pad=1M", "burst=0:8.5%:zero", "burst=87%:8.5%:ones", "burst=91.5%:8.5%:noise",
		"insert=33%:777", "delete=60%:5", "insert=0:1", "delete=0:1",
		"insert=33%:777 delete=60%:5 insert=70%:1M delete=10%:4099 insert=95%:3 flips=1e-4",
		"shuffle=4096", "shuffle=64K", "shuffle=4096 flips=1e-4", "copy=10%:70%:1M", "copy=90%:0:1M",
		"every=4096:16", "dense=40%:32K:1e-2", "flips=1e-4 sectors=4096:0.04 burst=40%:2%",
	} {
		heals(t, steps, spoil(t, archive, uint64(i), strings.Fields(steps)...), stream)
	}

	other := protect(t, 2, Standard(), noise(3, promised))
	for _, at := range []int{0, 2000 * 4096, len(archive) - 400*4096} {
		stale := slices.Clone(archive)
		copy(stale[at:], other[at:][:400*4096])
		heals(t, fmt.Sprint("stale run at ", at), stale, stream)
	}
	heals(t, "stale sectors", damage.Stale(archive, other, 1, 4096, 0.05), stream)
	small := protect(t, 3, Extreme(), noise(4, 5000))
	for _, at := range []int{4096, 1 << 20, len(archive) - len(small) - 4096} {
		stale := slices.Clone(archive)
		copy(stale[at:], small)
		heals(t, fmt.Sprint("whole stale archive at ", at), stale, stream)
	}
	// At the very end, it may as well follow an archive whose tail was cut.
	if err := expect(asFile(t, slices.Concat(archive[:len(archive)-len(small)], small)), stream); !errors.Is(err, ErrAmbiguous) {
		t.Errorf("whole archive in place of the tail: %v", err)
	}
}

// worstStripe returns the least margin of any stripe when the sectors at some
// positions are lost. It needs no bytes, so it can judge archives of any size.
func worstStripe(l *geometry.Layout, lost func(yield func(position int64) bool)) int64 {
	losses, worst := map[[2]int64]int64{}, int64(1<<62)
	for position := range lost {
		s, stripe := l.Stripe(position)
		ref := [2]int64{s.First, stripe}
		losses[ref]++
		worst = min(worst, s.Parity-losses[ref])
	}
	return worst
}

func run(start, end, step int64) func(func(int64) bool) {
	return func(yield func(int64) bool) {
		for p := start; p < end && yield(p); p += step {
		}
	}
}

func standardLayout(t *testing.T, length int64) *geometry.Layout {
	g, err := Standard().geometry(fileSpan)
	if err != nil {
		t.Fatal(err)
	}
	l := geometry.NewLayout(g, length)
	return &l
}

func TestEveryPeriodHeals(t *testing.T) {
	for _, length := range []int64{promised, 28e6, 81e6, 325e6} {
		l := standardLayout(t, length)
		for period := int64(16); period <= 128; period++ {
			if margin := worstStripe(l, run(period/3, l.Total, period)); margin < 0 {
				t.Errorf("%d bytes, every %d: margin %d", length, period, margin)
			}
		}
	}
}

func TestBurstsHealAnywhere(t *testing.T) {
	for _, length := range []int64{promised, 100e6, 1<<30 + 1, 6 << 30, fileSpan, 2*fileSpan + 5000} {
		l := standardLayout(t, length)
		burst := describe(l).Burst
		if least := min(fileSpan*1135/1000, l.Total*4096) * 85 / 1000; burst < least {
			t.Errorf("%d bytes: a burst of %d is promised, want %d", length, burst, least)
		}
		sectors, places := burst/4096+1, min(max(20e6/l.Total, 5), 97)
		for start := int64(0); start < l.Total; start += l.Total/places + 1 {
			if margin := worstStripe(l, run(start, min(start+sectors, l.Total), 1)); margin < 0 {
				t.Errorf("%d bytes, burst at sector %d: margin %d", length, start, margin)
			}
		}
	}
}

func TestSeamsBetweenSpans(t *testing.T) {
	t.Parallel()
	p := Standard()
	p.Span = 400_000
	stream := noise(5, 4*400_000+9000)
	archive := protect(t, 1, p, stream)
	for at := 0; at < len(archive); at += 23_456 {
		step := fmt.Sprintf("burst=%d:%d:noise", at, 400_000*85/1000)
		heals(t, step, spoil(t, archive, 1, step), stream)
	}
}

func TestSmallestArchiveLosesAny4KiB(t *testing.T) {
	t.Parallel()
	for _, p := range []Protection{Standard(), Strong(), Extreme(), {SectorSize: 512, Rows: 512, ParityPermille: 1}} {
		archive := protect(t, 1, p, []byte{42})
		for at := 0; at+4096 <= len(archive); at += 251 {
			step := fmt.Sprintf("burst=%d:4096:noise", at)
			heals(t, step, spoil(t, archive, 1, step), []byte{42})
		}
	}
}

func TestHammingAloneMendsALoneSector(t *testing.T) {
	p := Standard()
	p.ParityPermille = 0
	archive := protect(t, 1, p, []byte("alone"))
	copy(archive, bytes.Repeat([]byte{0xff}, 8))
	heals(t, "magic and shape overwritten", archive, []byte("alone"))
}

func TestCalculatedRatesCoverThePromises(t *testing.T) {
	for _, level := range []struct {
		p              Protection
		flips, sectors float64
	}{{Standard(), 2e-3, 0.07}, {Strong(), 8e-3, 0.16}, {Extreme(), 3e-2, 0.28}} {
		g, _ := level.p.geometry(fileSpan)
		l := geometry.NewLayout(g, 100e6)
		d := describe(&l)
		if d.FlipRate() < level.flips || d.FlipRate() > 2*level.flips || d.SectorShare() < level.sectors || d.SectorShare() > 1.2*level.sectors {
			t.Errorf("%+v: flips %g, sectors %g", level.p, d.FlipRate(), d.SectorShare())
		}
	}
}
