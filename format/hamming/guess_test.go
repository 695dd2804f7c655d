package hamming

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

// TestGuess gives each column of a sector one of the cases that Guess tells apart.
func TestGuess(t *testing.T) {
	for _, g := range [][2]int{{512, 512}, {1024, 8}, {1024, 256}, {4096, 64}, {4096, 512}, {65536, 8}} {
		t.Run(fmt.Sprint(g), func(t *testing.T) {
			c, err := New(g[0], g[1])
			if err != nil {
				t.Fatal(err)
			}
			rng, want := rand.New(rand.NewPCG(1, 2)), make([]byte, g[0])
			for i := range want {
				want[i] = byte(rng.Uint32())
			}
			c.Seal(want)
			got, sure, unknown, left := slices.Clone(want), make([]byte, g[0]), make([]byte, g[0]), make([]byte, g[0])
			for column := range 8 * c.width {
				p := rng.Perm(g[1])
				flip := func(positions []int, buffers ...[]byte) {
					for _, b := range buffers {
						for _, position := range positions {
							c.flip(b, position, column)
						}
					}
				}
				square := []int{p[0], p[1], p[2], p[0] ^ p[1] ^ p[2]} // a codeword
				switch column % 7 {
				case 0: // one error is corrected
					flip(p[:1], got)
				case 1: // two stay
					flip(p[:2], got, want)
				case 2: // three stay, if they point at a sure bit
					flip(p[:3], got, want)
					flip(square[3:], sure)
				case 3: // three unknown bits are filled
					flip(p[:3], unknown)
					flip(p[:rng.IntN(4)], got)
				case 4: // four that make a codeword are not, but a fifth is, given five check bits
					fifth := p[slices.IndexFunc(p, func(q int) bool { return !slices.Contains(square, q) }):][:1]
					flip(square, unknown, left)
					if c.rank+1 >= 5 {
						flip(fifth, unknown, got)
					}
				case 5: // an error elsewhere contradicts
					flip(p[:2], unknown, left)
					flip(p[2:3], got, want)
				case 6: // too many unknown bits
					flip(p[:c.rank+2], unknown, left)
					flip(p[:1], got, want)
				}
			}
			c.Guess(got, sure, unknown)
			if !bytes.Equal(got, want) {
				t.Error("the sector is wrong")
			}
			if !bytes.Equal(unknown, left) {
				t.Error("the wrong bits are left unknown")
			}
		})
	}
}
