package lzw

import (
	"bytes"
	"io"
	"math/rand/v2"
	"os/exec"
	"testing"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/internal/testenv"
)

var corpus = []string{
	"alice29.txt", "asyoulik.txt", "bible.txt", "cp.html", "kennedy.xls",
	"lcet10.txt", "plrabn12.txt", "ptt5", "world192.txt",
}

func resolve(tb testing.TB, o codecs.Options) codecs.Params {
	tb.Helper()
	p, err := Codec{}.Resolve(o)
	if err != nil {
		tb.Fatal(err)
	}
	return p
}

func encode(tb testing.TB, src []byte, p codecs.Params) codecs.Block {
	tb.Helper()
	b, err := Codec{}.Encode(nil, src, p)
	if err != nil {
		tb.Fatal(err)
	}
	return b
}

func writeStream(tb testing.TB, src []byte, p codecs.Params) []byte {
	tb.Helper()
	var out bytes.Buffer
	w, err := NewWriter(&out, p)
	if err == nil {
		err = writeAll(w, src)
	}
	if err != nil {
		tb.Fatal(err)
	}
	return out.Bytes()
}

func readStream(in io.Reader, p codecs.Params) ([]byte, error) {
	r, err := NewReader(in, p)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(r)
}

func writeZ(tb testing.TB, src []byte, width int) []byte {
	tb.Helper()
	var out bytes.Buffer
	w, err := NewZWriter(&out, width)
	if err == nil {
		err = writeAll(w, src)
	}
	if err != nil {
		tb.Fatal(err)
	}
	return out.Bytes()
}

func readZ(in io.Reader) ([]byte, error) {
	r, err := NewZReader(in)
	if err != nil {
		return nil, err
	}
	var out bytes.Buffer
	_, err = io.Copy(&out, r)
	return out.Bytes(), err
}

// run pipes input through a peer program.
func run(tb testing.TB, input []byte, program string, args ...string) []byte {
	tb.Helper()
	var stderr bytes.Buffer
	cmd := exec.Command(testenv.Program(tb, program), args...)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), &stderr
	out, err := cmd.Output()
	if err != nil {
		tb.Fatalf("%s %q: %v: %s", program, args, err, &stderr)
	}
	return out
}

// sample returns n bytes of an alphabet: noise, runs and repeats by turns.
func sample(seed uint64, n int, a codecs.Alphabet) []byte {
	rng := rand.New(rand.NewPCG(seed, 0))
	letter := func() byte { return a.First + byte(rng.IntN(int(a.Size))) }
	out := []byte{letter()}
	for len(out) < n {
		switch length := 1 + rng.IntN(300); rng.IntN(4) {
		case 0:
			out = append(out, bytes.Repeat([]byte{letter()}, length)...)
		case 1:
			from := rng.IntN(len(out))
			out = append(out, out[from:min(len(out), from+length)]...)
		default:
			for range length {
				out = append(out, letter())
			}
		}
	}
	return out[:n]
}

func same(tb testing.TB, what string, got []byte, err error, want []byte) {
	tb.Helper()
	if err != nil || !bytes.Equal(got, want) {
		tb.Fatalf("%s: got %d bytes and error %v, want %d bytes; equal: %t", what, len(got), err, len(want), bytes.Equal(got, want))
	}
}
