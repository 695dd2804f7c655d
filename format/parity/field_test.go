package parity

import (
	"bytes"
	"testing"
)

// multiply is the field's multiplication, straight from its definition.
func multiply(a, b element) element {
	basis := matrix(cantorBasis)
	x, y, product := uint32(basis.apply(a)), basis.apply(b), uint32(0)
	for ; y != 0; y >>= 1 {
		product ^= x * uint32(y&1)
		x = x<<1 ^ polynomial*(x>>15)
	}
	toCantor := basis.inverse()
	return toCantor.apply(uint16(product))
}

func TestBasisIsCantor(t *testing.T) {
	for bit := range 16 {
		if b := element(1) << bit; multiply(b, b)^b != b>>1 {
			t.Errorf("basis element %d is not a root of y*y + y = its predecessor", bit)
		}
	}
}

func TestScaleMultiplies(t *testing.T) {
	for _, build := range supported() {
		k, src, dst := build(), noise(unit), make([]byte, unit)
		for factor := 0; factor < fieldSize; factor += 255 {
			k.scale(&k.table[0], dst, src, uint32(factor))
			for i := range unit / 2 {
				want := multiply(element(src[i])|element(src[32+i])<<8, element(factor))
				if got := element(dst[i]) | element(dst[32+i])<<8; got != want {
					t.Fatalf("%s: factor %#x, symbol %d: got %#x, want %#x", k.name, factor, i, got, want)
				}
			}
		}
	}
}

func TestPassesEqualTheirTwins(t *testing.T) {
	twin := goKernels()
	for _, build := range supported() {
		k := build()
		for layers := range k.layers + 1 {
			for name, pair := range map[string][2]pass{
				"forward":    {k.forward[layers], twin.forward[layers]},
				"inverse":    {k.inverse[layers], twin.inverse[layers]},
				"inverseAdd": {k.inverseAdd[layers], twin.inverseAdd[layers]},
			} {
				for _, twiddle := range []uint32{0, 2, 254, 0x1234, 0x3ffe} {
					n := 3 * unit << layers
					got, want := noise(2*n+1), noise(2*n+1)
					pair[0](&k.table[0], got[1:n+1], noise(3 * n)[2*n:], twiddle)
					pair[1](&twin.table[0], want[1:n+1], noise(3 * n)[2*n:], twiddle)
					if !bytes.Equal(got, want) {
						t.Errorf("%s: %s of %d layers with twiddle %#x differs", k.name, name, layers, twiddle)
					}
				}
			}
		}
	}
}

func TestGatherEqualsItsTwin(t *testing.T) {
	const offset, width = unit, 3 * unit
	twin := goKernels()
	for _, build := range supported() {
		k := build()
		var rows [1 << maxLayers][]byte
		var joined []byte
		for i := range rows {
			rows[i] = noise(len(rows) * (offset + width))[i*(offset+width):]
			joined = append(joined, rows[i][offset:offset+width]...)
		}
		n := width << k.layers
		for _, twiddle := range []uint32{0, 254, 0x3ffe} {
			got, want := noise(n+unit), noise(n+unit)
			k.gather(&k.table[0], got[:n], &rows, &rows, offset, twiddle)
			twin.inverse[k.layers](&twin.table[0], want[:n], joined[:n], twiddle)
			if !bytes.Equal(got, want) {
				t.Errorf("%s: gathering with twiddle %#x differs", k.name, twiddle)
			}
		}
	}
}

// TestWorkedValue checks the example of the format specification.
func TestWorkedValue(t *testing.T) {
	shards := make([][]byte, 5)
	for i, symbol := range []element{0x1234, 0x5678, 0x9ABC, 0, 0} {
		shards[i] = make([]byte, unit)
		shards[i][0], shards[i][32] = byte(symbol), byte(symbol>>8)
	}
	if err := new(Coder).Encode(shards[:3], shards[3:]); err != nil {
		t.Fatal(err)
	}
	for j, want := range []element{0x0B12, 0xD5E2} {
		if got := element(shards[3+j][0]) | element(shards[3+j][32])<<8; got != want {
			t.Errorf("parity %d is %#x, want %#x", j, got, want)
		}
	}
}

// BenchmarkTables measures what a process pays before its first stripe, with the
// plain kernels.
func BenchmarkTables(b *testing.B) {
	for b.Loop() {
		goKernels()
		newLogTables(fieldSize)
	}
}

func TestSubfieldLogsAreThoseOfTheField(t *testing.T) {
	all, some := logs(), subfieldLogs()
	for v := 1; v < subfieldSize; v++ {
		if log := some.log[v]; log != all.log[v] || some.exp[log] != element(v) {
			t.Fatalf("%#x has the logarithm %d, want %d; and that the power %#x", v, log, all.log[v], some.exp[log])
		}
	}
}
