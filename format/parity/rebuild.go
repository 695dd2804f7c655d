package parity

import (
	"fmt"
	"math/bits"
	"slices"
)

// repair is the scratch memory of Rebuild.
type repair struct {
	missing []int    // the points of the lost data shards
	locator []uint32 // by point: the logarithm of the locator's value
	logs    []uint32
	tables  *logTables // that have those points
}

// Rebuild fills in the lost data shards. The slice lost has a flag for each
// data shard, then for each parity shard. Lost parity shards are neither read
// nor written, and may be nil. If more shards are lost than there are parity
// shards, and any of them is data, the error wraps [ErrTooFew] and nothing is
// written.
//
// Rebuild trusts the shards that are not lost: if one is wrong, so is the
// result.
func (c *Coder) Rebuild(data, parity [][]byte, lost []bool) error {
	if len(lost) != len(data)+len(parity) {
		return fmt.Errorf("parity: %d flags for %d shards", len(lost), len(data)+len(parity))
	}
	if err := c.sumAll(data, parity, lost); err != nil {
		return err
	}
	return c.Solve(&c.whole, data, parity, lost)
}

// Solve is [Coder.Rebuild] for a stripe whose surviving data was added to s. Of
// the data shards it touches only the lost, so the others may be nil.
func (c *Coder) Solve(s *Sum, data, parity [][]byte, lost []bool) error {
	r, m := &c.repair, 1<<s.rank
	r.missing, c.points = r.missing[:0], c.points[:0]
	for i := range data {
		if lost[i] {
			r.missing = append(r.missing, m+i)
		}
	}
	if len(r.missing) == 0 {
		return nil
	}
	for j, gone := range lost[len(data):] {
		if !gone && len(c.points) < len(r.missing) {
			c.points = append(c.points, j)
		}
	}
	if len(c.points) < len(r.missing) {
		return fmt.Errorf("%w: %d data shards are lost and %d parity shards remain", ErrTooFew, len(r.missing), len(c.points))
	}
	r.locate(m, c.points, r.missing[len(r.missing)-1])
	c.eachSlice(s, func(known, sum, work []byte) {
		c.evaluate(sum, known, c.points, s.rank, 0)
		c.solve(s.rank, sum, work, data, parity)
	})
	return nil
}

// solve rebuilds the current slice, given in sum the surviving data's parity.
//
// The stored parity plus that of the surviving data is the value of
// R(y) = Σ data[i]·s(m+i) / ((m+i) + y), summed over the lost i. The locator L
// has m roots: the lost data points and the parity points not in use. So R·L
// is a polynomial of degree below m that is known at every point below m, and
// its value at a lost point p is data[p-m]·s(p)·L'(p).
func (c *Coder) solve(rank int, sum, work []byte, data, parity [][]byte) {
	r, t, table, m := &c.repair, c.repair.tables, &c.table[0], 1<<rank
	next := 0
	for _, j := range c.points {
		clear(c.rows(sum, next, j-next))
		row := c.rows(sum, j, 1)
		c.inverseAdd[0](table, row, c.cut(parity[j]), 0)
		c.scale(table, row, row, uint32(t.exp[r.locator[j]]))
		next = j + 1
	}
	clear(c.rows(sum, next, m-next))
	c.interpolate(nil, sum, nil, rank, 0)

	for rest := r.missing; len(rest) > 0; {
		var first int
		var these []int
		first, these, rest = nextBlock(rest, rank)
		c.evaluate(work, sum, these, rank, first)
		logS := uint32(t.log[first>>rank])
		for _, p := range these {
			factor := t.exp[groupOrder-reduce(r.locator[p]+logS)]
			c.scale(table, c.cut(data[p-m]), c.rows(work, p-first, 1), uint32(factor))
		}
	}
}

// locate computes the logarithm of the locator at every point up to last, and
// at its roots that of its derivative: the sum of log(p+z) over the roots z other
// than p. That is a convolution under XOR, which the Walsh-Hadamard transform
// turns into a product.
func (r *repair) locate(m int, used []int, last int) {
	rank := bits.Len(uint(last))
	n := 1 << rank
	r.locator, r.logs = slices.Grow(r.locator[:0], n)[:n], slices.Grow(r.logs[:0], n)[:n]
	clear(r.locator)
	for j := range m {
		r.locator[j] = 1
	}
	for _, j := range used {
		r.locator[j] = 0
	}
	for _, p := range r.missing {
		r.locator[p] = 1
	}
	if n <= subfieldSize {
		r.tables = subfieldLogs()
	} else {
		r.tables = logs()
	}
	for p, log := range r.tables.log[:n] {
		r.logs[p] = uint32(log)
	}
	walsh(r.locator)
	walsh(r.logs)
	for p, v := range r.logs {
		// The shift divides by n, as 1<<16 is 1 modulo the group's order.
		r.locator[p] = reduce(reduce(r.locator[p]*v) << (16 - rank))
	}
	walsh(r.locator)
}

// walsh is the Walsh-Hadamard transform modulo groupOrder, on at most
// fieldSize values from 0 to groupOrder.
func walsh(v []uint32) {
	for half := 1; half < len(v); half *= 2 {
		// Values are at most groupOrder*half here, so they never overflow.
		bias := uint32(groupOrder * half)
		for block := 0; block < len(v); block += 2 * half {
			x, y := v[block:block+half], v[block+half:block+2*half]
			for i, a := range x {
				x[i], y[i] = a+y[i], a+bias-y[i]
			}
		}
	}
	for i, a := range v {
		v[i] = reduce(a)
	}
}

func reduce(v uint32) uint32 { return v % groupOrder }
