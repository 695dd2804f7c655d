package bare

import (
	"bytes"
	"compress/flate"
	golzw "compress/lzw"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/urfave/cli/v2"
	tifflzw "golang.org/x/image/tiff/lzw"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/registry"
)

var text = func() (out []byte) {
	for i := range 6000 {
		out = append(out, strings.Fields("pack my box with five dozen liquor jugs")[i*i/7%8]...)
		out = append(out, byte(i*i>>5%97))
	}
	return out
}()

func hamperContext(ctx context.Context, input []byte, args ...string) (stdout []byte, stderr string, err error) {
	var out, messages bytes.Buffer
	app := cli.App{
		Name: "hamper", Commands: Commands(), ExitErrHandler: func(*cli.Context, error) {},
		Reader: bytes.NewReader(input), Writer: &out, ErrWriter: &messages,
	}
	err = app.RunContext(ctx, append([]string{"hamper"}, args...))
	return out.Bytes(), messages.String(), err
}

func hamper(input []byte, line string) (stdout []byte, stderr string, err error) {
	return hamperContext(context.Background(), input, strings.Fields(line)...)
}

func must(t *testing.T, input []byte, line string) []byte {
	t.Helper()
	out, stderr, err := hamper(input, line)
	if err != nil || stderr != "" {
		t.Fatalf("%s: %v %s", line, err, stderr)
	}
	return out
}

func TestRoundTrip(t *testing.T) {
	lines := []string{
		"", "--codec best", "--level 9", "--flavor gif --literal-bits 7", "--flavor tiff", "--flavor pdf --early-change=false",
		"--codec lzw --fixed-width --no-clear-code --no-stop-code", "--codec huffman --order msb --table english",
	}
	for _, codec := range registry.All() {
		lines = append(lines, "--codec "+codec.Name())
	}
	for _, flags := range lines {
		for _, src := range [][]byte{nil, []byte("x"), []byte("a short line of plain English text\n"), text} {
			if got := must(t, must(t, src, "encode "+flags), "decode "+flags); !bytes.Equal(got, src) {
				t.Errorf("%q: %d bytes come back as %d others", flags, len(src), len(got))
			}
		}
	}
}

func TestOthersReadOurs(t *testing.T) {
	for flags, open := range map[string]func(io.Reader) io.Reader{
		"--codec lzw":     func(r io.Reader) io.Reader { return golzw.NewReader(r, golzw.LSB, 8) },
		"--flavor tiff":   func(r io.Reader) io.Reader { return tifflzw.NewReader(r, tifflzw.MSB, 8) },
		"--codec deflate": func(r io.Reader) io.Reader { return flate.NewReader(r) },
		"--codec zstd": func(r io.Reader) io.Reader {
			z, _ := zstd.NewReader(r, zstd.WithDecoderConcurrency(1))
			return z
		},
	} {
		if got, err := io.ReadAll(open(bytes.NewReader(must(t, text, "encode "+flags)))); err != nil || !bytes.Equal(got, text) {
			t.Errorf("%s: got %d bytes, %v", flags, len(got), err)
		}
	}
}

func TestMissingStopCodeWarns(t *testing.T) {
	out, stderr, err := hamper(must(t, text, "encode --codec lzw")[:900], "decode --codec lzw")
	if err != nil || !strings.Contains(stderr, "warning") || len(out) < 700 || !bytes.HasPrefix(text, out) {
		t.Errorf("got %d bytes, %q, %v", len(out), stderr, err)
	}
}

func TestFrames(t *testing.T) {
	if got, want := must(t, []byte("a"), "encode --codec store"), "\x01\x00\x00\x01a\x5b\x6e\x8c\xa9\x00"; string(got) != want {
		t.Errorf("got %q, want %q", got, want)
	}
	src := bytes.Repeat(text, 2*frameSize/len(text)+1)[:2*frameSize]
	stream := must(t, src, "encode --codec store")
	if !bytes.Equal(must(t, stream, "decode --codec store"), src) {
		t.Error("two frames do not come back")
	}
	if out, _, err := hamper(stream[len(stream)/2:], "decode --codec store"); !errors.Is(err, codecs.ErrCorrupt) || len(out) > 0 {
		t.Errorf("without the first frame: %d bytes, %v", len(out), err)
	}
}

func TestDamageIsAnError(t *testing.T) {
	src := text[:100]
	for _, codec := range []string{"zstd", "deflate", "huffman"} {
		stream := must(t, src, "encode --codec "+codec)
		for i := range stream {
			if _, _, err := hamper(stream[:i], "decode --codec "+codec); err == nil {
				t.Errorf("%s cut to %d of %d bytes: no error", codec, i, len(stream))
			}
			changed := slices.Clone(stream)
			changed[i] ^= 0x90
			if out, _, err := hamper(changed, "decode --codec "+codec); err == nil && codec != "deflate" && !bytes.Equal(out, src) {
				t.Errorf("%s with byte %d changed: wrong bytes and no error", codec, i)
			}
		}
		if _, _, err := hamper(append(stream, "junk and more"...), "decode --codec "+codec); !errors.Is(err, codecs.ErrCorrupt) {
			t.Errorf("%s with bytes after its end: %v", codec, err)
		}
	}
}

func TestErrors(t *testing.T) {
	huffman := must(t, text, "encode --codec huffman")
	for line, want := range map[string]error{
		"encode --codec nonesuch":             codecs.ErrOption,
		"encode --early-change":               codecs.ErrOption,
		"decode --codec lzw --level 3":        codecs.ErrOption,
		"encode --codec lzw --literal-bits 2": codecs.ErrAlphabet,
		"decode --codec huffman --order msb":  codecs.ErrCorrupt,
		"decode --codec store":                codecs.ErrCorrupt,
		"decode --codec lzw":                  codecs.ErrCorrupt,
		"decode":                              codecs.ErrCorrupt,
		"decode no-such-file":                 os.ErrNotExist,
	} {
		if _, _, err := hamper(huffman, line); !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", line, err, want)
		}
	}
	var exit cli.ExitCoder
	if _, _, err := hamper(nil, "encode a b"); !errors.As(err, &exit) || exit.ExitCode() != 2 {
		t.Errorf("two files: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, _, err := hamperContext(ctx, text, "encode"); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
}

func TestFileOperand(t *testing.T) {
	name := filepath.Join(t.TempDir(), "text")
	if err := os.WriteFile(name, text, 0o600); err != nil {
		t.Fatal(err)
	}
	stream, _, err := hamperContext(t.Context(), nil, "encode", name)
	if err != nil || !bytes.Equal(must(t, stream, "decode -"), text) {
		t.Errorf("the file does not come back: %v", err)
	}
}
