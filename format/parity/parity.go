// Package parity computes Reed-Solomon parity over GF(2^16) and rebuilds lost
// shards from it. Any len(data) shards of a stripe determine the others. It
// also finds and corrects wrong symbols, at twice the cost in parity.
//
// The code is that of the Leopard library. With m the number of parity shards
// rounded up to a power of two, parity shard j stands at point j of the field
// and data shard i at point m+i, and
//
//	parity[j] = Σ data[i] · s(m+i) / ((m+i) + j)
//
// where s is the monic polynomial whose roots are the points below m. Encoding
// and rebuilding take time in proportion to the stripe's size times log m.
package parity

import (
	"errors"
	"fmt"
	"slices"
	"unsafe"

	"github.com/hamper-archive/hamper/format/buffer"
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
	whole   Sum      // for Encode, Rebuild and Correct
	group   [][]byte // data shards, with zeros for the absent
	scratch []byte   // starts on a cache line
	points  []int    // of the parity shards in use
	repair  repair
	search  search
}

// Encode fills the parity shards from the data shards.
func (c *Coder) Encode(data, parity [][]byte) error {
	if err := c.sumAll(data, parity, nil); err != nil {
		return err
	}
	c.Parity(&c.whole, parity)
	return nil
}

// sumAll checks a stripe and sums its data shards that are not lost. Lost
// parity shards may have any length.
func (c *Coder) sumAll(data, parity [][]byte, lost []bool) error {
	if len(data) == 0 {
		return errors.New("parity: the stripe has no data")
	}
	size := len(data[0])
	if err := c.whole.Reset(len(data), len(parity), size); err != nil {
		return err
	}
	known := slices.Clone(data)
	for i, shard := range slices.Concat(data, parity) {
		gone := lost != nil && lost[i]
		if len(shard) != size && (i < len(data) || !gone) {
			return fmt.Errorf("parity: shard %d has %d bytes, not %d", i, len(shard), size)
		}
		if gone && i < len(data) {
			known[i] = nil
		}
	}
	c.Add(&c.whole, 0, known)
	return nil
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

// eachSlice moves the transform across the columns of s. It calls f with each
// slice of s and two spare buffers of that size.
func (c *Coder) eachSlice(s *Sum, f func(sum, a, b []byte)) {
	if c.kernels == nil {
		c.kernels = fastest()
	}
	widest := min(max(bufferTarget>>s.rank, minWidth, c.narrowest), bufferLimit>>s.rank)
	count := (s.size-1)/widest + 1
	width := ((s.size/unit-1)/count + 1) * unit
	c.scratch = aligned(c.scratch, 2*width<<s.rank)
	for c.offset = 0; c.offset < s.size; c.offset += c.width {
		c.width = min(width, s.size-c.offset)
		n := c.width << s.rank
		f(s.slices[c.offset<<s.rank:][:n], c.scratch[:n], c.scratch[n:2*n])
	}
}

// aligned returns n bytes that start on a cache line, in b if they fit.
func aligned(b []byte, n int) []byte {
	if cap(b) < n {
		b = buffer.Make(n + unit)
		b = b[-uintptr(unsafe.Pointer(&b[0]))%unit:]
	}
	return b[:n]
}
