package parity

import "slices"

// A transform is the additive FFT of Lin, Chung and Han on one slice of the
// shards' columns. It turns the coefficients of a polynomial of degree below
// 1<<rank into its values at 1<<rank consecutive points, and back. In the
// Cantor basis, the butterflies between the halves of the block of 2<<k points
// that starts at point p multiply by p>>k, so no table of twiddles is needed.
//
// A buffer holds one row of width bytes for each point. Both directions go
// depth first, so that most passes stay in the first cache.
type transform struct {
	*kernels
	offset, width int    // of the slice within a shard
	zeros         []byte // the shard that stands for an absent one
}

// split returns the number of layers in the top pass of a transform, the rank
// of the parts below it, and the pass's twiddle.
func (t *transform) split(rank, point int) (layers, below int, twiddle uint32) {
	if rank == 0 {
		return 0, 0, 0
	}
	layers = (rank-1)%t.layers + 1
	return layers, rank - layers, uint32(point >> (rank - 1))
}

// cut returns the slice's columns of a shard.
func (t *transform) cut(shard []byte) []byte { return shard[t.offset : t.offset+t.width] }

// lookahead is the distance, in shards, at which gathering prefetches.
const lookahead = 24

// interpolate turns the values at the points from point on into coefficients,
// in work. If sum is not nil, it adds them to sum instead and spoils work.
// The values are those of the first shards, then zeros; if shards is nil, they
// are already in work.
func (t *transform) interpolate(sum, work []byte, shards [][]byte, rank, point int) {
	layers, below, twiddle := t.split(rank, point)
	const leaf = 1 << maxLayers
	switch {
	case shards != nil && !slices.ContainsFunc(shards[:min(len(shards), 1<<rank)], t.isPresent):
		clear(work)
		return
	case below > 0:
		for i := range 1 << layers {
			first := i << below
			t.interpolate(nil, t.rows(work, first, 1<<below), shards[min(first, len(shards)):], below, point+first)
		}
	case layers == t.layers && sum == nil && len(shards) >= leaf:
		ahead := shards[min(lookahead, len(shards)-leaf):]
		t.gather(&t.table[0], work, (*[leaf][]byte)(shards), (*[leaf][]byte)(ahead), t.offset, twiddle)
		return
	case shards != nil:
		n := min(len(shards), 1<<layers)
		for i, shard := range shards[:n] {
			copy(t.rows(work, i, 1), t.cut(shard))
		}
		clear(work[n*t.width:])
	}
	if sum != nil {
		t.inverseAdd[layers](&t.table[0], sum, work, twiddle)
	} else {
		t.inverse[layers](&t.table[0], work, work, twiddle)
	}
}

func (t *transform) isPresent(shard []byte) bool { return &shard[0] != &t.zeros[0] }

// evaluate turns the coefficients in src into the values at the points from
// point on, in dst, which may be src. Only the rows of the wanted points,
// which are sorted and at least one, come out right.
func (t *transform) evaluate(dst, src []byte, wanted []int, rank, point int) {
	layers, below, twiddle := t.split(rank, point)
	t.forward[layers](&t.table[0], dst, src, twiddle)
	for below > 0 && len(wanted) > 0 {
		var first int
		var these []int
		first, these, wanted = nextBlock(wanted, below)
		part := t.rows(dst, first-point, 1<<below)
		t.evaluate(part, part, these, below, first)
	}
}

// rows returns n rows of a buffer.
func (t *transform) rows(buf []byte, first, n int) []byte {
	return buf[first*t.width : (first+n)*t.width]
}

// nextBlock splits sorted points after the aligned block of 1<<rank points
// that holds the lowest of them, and returns where that block starts.
func nextBlock(points []int, rank int) (first int, inside, rest []int) {
	first = points[0] >> rank << rank
	n, _ := slices.BinarySearch(points, first+1<<rank)
	return first, points[:n], points[n:]
}
