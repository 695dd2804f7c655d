package mix

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/klauspost/cpuid/v2"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/zstd"
)

func noise(seed byte, n int) []byte {
	b := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(b)
	return b
}

// samples returns about n bytes of each kind that the model has a part for.
func samples(n int) map[string][]byte {
	rng := rand.New(rand.NewPCG(1, 2))
	var log, table, program []byte
	for i := 0; len(log) < n; i++ {
		log = fmt.Appendf(log, "12:%02d:%02d [%s] {sector(%d)} is Whole\n", i/60%60, i%60, []string{"info", "warn"}[rng.IntN(2)], rng.IntN(50))
	}
	for i := uint32(0); len(table) < n; i++ {
		table = append(binary.LittleEndian.AppendUint32(table, i), 7, 9, byte(rng.IntN(4)), 0xFF, 1, 2, 3)
	}
	for len(program) < n {
		program = append(program, [][]byte{{0x90, 0xE8}, {0x48, 0x8D, 0x05}}[rng.IntN(2)]...)
		program = binary.LittleEndian.AppendUint32(program, uint32(1000*rng.IntN(8)-len(program)))
	}
	return map[string][]byte{"log": log, "table": table, "program": program}
}

func encode(t testing.TB, c codecs.Codec, raw []byte) codecs.Block {
	t.Helper()
	p, err := c.Resolve(codecs.Options{})
	if err != nil {
		t.Fatal(err)
	}
	b, err := c.Encode(nil, raw, p)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func TestRoundTripWithAndWithoutKernels(t *testing.T) {
	inputs := samples(40000)
	inputs["one byte"], inputs["zeros"] = []byte{7}, make([]byte, 1<<17)
	inputs["all together"] = slices.Concat(inputs["log"], noise(1, 3*segment), inputs["program"], noise(1, 2*segment))
	for name, raw := range inputs {
		fast := encode(t, Codec{}, raw)
		decode := func() {
			got := make([]byte, len(raw))
			if err := (Codec{}).Decode(got, fast); err != nil || !bytes.Equal(got, raw) {
				t.Errorf("%s: no round trip: %v", name, err)
			}
		}
		decode()
		cpu := cpuid.CPU
		cpuid.CPU = cpuid.CPUInfo{}
		if decode(); !bytes.Equal(encode(t, Codec{}, raw).Data, fast.Data) {
			t.Errorf("%s: plain Go writes other bits", name)
		}
		cpuid.CPU = cpu
	}
}

func TestFarSmallerThanZstd(t *testing.T) {
	for name, raw := range samples(40000) {
		if size, peer := len(encode(t, Codec{}, raw).Data), len(encode(t, zstd.Codec{}, raw).Data); 2*size > peer {
			t.Errorf("%s: %d bytes, and %d with zstd", name, size, peer)
		}
	}
}

func TestNoiseIsStoredUnlessItRepeats(t *testing.T) {
	text, random := samples(segment)["log"][:segment], noise(1, 8*segment)
	raw := slices.Concat(text, random, text, random[100:])
	if got, want := plan(raw), []run{{segment, false}, {len(random), true}, {len(raw) - segment - len(random), false}}; !slices.Equal(got, want) {
		t.Errorf("the runs are %v, not %v", got, want)
	}
	if size := len(encode(t, Codec{}, raw).Data); size > len(random)*105/100 {
		t.Errorf("%d bytes of noise, twice, take %d", len(random), size)
	}
}

func TestTheFilterLosesNothing(t *testing.T) {
	for seed := range byte(50) {
		raw := noise(seed, 300)
		for i, b := range raw { // distances that overlap in every way
			raw[i] = []byte{0xE8, 0, 0xFF, 0x48, 0x8B, 0x05, 0xE8, b}[b%8]
		}
		got := slices.Clone(raw)
		if toPlaces(got); bytes.Equal(got, raw) {
			t.Fatal("nothing was converted")
		}
		if toDistances(got); !bytes.Equal(got, raw) {
			t.Fatalf("%x comes back as %x", raw, got)
		}
	}
}

func TestCutDataGivesARightStartAndAnError(t *testing.T) {
	for name, raw := range samples(1500) {
		b, got := encode(t, Codec{}, raw), make([]byte, len(raw))
		for size := 0; size < len(b.Data); size += 3 {
			cut := codecs.Block{Params: b.Params, Data: b.Data[:size]}
			if n, err := (Codec{}).decode(got, cut); !errors.Is(err, codecs.ErrCorrupt) || !bytes.Equal(got[:n], raw[:n]) {
				t.Fatalf("%s: %d bytes of data give %d: %v", name, size, n, err)
			}
		}
	}
}

func TestWorkCanBeCancelled(t *testing.T) {
	raw, done := samples(100)["log"], make(chan struct{})
	b := encode(t, Codec{Done: done}, raw)
	close(done)
	if _, err := (Codec{Done: done}).Encode(nil, raw, b.Params); !errors.Is(err, context.Canceled) {
		t.Errorf("encoding: %v", err)
	}
	if err := (Codec{Done: done}).Decode(raw, b); !errors.Is(err, context.Canceled) {
		t.Errorf("decoding: %v", err)
	}
}
