package lzw

import (
	"bytes"
	golzw "compress/lzw"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	tifflzw "golang.org/x/image/tiff/lzw"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/internal/testenv"
)

func twelveBits(tb testing.TB, order codecs.Order, early bool, literalBits int) codecs.Params {
	return resolve(tb, codecs.Options{CodeWidth: 12, Clear: codecs.ClearFull, Order: order, EarlyChange: early, LiteralBits: literalBits})
}

func TestRealStreams(t *testing.T) {
	withoutStop := []string{"gif-no-eoi.lzw", "tiff-lzw-single-strip.lzw", "pdf-lzw2.lzw"}
	rows := strings.Split(strings.TrimSpace(string(testenv.Data(t, "lzw/raw/index.tsv"))), "\n")[1:]
	if len(rows) < 13 {
		t.Fatalf("only %d rows", len(rows))
	}
	for _, row := range rows {
		f := strings.Split(row, "\t")
		literalBits, _ := strconv.Atoi(f[3])
		p := twelveBits(t, map[string]codecs.Order{"lsb": codecs.LSB, "msb": codecs.MSB}[f[1]], f[2] == "1", literalBits)
		var want error
		if slices.Contains(withoutStop, f[0]) {
			want = ErrNoStopCode
		}
		got, err := readStream(bytes.NewReader(testenv.Data(t, "lzw/raw/"+f[0])), p)
		if !errors.Is(err, want) || strconv.Itoa(len(got)) != f[4] || fmt.Sprintf("%x", sha256.Sum256(got)) != f[5] {
			t.Errorf("%s: got %d bytes and %v, want %s bytes with the listed hash and %v", f[0], len(got), err, f[4], want)
		}
	}
}

// edges returns inputs whose last code falls on and around every change of
// width and every clear, through two full tables, and one long input.
func edges(t *testing.T, p codecs.Params) (inputs [][]byte) {
	src := sample(7, 200000, p.Alphabet)
	steps, err := Trace(src, p)
	if err != nil {
		t.Fatal(err)
	}
	ends, clears := []int{0}, 0
	for _, s := range steps {
		ends = append(ends, ends[len(ends)-1]+len(s.Text))
	}
	for i := 1; clears < 2; i++ {
		if steps[i].Kind == ClearStep {
			clears++
		} else if steps[i].Width <= steps[i-1].Width {
			continue
		}
		for _, end := range ends[max(0, i-2) : i+5] {
			inputs = append(inputs, src[:end])
		}
	}
	return append(inputs, nil, src[:1], src)
}

func TestGoLZW(t *testing.T) {
	for order, theirOrder := range map[codecs.Order]golzw.Order{codecs.LSB: golzw.LSB, codecs.MSB: golzw.MSB} {
		for literalBits := 2; literalBits <= 8; literalBits++ {
			p := twelveBits(t, order, false, literalBits)
			never := p
			never.Clear = codecs.ClearNever
			for _, src := range edges(t, p) {
				for _, p := range []codecs.Params{p, never} {
					got, err := io.ReadAll(golzw.NewReader(bytes.NewReader(writeStream(t, src, p)), theirOrder, literalBits))
					same(t, "they read ours", got, err, src)
				}
				var theirs bytes.Buffer
				if err := writeAll(golzw.NewWriter(&theirs, theirOrder, literalBits), src); err != nil {
					t.Fatal(err)
				}
				got, err := readStream(&theirs, p)
				same(t, "we read theirs", got, err, src)
			}
		}
	}
}

// The package has no writer, so the other direction is a strip from libtiff's
// test suite that both must decode alike.
func TestTIFF(t *testing.T) {
	p := twelveBits(t, codecs.MSB, true, 8)
	for _, src := range edges(t, p) {
		got, err := io.ReadAll(tifflzw.NewReader(bytes.NewReader(writeStream(t, src, p)), tifflzw.MSB, 8))
		same(t, "they read ours", got, err, src)
	}
	strip := testenv.Data(t, "lzw/raw/tiff-lzw-single-strip.lzw")
	theirs, _ := io.ReadAll(tifflzw.NewReader(bytes.NewReader(strip), tifflzw.MSB, 8)) // it has no stop code
	ours, _ := readStream(bytes.NewReader(strip), p)
	if len(ours) != 3043950 || !bytes.Equal(ours, theirs) {
		t.Errorf("we get %d bytes, they get %d others", len(ours), len(theirs))
	}
}

// pdf wraps an LZW stream as object 3 of a document.
func pdf(stream []byte, early int) []byte {
	doc, xref := []byte("%PDF-1.4\n"), "xref\n0 4\n0000000000 65535 f \n"
	for i, object := range []string{
		"<< /Type /Catalog /Pages 2 0 R >>",
		"<< /Type /Pages /Kids [] /Count 0 >>",
		fmt.Sprintf("<< /Length %d /Filter /LZWDecode /DecodeParms << /EarlyChange %d >> >>\nstream\n%s\nendstream", len(stream), early, stream),
	} {
		xref += fmt.Sprintf("%010d 00000 n \n", len(doc))
		doc = fmt.Appendf(doc, "%d 0 obj\n%s\nendobj\n", i+1, object)
	}
	return fmt.Appendf(doc, "%strailer\n<< /Size 4 /Root 1 0 R >>\nstartxref\n%d\n%%%%EOF\n", xref, len(doc))
}

// qpdf writes no LZW; TestRealStreams reads the streams of its test suite.
func TestQPDF(t *testing.T) {
	name := filepath.Join(t.TempDir(), "lzw.pdf")
	for early := range 2 {
		p := twelveBits(t, codecs.MSB, early == 1, 8)
		for _, src := range edges(t, p) {
			if err := os.WriteFile(name, pdf(writeStream(t, src, p), early), 0o600); err != nil {
				t.Fatal(err)
			}
			same(t, "qpdf reads ours", run(t, nil, "qpdf", "--show-object=3", "--filtered-stream-data", name), nil, src)
		}
	}
}
