package sector

import (
	"math"

	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
)

// A Layout describes a protected archive.
type Layout struct {
	Protection
	// The counts are zero if the end of the archive is lost or not yet read.
	DataSectors, ParitySectors int64
	Spans                      int64
	Volumes                    int
	// StripeData and StripeParity count the sectors in a stripe of the last span.
	StripeData, StripeParity int
	// Burst is the longest run of bytes whose loss is always healed.
	Burst int64
}

// Size returns the number of bytes in the undamaged archive.
func (l Layout) Size() int64 { return (l.DataSectors + l.ParitySectors) * int64(l.SectorSize) }

func describe(l *geometry.Layout) Layout {
	d, s := Layout{Protection: protectionOf(l.Geometry), Burst: burst(l, l.Full)}, l.Full
	if l.Length != 0 {
		s = l.Last
		d.DataSectors, d.ParitySectors = l.Data, l.Total-l.Data
		d.Spans, d.Volumes = s.First/l.Span+1, l.Volumes()
		if d.Spans == 1 || burst(l, s) < d.Burst {
			d.Burst = burst(l, s)
		}
	}
	d.StripeData, d.StripeParity = int(s.Depth), int(s.Parity)
	return d
}

// burst returns the longest run of bytes that a span can always lose. Beside
// its whole rounds, a run meets at most three partial rounds of dealing.
func burst(l *geometry.Layout, s geometry.Span) int64 {
	sectors := s.Parity
	if s.Stripes > 1 {
		sectors = max(sectors, (s.Parity-2*s.Unit)*s.Stripes)
	}
	return max(sectors-1, 0) * l.Size()
}

// SectorShare calculates the share of sectors that may be lost at random: the
// one that leaves a stripe 4.5 standard deviations short of its limit.
func (l Layout) SectorShare() float64 {
	n := float64(l.StripeData + l.StripeParity)
	if l.StripeParity == 0 {
		return 0
	}
	return largest(func(p float64) bool { return n*p+4.5*math.Sqrt(n*p*(1-p)) <= float64(l.StripeParity) })
}

// FlipRate calculates the rate of random bit errors at which no more sectors
// defeat the Hamming code than [Layout.SectorShare] allows. Without parity it
// is the rate that costs one archive in a thousand a sector.
func (l Layout) FlipRate() float64 {
	if l.Rows == 0 {
		return 0
	}
	allowed := max(l.SectorShare(), 1e-3/float64(max(l.DataSectors, 1)))
	return largest(func(rate float64) bool { return l.sectorLoss(rate) <= allowed })
}

// sectorLoss returns the chance that random bit errors defeat a sector: that a
// column has three errors, or more columns have two than the search can try.
func (l Layout) sectorLoss(rate float64) float64 {
	rows, columns := float64(l.Rows), float64(l.SectorSize*8/l.Rows)
	easy := math.Pow(1-rate, rows) + rows*rate*math.Pow(1-rate, rows-1)
	double := rows * (rows - 1) / 2 * rate * rate * math.Pow(1-rate, rows-2)
	mended, ways := 0.0, 1.0
	for k := 0.0; k <= columns && math.Pow(rows/2, k) <= geometry.SearchTrials; k++ {
		mended += ways * math.Pow(double, k) * math.Pow(easy, columns-k)
		ways *= (columns - k) / (k + 1)
	}
	return 1 - mended
}

// largest finds by bisection the largest probability for which holds is true.
func largest(holds func(float64) bool) float64 {
	low, high := 0.0, 1.0
	for range 50 {
		if mid := (low + high) / 2; holds(mid) {
			low = mid
		} else {
			high = mid
		}
	}
	return low
}

// VolumeBytes returns the size of a volume of the undamaged archive, counting from 1.
func (l Layout) VolumeBytes(volume int) int64 {
	if l.VolumeSize != 0 {
		return min(l.VolumeSize, l.Size()-int64(volume-1)*l.VolumeSize)
	}
	return l.Size() / int64(max(l.Spread, 1))
}
