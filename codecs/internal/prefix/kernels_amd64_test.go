//go:build !noasm

package prefix

import (
	"bytes"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/hamper-archive/hamper/codecs"
)

func TestEncodeKernels(t *testing.T) {
	for _, kernel := range []struct {
		name    string
		present bool
		width   int
		run     func(e *encoder, w *bitWriter, dst, src *byte, n int)
	}{
		{"BMI2", hasBMI2(), 14, encodeBMI2},
		{"WideBMI2", hasBMI2(), MaxWidth, encodeWideBMI2},
		{"AVX512", hasAVX512(), fastWidth, encodeAVX512},
	} {
		t.Run(kernel.name, func(t *testing.T) {
			if !kernel.present {
				t.Skip("this processor cannot run the kernel")
			}
			rng := rand.New(rand.NewPCG(8, 8))
			for range 1000 {
				c := randomCode(rng, uint8(1+rng.IntN(kernel.width)))
				e, src := newEncoder(c), randomText(rng, c, 64*(1+rng.IntN(8)))
				got, want := make([]byte, 2048), make([]byte, 2048)
				var w, wantState bitWriter
				kernel.run(e, &w, &got[0], &src[0], len(src))
				encodeGo(e, &wantState, want, src)
				if w != wantState || !bytes.Equal(got[:w.n], want[:w.n]) {
					t.Fatalf("code %v: state %v, want %v, or other bytes", c, w, wantState)
				}
				if len(bytes.TrimRight(got, "\x00")) > w.n+encodeSlack {
					t.Fatal("the kernel wrote past its slack")
				}
			}
		})
	}
}

func TestDecodeKernel(t *testing.T) {
	if !hasBMI2() {
		t.Skip("this processor cannot run the kernel")
	}
	rng := rand.New(rand.NewPCG(9, 9))
	var d decoder
	for range 1000 {
		d.reset(randomCode(rng, uint8(1+rng.IntN(16))), codecs.LSB)
		d.buildMulti()
		var got, want [laneCount]lane
		rounds := segmentSize
		for i := range got {
			got[i] = lane{src: noise(rng, 20+rng.IntN(400)), dst: make([]byte, 30+rng.IntN(800)), pos: rng.IntN(64), n: rng.IntN(9)}
			want[i] = got[i]
			want[i].dst = bytes.Clone(got[i].dst)
			rounds = min(rounds, got[i].safeRounds())
		}
		stalled, wantStalled := decodeBMI2(&d.multi, &got, rounds), decodeGo(&d.multi, &want, rounds)
		for i := range got {
			got[i].dst, want[i].dst = got[i].dst[:got[i].n], want[i].dst[:want[i].n]
		}
		if stalled != wantStalled || !reflect.DeepEqual(got, want) {
			t.Fatalf("code %v: the kernels differ", d.code)
		}
	}
}

func TestMirrorKernel(t *testing.T) {
	rng := rand.New(rand.NewPCG(10, 10))
	for size := range 200 {
		got, want := noise(rng, size), make([]byte, size)
		mirrorGo(want, got)
		if mirror(got, got); !bytes.Equal(got, want) {
			t.Fatalf("%d bytes: %x, want %x", size, got, want)
		}
	}
}

func noise(rng *rand.Rand, size int) []byte {
	data := make([]byte, size)
	for i := range data {
		data[i] = byte(rng.Uint32())
	}
	return data
}
