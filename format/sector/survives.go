package sector

import (
	"math"

	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
)

// This file calculates how much random damage an archive survives.

// mostFlips is the rate of bit errors up to which a vote restores damaged headers.
const mostFlips = 0.04

// SectorShare calculates the share of sectors that may be lost at random: the
// one that leaves a stripe 4.5 standard deviations short of its limit.
func (l Layout) SectorShare() float64 {
	n := float64(l.StripeData + l.StripeParity)
	if l.StripeParity == 0 {
		return 0
	}
	return largest(func(p float64) bool { return n*p+4.5*math.Sqrt(n*p*(1-p)) <= float64(l.StripeParity) })
}

// PieceShare calculates the share of a medium's own sectors, of 512 bytes or more, that
// may be blank or unreadable at random. Where these are smaller than the archive's, some
// symbols of the parity lie in two of them, and may be lost as often as
// [Layout.SectorShare] allows.
func (l Layout) PieceShare() float64 {
	if l.SectorSize == geometry.MinSize {
		return l.SectorShare()
	}
	return 1 - math.Sqrt(1-l.SectorShare())
}

// FlipRate calculates the rate of random bit errors that the archive survives. That is
// the one at which the parity can correct all that the Hamming code leaves, but for one
// stripe in a thousand; or, if that is higher, the one at which no more sectors defeat
// the Hamming code than [Layout.SectorShare] allows. Without parity it is the rate
// that costs one archive in a thousand a sector.
func (l Layout) FlipRate() float64 {
	if l.Rows == 0 {
		return 0
	}
	allowed := max(l.SectorShare(), 1e-3/float64(max(l.DataSectors, 1)))
	places := float64(geometry.ShapeOf(l.SectorSize, l.Rows).Payload() / 2)
	return largest(func(rate float64) bool {
		return l.sectorLoss(rate) <= allowed ||
			l.StripeParity > 0 && rate <= mostFlips && places*exceeds(l.StripeData+l.StripeParity, l.symbolLoss(rate), l.StripeParity/2) <= 1e-3
	})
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

// symbolLoss returns the chance that a symbol of the parity is wrong after the Hamming
// code has guessed. That removes a column's one error, and adds one to any other odd number.
func (l Layout) symbolLoss(rate float64) float64 {
	rows := float64(l.Rows)
	single, odd := rows*rate*math.Pow(1-rate, rows-1), (1-math.Pow(1-2*rate, rows))/2
	return 1 - math.Pow(1-max(rate+(odd-2*single)/rows, 0), 16)
}

// exceeds returns the chance that more than k of n things happen, each with the chance p.
func exceeds(n int, p float64, k int) (chance float64) {
	logFactorial := func(n int) float64 {
		v, _ := math.Lgamma(float64(n + 1))
		return v
	}
	if float64(k) < p*float64(n) {
		return 1 // at least half, which is as bad
	}
	k++
	term := math.Exp(logFactorial(n) - logFactorial(k) - logFactorial(n-k) + float64(k)*math.Log(p) + float64(n-k)*math.Log1p(-p))
	for ; k <= n && term > chance*1e-6; k++ {
		chance, term = chance+term, term*float64(n-k)/float64(k+1)*p/(1-p)
	}
	return chance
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
