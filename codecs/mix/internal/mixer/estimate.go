package mixer

import "math/bits"

// An Estimate is the chance that a decision is 1, in units of 2^-22, above a
// count of 10 bits that says how settled it is.
type Estimate uint32

const countBits = 10

// NewEstimate returns an estimate of chance in 2^22. The count is at least 1.
func NewEstimate(chance, count uint32) Estimate { return Estimate(chance<<countBits | count) }

// Chance returns the chance in units of 2^-16.
func (e Estimate) Chance() uint32 { return uint32(e >> 16) }

// Learn moves the chance toward bit, by less as the count grows to its limit.
func (e Estimate) Learn(bit, limit uint32) Estimate {
	count := uint32(e) % (1 << countBits)
	step := (int32(-bit>>countBits) - int32(e>>countBits)) >> bits.Len32(count)
	if count < limit {
		e++
	}
	return e + Estimate(step<<countBits)
}

// log2 is the binary logarithm of v in units of 2^-23, taken as a straight line
// between powers of two.
func log2(v uint32) int32 {
	k := bits.Len32(v) - 1
	return int32(k-1)<<23 + int32(v<<(23-k))
}

// stretch returns the logarithm of the odds of a chance in 2^16, in units of
// 1/256 bit.
func stretch(chance uint32) int32 { return (log2(chance+1) - log2(1<<16-chance)) >> 15 }

// maxOdds is the largest logarithm of odds that has a chance of its own.
const maxOdds = 4095

// A squashTable undoes stretch: it has the chance of odds x at maxOdds+x.
type squashTable [2*maxOdds + 2]uint16

func (t *squashTable) fill() {
	const ratio = 4283353945 // 2^(-1/256) in units of 2^-32
	against := uint64(1 << 32)
	for x := range maxOdds + 1 {
		chance := min(1<<48/(1<<32+against), 1<<16-1)
		t[maxOdds+x], t[maxOdds-x] = uint16(chance), uint16(1<<16-chance)
		against = against * ratio >> 32
	}
}
