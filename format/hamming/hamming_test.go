package hamming

import (
	"bytes"
	"fmt"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cespare/xxhash/v2"
)

func mustNew(tb testing.TB, size, rows int) Code {
	tb.Helper()
	c, err := New(size, rows)
	if err != nil {
		tb.Fatal(err)
	}
	return c
}

func noise(n int) []byte {
	b := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{}).Read(b)
	return b
}

// eachGeometry calls f with a sealed sector of every geometry.
func eachGeometry(t *testing.T, f func(t *testing.T, c Code, rows int, sealed []byte)) {
	for size := minSize; size <= maxSize; size *= 2 {
		for rows := minRows; rows <= maxRows; rows *= 2 {
			t.Run(fmt.Sprintf("%d/%d", size, rows), func(t *testing.T) {
				c, sector := mustNew(t, size, rows), noise(size)
				c.Seal(sector)
				f(t, c, rows, sector)
			})
		}
	}
}

// mendFlips flips bits in a copy of sealed and mends it. On success, it checks
// the result and the count.
func mendFlips(t *testing.T, c Code, sealed []byte, trials int, flips ...int) (ok bool, calls int) {
	t.Helper()
	sector := slices.Clone(sealed)
	for _, bit := range flips {
		sector[bit/8] ^= 1 << (bit % 8)
	}
	n, ok := c.Mend(sector, func() bool {
		calls++
		return bytes.Equal(sector[:c.DataLen()], sealed[:c.DataLen()])
	}, trials)
	if ok && (n != len(flips) || !bytes.Equal(sector, sealed)) {
		t.Fatalf("flips %v: counted %d, restored: %v", flips, n, bytes.Equal(sector, sealed))
	}
	return ok, calls
}

func TestHamming74(t *testing.T) {
	c := mustNew(t, 512, 8)
	rowOf := []int{4, 5, 3, 6, 2, 1, 0} // p1 p2 d1 p4 d2 d3 d4
	read := func(sector []byte) (s string) {
		for _, row := range rowOf {
			s += fmt.Sprint(sector[64*row])
		}
		return s
	}
	for data, want := range map[string]string{"1011": "0110011", "0001": "1101001"} {
		sector := make([]byte, 512)
		for i, d := range data {
			sector[64*(3-i)] = byte(d - '0')
		}
		if c.Seal(sector); read(sector) != want {
			t.Errorf("%s became %s, want %s", data, read(sector), want)
		}
	}
	sector := make([]byte, 512)
	for i, d := range "0110111" {
		sector[64*rowOf[i]] = byte(d - '0')
	}
	n, ok := c.Mend(sector, func() bool { return sector[64*rowOf[4]] == 0 }, 1)
	if n != 1 || !ok || read(sector) != "0110011" {
		t.Errorf("0110111 was mended to %s (%d bits, %v)", read(sector), n, ok)
	}
}

func TestSealMeetsTheDefinition(t *testing.T) {
	eachGeometry(t, func(t *testing.T, c Code, rows int, sealed []byte) {
		rank, width := bits.Len(uint(rows))-1, len(sealed)/rows
		if n := (rows - rank - 1) * width; c.DataLen() != n || !bytes.Equal(sealed[:n], noise(n)) {
			t.Fatal("the data is not an untouched prefix")
		}
		spare := []int{3, 5, 6, 7, 9}
		sums := make([]byte, (rank+1)*width)
		for r := rows - 1; r >= 0; r-- {
			position := rows - 1 - r
			if position <= rank {
				position = 1 << (rank - position) % rows
			} else if position&(position-1) == 0 {
				position, spare = spare[0], spare[1:]
			}
			for b := range rank + 1 {
				for i := range width * ((position | rows) >> b & 1) {
					sums[b*width+i] ^= sealed[r*width+i]
				}
			}
		}
		if slices.Max(sums) != 0 {
			t.Error("a check fails")
		}
	})
}

