package analyze

import (
	"bytes"
	"context"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/urfave/cli/v2"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/huffman"
	"github.com/hamper-archive/hamper/codecs/registry"
)

func execute(input string, args ...string) (string, error) {
	var out strings.Builder
	app := &cli.App{
		Commands: []*cli.Command{Command()}, Reader: strings.NewReader(input), Writer: &out,
		ExitErrHandler: func(*cli.Context, error) {},
	}
	err := app.Run(append([]string{"hamper", "analyze"}, args...))
	return out.String(), err
}

func reportOf(t *testing.T, input string, flags ...string) (r report) {
	t.Helper()
	out, err := execute(input, append(flags, "--json", "-")...)
	if err == nil {
		err = json.Unmarshal([]byte(out), &r)
	}
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestTextbookFigures(t *testing.T) {
	out, err := execute("aaaabbccde", "--codes", "-")
	out = strings.Join(strings.Fields(out), " ")
	for _, want := range []string{"2.122 bits a byte, 21.22 bits in all", "huffman 22 2.200 96.45% 1.000", "0x61 a 4 40.00%"} {
		if err != nil || !strings.Contains(out, want) {
			t.Errorf("no %q in %s (%v)", want, out, err)
		}
	}
}

func TestSizesAreReal(t *testing.T) {
	text := strings.Repeat("a hamper heals itself; ", 300)
	sizes := map[string]int64{}
	for _, c := range reportOf(t, text).Codecs {
		sizes[c.label()] = c.Size
	}
	for _, codec := range registry.All() {
		p, _ := codec.Resolve(codecs.Options{})
		b, err := codec.Encode(nil, []byte(text), p)
		if want := int64(len(b.Table) + len(b.Data)); err != nil || sizes[codec.Name()] != want {
			t.Errorf("%s: %d bytes, want %d (%v)", codec.Name(), sizes[codec.Name()], want, err)
		}
	}
}

func TestChoice(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	noise, lopsided := make([]byte, 20_000), make([]byte, 50_000)
	for i := range noise {
		noise[i] = byte(rng.Uint32())
	}
	for i := range lopsided {
		lopsided[i] = byte(rng.IntN(20) / 19)
	}
	for input, want := range map[string]string{
		"":                               "store ",
		string(noise):                    "store ",
		strings.Repeat(string(noise), 3): "zstd ",
		string(lopsided):                 "arithmetic ",
		"Meet me at the station at ten.": "huffman --table english",
	} {
		if c := reportOf(t, input).Choice; c.Codec+" "+c.Flags != want || len(c.Reasons) == 0 {
			t.Errorf("%d bytes: %+v, want %s", len(input), c, want)
		}
	}
}

func TestFlagsFindTheirCodec(t *testing.T) {
	const text = "IEEECOMPUTATIONALINTELLIGENCE"
	r := reportOf(t, text, "--group", "3", "--codes")
	if r.Code.Codec != "grouped-huffman" || len(r.Code.Words) != 12 {
		t.Errorf("code %+v", r.Code)
	}
	for _, c := range reportOf(t, text, "--code-width", "3").Codecs {
		if c.Codec == "huffman" && !strings.Contains(c.Error, "at least 4") || c.Codec == "zstd" && (c.Custom || c.Size == 0) {
			t.Errorf("%+v", c)
		}
	}
	if _, err := execute(text, "--code-width", "3", "--codes", "-"); !errors.Is(err, codecs.ErrAlphabet) {
		t.Errorf("the table of a code that cannot exist: %v", err)
	}
}

func TestTrace(t *testing.T) {
	r := reportOf(t, "TOBEORNOTTOBEORTOBEORNOT", "--trace", "--alphabet", "A-Z", "--stop-first", "--no-clear-code")
	var codes []int
	for _, s := range r.Trace.Steps {
		codes = append(codes, s.Code)
	}
	if fmt.Sprint(codes) != "[20 15 2 5 15 18 14 15 20 27 29 31 36 30 32 34 0]" || r.Trace.Bits != 96 ||
		r.Trace.Steps[0] != (step{"data", 20, 5, "T", 27, "TO"}) {
		t.Errorf("%+v", r.Trace)
	}
	if out, err := execute(strings.Repeat("ab", 5000), "--trace", "-"); err != nil || !strings.Contains(out, "the first 4,096 bytes") {
		t.Errorf("a long input: %v", err)
	}
}

func TestWrongUsage(t *testing.T) {
	for _, args := range []string{
		"", "a b", "--tree= -", "--tree - --json -", "--codec zstd --codes -", "--codec huffman --trace -",
		"--codec rar -", "--codec huffman --group 2 -", "--group 2 --early-change -", "--group 2 --trace -",
	} {
		_, err := execute("abc", strings.Fields(args)...)
		if exit, ok := errors.AsType[cli.ExitCoder](err); !errors.Is(err, codecs.ErrOption) && (!ok || exit.ExitCode() != 2) {
			t.Errorf("%q: %v", args, err)
		}
	}
}

func leaves(t *testing.T, svg string) int {
	t.Helper()
	for d := xml.NewDecoder(strings.NewReader(svg)); ; {
		if _, err := d.Token(); errors.Is(err, io.EOF) {
			return strings.Count(svg, `class="leaf"`)
		} else if err != nil {
			t.Fatal(err)
		}
	}
}

func TestEscaping(t *testing.T) {
	every := make([]byte, 256)
	for i := range every {
		every[i] = byte(i)
	}
	path := filepath.Join(t.TempDir(), "<b>&\x1b[2J\n\xff\u202e")
	if err := os.WriteFile(path, every, 0o600); err != nil {
		t.Skip(err)
	}
	for _, flags := range []string{"--codes --trace", "--codes --trace --json", "--tree -"} {
		out, err := execute("", append(strings.Fields(flags), path)...)
		if err != nil || strings.ContainsFunc(out, func(r rune) bool { return r > '~' || r < ' ' && r != '\n' }) {
			t.Errorf("%s: raw bytes in the output (%v)", flags, err)
		}
		if flags == "--tree -" && leaves(t, out) != 256 {
			t.Error("the tree lacks leaves")
		}
	}
	if _, err := execute("", path+"-missing"); !errors.Is(err, os.ErrNotExist) || strings.Contains(err.Error(), "\x1b") {
		t.Errorf("%q", err)
	}
}

func TestTreeFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "tree.svg")
	for _, tt := range []struct {
		input  string
		args   []string
		fails  bool
		leaves int
	}{
		{"", []string{"-"}, false, 0},
		{"aaa", []string{"-f", "-"}, false, 1},
		{"ABRACADABRA", []string{"-f", "-"}, false, 5},
		{"ab", []string{"-"}, true, 5},
		{"", []string{"-f", path}, true, 5},
	} {
		_, err := execute(tt.input, append([]string{"--tree", path}, tt.args...)...)
		svg, _ := os.ReadFile(path)
		if (err != nil) != tt.fails || len(svg) == 0 || leaves(t, string(svg)) != tt.leaves {
			t.Errorf("%+v: %v", tt, err)
		}
	}
}

func TestLargeInputIsSampled(t *testing.T) {
	const size = 20*blockSize + 5
	params, _ := huffman.Codec{}.Resolve(codecs.Options{})
	p := &plan{trials: []*trial{{codec: huffman.Codec{}, params: params}}}
	block := bytes.Repeat([]byte("abcd"), blockSize/4)
	var parts []io.Reader
	for range 21 {
		parts = append(parts, bytes.NewReader(block))
	}
	s, err := p.scan(t.Context(), io.LimitReader(io.MultiReader(parts...), size), size)
	if err != nil || s.size != size || s.measured/blockSize != sampleBlocks || s.counts['a'] != size/4+1 {
		t.Fatalf("%d of %d bytes measured: %v", s.measured, s.size, err)
	}
	if r := p.trials[0].result(s); r.Size < size/4 || r.Size > size/4*1001/1000 {
		t.Errorf("the estimate is %d", r.Size)
	}
}

func TestInterrupted(t *testing.T) {
	p := new(plan)
	if _, err := p.scan(t.Context(), iotest.ErrReader(io.ErrUnexpectedEOF), 0); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("a read error: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := p.scan(ctx, strings.NewReader("abc"), 0); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled context: %v", err)
	}
}
