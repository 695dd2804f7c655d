// Package parity computes Reed-Solomon parity over GF(2^16) and rebuilds lost
// shards from it. Any len(data) shards of a stripe determine the others.
//
// The code is that of the Leopard library. With m the number of parity shards
// rounded up to a power of two, parity shard j stands at point j of the field
// and data shard i at point m+i, and
//
//	parity[j] = Σ data[i] · s(m+i) / ((m+i) + j)
//
// where s is the monic polynomial whose roots are the points below m. Both
// directions take time in proportion to the stripe's size times log m.
package parity

import (
	"errors"
	"fmt"
	"math/bits"
	"unsafe"
)

// ErrTooFew means that more shards are lost than there are parity shards.
var ErrTooFew = errors.New("parity: too few shards are left")

// A Coder encodes and rebuilds stripes of any geometry, and keeps its scratch
// memory between calls. The zero Coder is ready for use. It is not safe for
// concurrent use.
//
// A stripe has at least one data shard and one parity shard. The number of
// parity shards rounded up to a power of two, plus the number of data shards,
// is at most 65536. All shards have one length, a positive multiple of 64.
type Coder struct {
	transform
	rank    int    // log2 of the parity count, rounded up
	scratch []byte // starts on a cache line
	points  []int  // of the parity shards in use
	repair  repair
}

// Encode fills the parity shards from the data shards.
func (c *Coder) Encode(data, parity [][]byte) error {
	size, err := c.prepare(data, parity, nil)
	if err != nil {
		return err
	}
	c.points = c.points[:0]
	for j := range parity {
		c.points = append(c.points, j)
	}
	c.eachSlice(size, func(sum, work []byte) {
		c.encode(sum, work, data)
		for j, shard := range parity {
			copy(c.cut(shard), c.rows(sum, j, 1))
		}
	})
	return nil
}

// encode leaves in sum the parity of the current slice at c.points. Each
// group of 1<<rank data shards defines a polynomial, and the parity is the
// value of their sum.
func (c *Coder) encode(sum, work []byte, data [][]byte) {
	m := 1 << c.rank
	c.interpolate(nil, sum, data, c.rank, m)
	for i := m; i < len(data); i += m {
		c.interpolate(sum, work, data[i:], c.rank, m+i)
	}
	c.evaluate(sum, sum, c.points, c.rank, 0)
}

// prepare checks a stripe and returns the length of its shards. Lost parity
// shards may have any length.
func (c *Coder) prepare(data, parity [][]byte, lost []bool) (size int, err error) {
	if len(data) == 0 || len(parity) == 0 {
		return 0, fmt.Errorf("parity: a stripe of %d+%d shards lacks data or parity", len(data), len(parity))
	}
	c.rank = bits.Len(uint(len(parity) - 1))
	if len(parity) > fieldSize || 1<<c.rank+len(data) > fieldSize {
		return 0, fmt.Errorf("parity: a stripe of %d+%d shards is too large for the field", len(data), len(parity))
	}
	size = len(data[0])
	if size == 0 || size%unit != 0 {
		return 0, fmt.Errorf("parity: shard length %d is not a positive multiple of %d", size, unit)
	}
	for i, shard := range data {
		if len(shard) != size {
			return 0, fmt.Errorf("parity: data shard %d has %d bytes, not %d", i, len(shard), size)
		}
	}
	for j, shard := range parity {
		if len(shard) != size && (lost == nil || !lost[len(data)+j]) {
			return 0, fmt.Errorf("parity: parity shard %d has %d bytes, not %d", j, len(shard), size)
		}
	}
	if c.kernels == nil {
		c.kernels = fastest()
	}
	return size, nil
}

const (
	// bufferTarget is the size of a transform's buffer at which two of them
	// stay in the second cache.
	bufferTarget = 384 << 10
	// minWidth keeps the reads from each shard long enough to be efficient.
	minWidth = 512
	// bufferLimit overrides minWidth for the largest parity counts.
	bufferLimit = 4 << 20
)

// eachSlice moves the transform across shards of the given size, and calls f
// with two buffers for each slice of columns.
func (c *Coder) eachSlice(size int, f func(sum, work []byte)) {
	widest := min(max(bufferTarget>>c.rank, minWidth, c.narrowest), bufferLimit>>c.rank)
	count := (size-1)/widest + 1
	width := ((size/unit-1)/count + 1) * unit
	if need := 2 * width << c.rank; len(c.scratch) < need {
		buf := make([]byte, need+unit)
		c.scratch = buf[-uintptr(unsafe.Pointer(&buf[0]))%unit:]
	}
	for c.offset = 0; c.offset < size; c.offset += c.width {
		c.width = min(width, size-c.offset)
		n := c.width << c.rank
		f(c.scratch[:n], c.scratch[n:2*n])
	}
}
