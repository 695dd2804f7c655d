package parity

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/klauspost/reedsolomon"
)

func noise(n int) []byte {
	b := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{}).Read(b)
	return b
}

// stripe returns random shards that lie, unaligned, in sectors.
func stripe(count, size int) [][]byte {
	buf, shards := noise(count*(size+128)), make([][]byte, count)
	for i := range shards {
		shards[i] = buf[i*(size+128)+40:][:size:size]
	}
	return shards
}

func clone(shards [][]byte) [][]byte {
	out := make([][]byte, len(shards))
	for i, shard := range shards {
		out[i] = slices.Clone(shard)
	}
	return out
}

func equal(a, b [][]byte) bool { return slices.EqualFunc(a, b, bytes.Equal) }

type geometry struct{ data, parity, size int }

func (g geometry) String() string { return fmt.Sprintf("%d+%dx%d", g.data, g.parity, g.size) }

var geometries = []geometry{
	{1, 1, 64}, {7, 1, 128}, {1, 2, 3968}, {25, 2, 3968}, {3, 17, 192}, {9, 3, 65408}, {64, 64, 64}, {232, 23, 448},
	{100, 700, 128}, {1100, 130, 3968}, {5120, 512, 704}, {4505, 1126, 128}, {3754, 1877, 64},
	{65535, 1, 64}, {65024, 512, 64}, {32768, 32768, 64},
}

// eachStripe calls f with an encoded stripe of each geometry for each kernel.
func eachStripe(t *testing.T, f func(t *testing.T, c *Coder, g geometry, shards [][]byte)) {
	for _, build := range supported() {
		c := &Coder{transform: transform{kernels: build()}}
		for _, g := range geometries {
			t.Run(c.name+"/"+g.String(), func(t *testing.T) {
				shards := stripe(g.data+g.parity, g.size)
				if err := c.Encode(shards[:g.data], shards[g.data:]); err != nil {
					t.Fatal(err)
				}
				f(t, c, g, shards)
			})
		}
	}
}

func TestEncodeEqualsLeopard(t *testing.T) {
	eachStripe(t, func(t *testing.T, _ *Coder, g geometry, shards [][]byte) {
		oracle, err := reedsolomon.New(g.data, g.parity, reedsolomon.WithLeopardGF16(true))
		if err != nil {
			t.Fatal(err)
		}
		want := stripe(len(shards), g.size)
		if err := oracle.Encode(want); err != nil {
			t.Fatal(err)
		}
		if !equal(shards, want) {
			t.Error("the stripes differ")
		}
	})
}

// checkRebuild loses the given shards and checks what Rebuild makes of it.
func checkRebuild(t *testing.T, c *Coder, g geometry, shards [][]byte, lose []int) {
	t.Helper()
	got, want, lost := clone(shards), slices.Clone(shards), make([]bool, len(shards))
	for _, i := range lose {
		lost[i] = true
		got[i][0]++
		if i >= g.data {
			got[i], want[i] = nil, nil
		}
	}
	var wantErr error
	if len(lose) > g.parity {
		want, wantErr = clone(got), ErrTooFew
	}
	if err := c.Rebuild(got[:g.data], got[g.data:], lost); !errors.Is(err, wantErr) {
		t.Fatalf("%d lost: error %v, want %v", len(lose), err, wantErr)
	}
	if !equal(got, want) {
		t.Fatalf("%d lost: wrong shards", len(lose))
	}
}

func TestRebuild(t *testing.T) {
	eachStripe(t, func(t *testing.T, c *Coder, g geometry, shards [][]byte) {
		rng := rand.New(rand.NewPCG(1, 2))
		for _, n := range []int{1 + rng.IntN(g.parity), g.parity, g.parity + 1} {
			checkRebuild(t, c, g, shards, rng.Perm(len(shards))[:n])
		}
		checkRebuild(t, c, g, shards, []int{g.data - 1})
		checkRebuild(t, c, g, shards, rng.Perm(g.parity))
	})
}

func TestRebuildEveryPattern(t *testing.T) {
	var c Coder
	for _, g := range []geometry{{6, 5, 64}, {2, 9, 64}, {8, 3, 64}} {
		shards := stripe(g.data+g.parity, g.size)
		if err := c.Encode(shards[:g.data], shards[g.data:]); err != nil {
			t.Fatal(err)
		}
		for pattern := range 1 << len(shards) {
			var lose []int
			for i := range shards {
				if pattern>>i&1 != 0 {
					lose = append(lose, i)
				}
			}
			checkRebuild(t, &c, g, shards, lose)
		}
	}
}

func TestBadStripesAreRefused(t *testing.T) {
	var c Coder
	for name, s := range map[string][2][][]byte{
		"no data":      {nil, stripe(1, 64)},
		"no parity":    {stripe(1, 64), nil},
		"empty shards": {stripe(1, 0), stripe(1, 0)},
		"odd length":   {stripe(1, 96), stripe(1, 96)},
		"short data":   {append(stripe(1, 128), noise(64)), stripe(1, 128)},
		"short parity": {stripe(1, 128), stripe(1, 64)},
		"too many":     {stripe(65533, 64), stripe(3, 64)},
	} {
		if c.Encode(s[0], s[1]) == nil || c.Rebuild(s[0], s[1], make([]bool, len(s[0])+len(s[1]))) == nil {
			t.Errorf("%s: accepted", name)
		}
	}
	if c.Rebuild(stripe(2, 64), stripe(1, 64), []bool{true}) == nil {
		t.Error("too few flags: accepted")
	}
}

func BenchmarkStripe(b *testing.B) {
	for _, build := range supported() {
		c := &Coder{transform: transform{kernels: build()}}
		for _, g := range []geometry{{5120, 512, 3968}, {4505, 1126, 3584}, {3754, 1877, 448}, {25, 2, 3968}} {
			var data, parity [][]byte
			lost := make([]bool, g.data+g.parity)
			for _, i := range rand.New(rand.NewPCG(1, 2)).Perm(g.data)[:g.parity/2] {
				lost[i] = true
			}
			run := func(name string, f func() error) {
				b.Run(fmt.Sprintf("%s/%v/%s", c.name, g, name), func(b *testing.B) {
					shards := stripe(len(lost), g.size)
					data, parity = shards[:g.data], shards[g.data:]
					b.SetBytes(int64(g.data * g.size))
					for b.Loop() {
						if err := f(); err != nil {
							b.Fatal(err)
						}
					}
				})
			}
			run("encode", func() error { return c.Encode(data, parity) })
			run("rebuild", func() error { return c.Rebuild(data, parity, lost) })
		}
	}
}