func TestMend(t *testing.T) {
	eachGeometry(t, func(t *testing.T, c Code, rows int, sealed []byte) {
		rng := rand.New(rand.NewPCG(1, 2))
		columns := 8 * len(sealed) / rows
		if ok, calls := mendFlips(t, c, sealed, 1); !ok || calls != 1 {
			t.Errorf("clean: ok %v after %d calls", ok, calls)
		}
		for row := range rows {
			if ok, _ := mendFlips(t, c, sealed, 1, row*columns+rng.IntN(columns)); !ok {
				t.Errorf("an error in row %d was not corrected", row)
			}
		}
		run, start := make([]int, columns), rng.IntN(8*len(sealed)-columns)
		for i := range run {
			run[i] = start + i
		}
		if ok, _ := mendFlips(t, c, sealed, 1, run...); !ok {
			t.Error("a run as long as a row was not corrected")
		}
		for range 8 {
			r := rng.Perm(rows)
			flips := []int{r[0] * columns, r[1] * columns, columns - 1}
			if ok, calls := mendFlips(t, c, sealed, rows/2, flips...); !ok || calls > rows/2+1 {
				t.Errorf("flips %v: ok %v after %d calls", flips, ok, calls)
			}
			inChecks := min(flips[0], flips[1]) >= 8*c.DataLen()
			if ok, calls := mendFlips(t, c, sealed, rows/2-1, flips...); ok != inChecks || calls > 2 { // before and after the single error
				t.Errorf("flips %v, too few trials: ok %v after %d calls", flips, ok, calls)
			}
		}
		if ok, _ := mendFlips(t, c, sealed, 1024, 0, columns, 2*columns); ok {
			t.Error("three errors in a column were accepted")
		}
		last := 8*len(sealed) - 1
		if ok, _ := mendFlips(t, c, sealed, 1, last, last-columns, last-2*columns); !ok {
			t.Error("damage to the check rows alone was not mended")
		}
		for _, doubles := range []int{1, 3} {
			var flips []int
			for column := range 8 {
				if column < doubles {
					flips = append(flips, last-column, last-column-columns)
				} else {
					flips = append(flips, columns-1-column)
				}
			}
			if ok, _ := mendFlips(t, c, sealed, 1, flips...); !ok {
				t.Errorf("single errors beside %d double ones in the check rows were not corrected", doubles)
			}
		}
	})
}

func TestSearchCombinesColumns(t *testing.T) {
	c, sealed := mustNew(t, 1024, 8), noise(1024)
	c.Seal(sealed)
	var flips []int
	for column := range 6 {
		flips = append(flips, column*1024+column*99, (column+2)*1024+column*99)
		if ok, _ := mendFlips(t, c, sealed, 1024, flips...); ok != (column < 5) {
			t.Errorf("%d columns with two errors: ok is %v", column+1, ok)
		}
	}
}

func TestGarbageIsRefusedQuickly(t *testing.T) {
	c := mustNew(t, 4096, 512)
	for _, sector := range [][]byte{noise(4096), make([]byte, 4096), bytes.Repeat([]byte{0xff}, 4096)} {
		calls := 0
		if _, ok := c.Mend(sector, func() bool { calls++; return false }, 1024); ok || calls > 2 {
			t.Errorf("% x...: ok %v after %d calls", sector[:4], ok, calls)
		}
	}
}

func TestNoAllocation(t *testing.T) {
	c, sector := mustNew(t, 4096, 512), noise(4096)
	first := sector[0]
	if n := testing.AllocsPerRun(10, func() {
		c.Seal(sector)
		sector[0] ^= 1
		c.Mend(sector, func() bool { return sector[0] == first }, 1024)
	}); n != 0 {
		t.Errorf("%v allocations a sector", n)
	}
}

func TestNewRefuses(t *testing.T) {
	for _, g := range [][2]int{{0, 8}, {256, 8}, {1 << 17, 8}, {4000, 8}, {4096, 4}, {4096, 1024}, {4096, 24}, {4096, -8}} {
		if _, err := New(g[0], g[1]); err == nil {
			t.Errorf("New%v succeeded", g)
		}
	}
}

func TestSumRowsEqualsItsTwin(t *testing.T) {
	for rank := minRank; rank <= maxRank; rank++ {
		for _, width := range []int{vector, 3 * vector} {
			src, order := noise(1 + width<<rank)[1:], layouts()[rank].row
			got, want := noise((rank+1)*width), make([]byte, (rank+1)*width)
			sumRows(got, src, order, width)
			if sumRowsGo(want, src, order, width); !bytes.Equal(got, want) {
				t.Errorf("rank %d, width %d: the sums differ", rank, width)
			}
		}
	}
}

func BenchmarkSector(b *testing.B) {
	for _, g := range [][2]int{{4096, 512}, {4096, 64}, {1024, 8}, {512, 512}} {
		c, sector := mustNew(b, g[0], g[1]), noise(g[0])
		data := sector[:c.DataLen()]
		sum := xxhash.Sum64(data)
		valid := func() bool { return xxhash.Sum64(data) == sum }
		run := func(name string, f func()) {
			b.Run(fmt.Sprintf("%d/%d/%s", g[0], g[1], name), func(b *testing.B) {
				b.SetBytes(int64(len(sector)))
				for b.Loop() {
					f()
				}
			})
		}
		run("xxh64", func() { xxhash.Sum64(sector) })
		run("seal+xxh64", func() { valid(); c.Seal(sector) })
		run("mend+xxh64", func() { c.Mend(sector, valid, 1024) })
	}
}
