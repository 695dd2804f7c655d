package quick

import (
	"bytes"
	"math/rand/v2"
	"os/exec"
	"slices"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/hamper-archive/hamper/codecs/internal/testenv"
)

// patchwork returns literals, runs and copies on every scale that the seed picks.
func patchwork(seed uint64, size int) []byte {
	r := rand.New(rand.NewPCG(seed, 0))
	scaled := func(bits int) int { return 1 + r.IntN(1<<r.IntN(bits+1)) }
	literalBits, lengthBits, alphabet := r.IntN(18), 2+r.IntN(17), scaled(8)
	distances := [3]int{1, 4, 8}
	b := []byte{0}
	for len(b) < size {
		for range scaled(literalBits) - 1 {
			b = append(b, byte(r.IntN(alphabet)))
		}
		d := &distances[r.IntN(3)]
		if r.IntN(3) == 0 {
			*d = scaled(24)
		}
		for n, back := scaled(lengthBits), min(*d, len(b)); n > 0; n-- {
			b = append(b, b[len(b)-back])
		}
	}
	return slices.Clone(b[:size])[:size:size]
}

// check makes sure that the library decodes the frame of src, and that the
// plain search finds what the fast one does.
func check(t *testing.T, e *Encoder, src []byte) []byte {
	t.Helper()
	frame := e.Append(nil, src)
	d, err := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1))
	if err != nil {
		t.Fatal(err)
	}
	defer d.Close()
	if got, err := d.DecodeAll(frame, nil); err != nil || !bytes.Equal(got, src) {
		t.Fatalf("%d bytes do not come back: %v", len(src), err)
	}
	plain := new(Encoder)
	e.reset()
	plain.reset()
	for start := 0; start < len(src); start += blockSize {
		text, at := src[:min(start+blockSize, len(src))], max(start-lead, 1)
		n1, end1 := e.find(&e.sequences, text, at, start-lead)
		n2, end2 := plain.findPlain(&plain.sequences, text, at, start-lead)
		if end1 != end2 || !slices.Equal(e.sequences[:n1], plain.sequences[:n2]) {
			t.Fatalf("the searches differ in the block at %d", start)
		}
	}
	return frame
}

func TestRoundTrip(t *testing.T) {
	e := new(Encoder)
	var all, frames []byte
	for seed := range uint64(400) {
		size := [...]int{MinInput, blockSize - 50, blockSize, 3 * blockSize}[seed%4] + int(seed/4)
		src := patchwork(seed, size)
		frame := check(t, e, src)
		if seed%16 == 0 && !bytes.Equal(frame, new(Encoder).Append(nil, src)) {
			t.Fatalf("seed %d: the frame depends on earlier input", seed)
		}
		all, frames = append(all, src...), append(frames, frame...)
	}
	largest := slices.Concat(all[:1000], make([]byte, MaxInput/2), all)[:MaxInput]
	copy(largest[MaxInput-1000:], largest)
	all, frames = append(all, largest...), append(frames, check(t, e, largest)...)

	peer := exec.Command(testenv.Program(t, "zstd"), "-d")
	peer.Stdin = bytes.NewReader(frames)
	if got, err := peer.Output(); err != nil || !bytes.Equal(got, all) {
		t.Errorf("the zstd program does not agree: %v", err)
	}
}

func TestSizeBesideTheLibrary(t *testing.T) {
	library, err := zstd.NewWriter(nil, zstd.WithEncoderCRC(false), zstd.WithEncoderConcurrency(1))
	if err != nil {
		t.Fatal(err)
	}
	var ours, theirs int
	for _, name := range []string{"alice29.txt", "bible.txt", "cp.html", "kennedy.xls", "ptt5", "world192.txt"} {
		src := testenv.Data(t, "canterbury/"+name)
		a, b := len(check(t, new(Encoder), src)), len(library.EncodeAll(src, nil))
		t.Logf("%s: %d bytes, the library %d", name, a, b)
		ours, theirs = ours+a, theirs+b
	}
	if ours > theirs {
		t.Errorf("%d bytes, the library %d", ours, theirs)
	}
}

func FuzzRoundTrip(f *testing.F) {
	f.Add(uint64(1), uint32(70000), []byte("abcabcabd"))
	e := new(Encoder)
	f.Fuzz(func(t *testing.T, seed uint64, size uint32, text []byte) {
		check(t, e, slices.Concat(text, patchwork(seed, MinInput+int(size%(3*blockSize))), text))
	})
}

func BenchmarkAppend(b *testing.B) {
	src, e := testenv.Data(b, "canterbury/bible.txt"), new(Encoder)
	b.SetBytes(int64(len(src)))
	var frame []byte
	for b.Loop() {
		frame = e.Append(frame[:0], src)
	}
}
