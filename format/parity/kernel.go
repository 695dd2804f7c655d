package parity

import (
	"crypto/subtle"
	"encoding/binary"
	"sync"
)

//go:generate go run ./internal/neon

// unit is the length in bytes of 32 symbols: their low bytes, then their high
// bytes. Every slice that a kernel takes is a positive number of units long.
const (
	unit        = 64
	unitSymbols = unit / 2
)

// maxLayers is the most layers of butterflies that any kernel does in a pass.
const maxLayers = 3

// A pass does n layers of butterflies between the 1<<n equal parts of src and
// puts the result in dst, which is as long and may be the same slice. The
// layer between the two halves multiplies by twiddle. Below a block with
// twiddle t, the first half has 2t and the second 2t+2.
type pass func(table *uint64, dst, src []byte, twiddle uint32)

// passes are indexed by their number of layers.
type passes [maxLayers + 1]pass

// A kernels value is the arithmetic for one instruction set.
type kernels struct {
	name      string
	table     multipliers
	layers    int // the most that a pass does
	narrowest int // the width of slice that pays for setting up a pass, if above minWidth

	forward    passes
	inverse    passes
	inverseAdd passes // adds the result to dst and may spoil src

	// gather is inverse[layers] on the first 1<<layers rows, each from offset
	// on. Meanwhile it draws the same bytes of the rows ahead into the cache.
	gather func(table *uint64, dst []byte, rows, ahead *[1 << maxLayers][]byte, offset int, twiddle uint32)

	// scale sets dst to src times twiddle.
	scale pass

	// combine sets the first n symbols of dst to those of x plus factor times
	// those of y. Here a symbol's high byte lies high bytes after its low byte,
	// so a slice may start at any symbol. n is a positive multiple of unitSymbols.
	combine func(table *uint64, dst, x, y []byte, n, high int, factor uint32)
}

// fastest returns the best kernels that this processor runs.
func fastest() *kernels { return supported()[0]() }

// Kernels and their tables are built when they are first needed.
var goOnce = sync.OnceValue(goKernels)

// goKernels returns the plain twins of the vector kernels.
func goKernels() *kernels {
	g := plain{newMultipliers(4, func(entry []uint64, m *matrix) {
		for bit, column := range m {
			entry[bit/4] |= uint64(column) << (bit % 4 * 16)
		}
	})}
	k := &kernels{name: "go", table: g.table, layers: maxLayers, narrowest: 4096, combine: combineGo}
	for n := range maxLayers + 1 {
		k.forward[n] = func(_ *uint64, dst, src []byte, twiddle uint32) {
			copy(dst, src)
			g.forward(dst, n, twiddle)
		}
		k.inverse[n] = func(_ *uint64, dst, src []byte, twiddle uint32) {
			copy(dst, src)
			g.inverse(dst, n, twiddle)
		}
		k.inverseAdd[n] = func(_ *uint64, dst, src []byte, twiddle uint32) {
			g.inverse(src, n, twiddle)
			subtle.XORBytes(dst, dst, src)
		}
	}
	k.gather = func(_ *uint64, dst []byte, rows, _ *[1 << maxLayers][]byte, offset int, twiddle uint32) {
		width := len(dst) / len(rows)
		for i, row := range rows {
			copy(dst[i*width:], row[offset:offset+width])
		}
		g.inverse(dst, maxLayers, twiddle)
	}
	k.scale = func(_ *uint64, dst, src []byte, factor uint32) {
		// Adding src times factor+1 to src works in place as well.
		copy(dst, src)
		g.addProduct(dst, dst, factor^1)
	}
	return k
}

func combineGo(_ *uint64, dst, x, y []byte, n, high int, factor uint32) {
	dstHigh, xHigh, yHigh := dst[high:][:n], x[high:][:n], y[high:][:n]
	dst, x, y = dst[:n], x[:n], y[:n]
	t := logs()
	logFactor := uint32(t.log[element(factor)])
	for i := range dst {
		var product element
		if v := element(y[i]) | element(yHigh[i])<<8; v != 0 && factor != 0 {
			product = t.power(logFactor + uint32(t.log[v]))
		}
		dst[i], dstHigh[i] = x[i]^byte(product), xHigh[i]^byte(product>>8)
	}
}

type plain struct{ table multipliers }

func (g plain) forward(buf []byte, layers int, twiddle uint32) {
	if layers == 0 {
		return
	}
	x, y := buf[:len(buf)/2], buf[len(buf)/2:]
	g.addProduct(x, y, twiddle)
	subtle.XORBytes(y, y, x)
	g.forward(x, layers-1, 2*twiddle)
	g.forward(y, layers-1, 2*twiddle+2)
}

func (g plain) inverse(buf []byte, layers int, twiddle uint32) {
	if layers == 0 {
		return
	}
	x, y := buf[:len(buf)/2], buf[len(buf)/2:]
	g.inverse(x, layers-1, 2*twiddle)
	g.inverse(y, layers-1, 2*twiddle+2)
	subtle.XORBytes(y, y, x)
	g.addProduct(x, y, twiddle)
}

// addProduct adds src times factor to dst.
func (g plain) addProduct(dst, src []byte, factor uint32) {
	if factor == 0 {
		return
	}
	var m matrix
	low, high := g.table[4*(factor&0xff):], g.table[4*(256+factor>>8):]
	for bit := range m {
		m[bit] = uint16((low[bit/4] ^ high[bit/4]) >> (bit % 4 * 16))
	}
	var times byteTables
	times.fill(&m)
	for at := 0; at < len(src); at += unit {
		d, s := (*[unit]byte)(dst[at:]), (*[unit]byte)(src[at:])
		product := func(i int) uint64 { return uint64(times[0][s[i]] ^ times[1][s[unit/2+i]]) }
		for i := 0; i < unit/2-7; i += 8 {
			const lowBytes = 0x00ff00ff00ff00ff
			even := product(i) | product(i+2)<<16 | product(i+4)<<32 | product(i+6)<<48
			odd := product(i+1) | product(i+3)<<16 | product(i+5)<<32 | product(i+7)<<48
			xorWord(d[i:i+8], even&lowBytes|odd&lowBytes<<8)
			xorWord(d[unit/2+i:unit/2+i+8], even>>8&lowBytes|odd&^lowBytes)
		}
	}
}

func xorWord(b []byte, v uint64) { binary.LittleEndian.PutUint64(b, binary.LittleEndian.Uint64(b)^v) }
