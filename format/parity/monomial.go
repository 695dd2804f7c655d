package parity

import "crypto/subtle"

// The transform's coefficients belong to products of the polynomials s_k, whose
// roots are the points below 1<<k. In the Cantor basis s_k(y) is the sum of
// y^(1<<j) over the j whose bits are all set in k, so going to and from powers
// of y takes additions alone.

// lowerTerms calls f with the exponent of each term of s_k but the highest.
func lowerTerms(k int, f func(exponent int)) {
	for j := range k {
		if j&k == j {
			f(1 << j)
		}
	}
}

// addRows adds n rows of a buffer to n others.
func (t *transform) addRows(buf []byte, to, from, n int) {
	dst := t.rows(buf, to, n)
	subtle.XORBytes(dst, dst, t.rows(buf, from, n))
}

// addQuarter adds the third or fourth quarter of each block of 2<<k rows to the
// rows that the lower terms of s_k move it to. Both quarters, in ascending order,
// turn the block (f, g) into f + s_k·g; in descending order they turn it back.
func (t *transform) addQuarter(buf []byte, rank, k, quarter int) {
	n := 1 << (k - 1)
	lowerTerms(k, func(exponent int) {
		for from := quarter * n; from < 1<<rank; from += 4 * n {
			t.addRows(buf, from-2*n+exponent, from, n)
		}
	})
}

// toPowers turns the transform's coefficients into those of the powers of y.
func (t *transform) toPowers(buf []byte, rank int) {
	for k := 1; k < rank; k++ {
		t.addQuarter(buf, rank, k, 2)
		t.addQuarter(buf, rank, k, 3)
	}
}

// fromPowers is the inverse of toPowers.
func (t *transform) fromPowers(buf []byte, rank int) {
	for k := rank - 1; k >= 1; k-- {
		t.addQuarter(buf, rank, k, 3)
		t.addQuarter(buf, rank, k, 2)
	}
}

// powerSums turns the values v at the points x below 1<<rank into the sums of
// v·x^k, with k counted down from the last row. Those are the coefficients of
// the series in 1/y for the values' polynomial divided by s_rank.
func (t *transform) powerSums(buf []byte, rank int) {
	t.interpolate(nil, buf, nil, rank, 0)
	t.toPowers(buf, rank)
	lowerTerms(rank, func(exponent int) { t.addRows(buf, 0, 1<<rank-exponent, exponent) })
}
