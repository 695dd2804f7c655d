package dedup

import (
	"bytes"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/restic/chunker"

	"github.com/hamper-archive/hamper/format"
)

func noise(seed byte, n int) []byte {
	b := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(b)
	return b
}

func TestCutsDependOnTheirSurroundingsAlone(t *testing.T) {
	letters := noise(2, 4<<20)
	for i, b := range letters {
		letters[i] = "ACGT"[b%4]
	}
	for name, b := range map[string][]byte{"noise": noise(1, 4<<20), "four letters": letters} {
		all := slices.Collect(cuts(b))
		if mean := len(b) / len(all); mean < 40<<10 || mean > 80<<10 {
			t.Errorf("%s: fragments average %d bytes", name, mean)
		}
		for i := 2; i < len(all)-1; i += 7 {
			from := all[i] - minFragment - window
			var got []int
			for cut := range cuts(b[from:]) {
				got = append(got, from+cut)
			}
			if !slices.Equal(got, all[i:]) {
				t.Fatalf("%s: from %d the cuts are %v, not %v", name, from, got, all[i:])
			}
			if last := LastCut(b[:all[i+1]-1]); last != all[i] {
				t.Fatalf("%s: the last cut before %d is %d, not %d", name, all[i+1], last, all[i])
			}
		}
	}
}

func TestTheKernelEqualsItsTwin(t *testing.T) {
	b := noise(3, 20000)
	for from := range len(b) {
		if part := b[from:min(from+from%1500, len(b))]; skip(part) != skipPlain(part) {
			t.Fatalf("%d bytes from %d: %d, and %d in plain Go", len(part), from, skip(part), skipPlain(part))
		}
	}
}

func TestARunOfOneByteIsStoredOnce(t *testing.T) {
	x := NewIndex(16)
	defer x.Close()
	block := make([]byte, 4*MaxFragment)
	references := x.Match(nil, 0, x.Cut(nil, block, []int{len(block)}))
	if n := len(Literals(block, references)); n != MaxFragment {
		t.Errorf("%d literals", n)
	}
}

func TestTheIndexForgetsTheOldestFragments(t *testing.T) {
	const capacity, size = 64, 200
	for _, first := range []uint32{capacity + 1, math.MaxUint32 - 100} {
		x := NewIndex(capacity)
		x.next = first
		position := int64(0)
		match := func(file byte) format.References {
			position += size
			return x.Match(nil, position-size, x.Cut(nil, noise(file, size), []int{size}))
		}
		for file := range byte(200) {
			if got := match(file); len(got) != 0 {
				t.Fatalf("new file %d matches %v", file, got)
			}
		}
		for file := byte(200 - capacity); file < 200; file++ {
			if got := match(file); len(got) != 1 || got[0].Place != (format.Place{Block: int64(file) * size, Length: size}) {
				t.Fatalf("file %d matches %v", file, got)
			}
		}
		if got := match(199 - capacity); len(got) != 0 {
			t.Errorf("a forgotten file matches %v", got)
		}
		x.Close()
	}
}

func TestLateBlocksAreNoSources(t *testing.T) {
	x := NewIndex(16)
	defer x.Close()
	x.blocks = make([]int64, format.MaxSourceBlocks-1)
	for i, want := range []int{0, 0, 1, 0} {
		if got := x.Match(nil, int64(i)*200, x.Cut(nil, noise(byte(i%2), 200), []int{200})); len(got) != want {
			t.Errorf("block %d has the references %v", i, got)
		}
	}
}

// BenchmarkCut compares the cutting alone, and with hashing, to restic's chunker.
func BenchmarkCut(b *testing.B) {
	block, x := noise(1, 4<<20), NewIndex(16)
	defer x.Close()
	buf := make([]byte, MaxFragment)
	for i, cut := range []func(){
		func() { _ = slices.Collect(cuts(block)) },
		func() { x.Cut(nil, block, []int{len(block)}) },
		func() {
			peer := chunker.NewWithBoundaries(bytes.NewReader(block), 0x3DA3358B4DC173, minFragment, MaxFragment)
			peer.SetAverageBits(16)
			for err := error(nil); err != io.EOF; { //nolint:errorlint // a bytes.Reader has no other error
				_, err = peer.Next(buf)
			}
		},
	} {
		b.Run([]string{"cuts", "cuts+hashes", "restic"}[i], func(b *testing.B) {
			b.SetBytes(int64(len(block)))
			for b.Loop() {
				cut()
			}
		})
	}
}
