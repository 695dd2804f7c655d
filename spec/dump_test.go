package spec

import (
	"bytes"
	"encoding/binary"
	"flag"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cespare/xxhash/v2"
)

var rewrite = flag.Bool("rewrite", false, "rewrite the hex dumps in FORMAT.md")

// A dump annotates bytes. Every value in an annotation is read from them.
type dump struct {
	t   *testing.T
	b   []byte
	at  int
	out strings.Builder
}

func (d *dump) line(n int, format string, args ...any) {
	shown := fmt.Sprintf("% x", d.b[d.at:][:n])
	if n > 16 {
		shown = "..."
	}
	fmt.Fprintf(&d.out, "%4d  %-47s  %s\n", d.at, shown, fmt.Sprintf(format, args...))
	d.at += n
}

// number returns the field of n bytes that lies ahead by skip.
func (d *dump) number(skip, n int) uint64 {
	return le.Uint64(append(slices.Clone(d.b[d.at+skip:][:n]), make([]byte, 8)...))
}

func (d *dump) claim(holds bool, what string) {
	if !holds {
		d.t.Errorf("at %d: not %s", d.at, what)
	}
}

func (d *dump) sum(of []byte, format string, args ...any) {
	d.claim(d.number(0, 8) == xxhash.Sum64(of), format)
	d.line(8, format, args...)
}

func (d *dump) zeros(n int, what string) {
	d.claim(bytes.Count(d.b[d.at:][:n], []byte{0}) == n, "zeros")
	d.line(n, "%s: %d zeros", what, n)
}

func (d *dump) block() {
	start, kind, size := d.at, d.b[d.at+5], int(d.number(36, 4))
	body := d.b[start+80:][:size]
	fmt.Fprintf(&d.out, "\n      %s block\n", []string{1: "entries", "data", "index", "seek", "end"}[kind])
	d.line(16, "magic, version %d, kind %d, hints %d, flags %d, id", d.number(4, 1), kind, d.number(6, 1), d.number(7, 1))
	d.line(16, "offset %d, position %d", d.number(0, 8), d.number(8, 8))
	d.line(12, "table length %d, stored length %d, raw length %d", d.number(0, 4), size, d.number(8, 4))
	d.zeros(12, "codec (store) and parameters")
	d.claim(d.number(0, 8) == xxhash.Sum64(body) && d.number(8, 8) == xxhash.Sum64(body), "the body's checksum")
	d.line(16, "raw checksum, body checksum")
	d.sum(d.b[start:d.at], "header checksum, of bytes %d to %d", start, d.at-1)
	switch kind {
	case kindEntries, kindIndex:
		d.table()
	case kindData:
		d.line(size, "%q", body)
	case kindSeek:
		d.line(16, "position %d, offset %d", d.number(0, 8), d.number(8, 8))
		d.line(12, "raw length %d, header checksum of the data block", d.number(0, 4))
	case kindEnd:
		d.line(16, "index offset %d, seek offset %d", d.number(0, 8), d.number(8, 8))
		d.line(16, "entries %d, withdrawn %d", d.number(0, 8), d.number(8, 8))
		d.line(16, "size %d, digest", d.number(0, 8))
	}
	d.claim(d.at == start+80+size, "the end of the block")
}

// table annotates a record table of one file without extras.
func (d *dump) table() {
	if d.number(0, 8) == 0 {
		d.line(8, "no data checksum")
	} else {
		d.line(8, "data checksum: the next block's raw checksum")
	}
	d.line(3, "first number %d, before %d, count %d", d.number(0, 1), d.number(1, 1), d.number(2, 1))
	column := func() []byte { return d.b[d.at+1:][:d.b[d.at]] }
	c := column()
	mode, _ := binary.Uvarint(c[2:])
	d.line(1+len(c), "shapes: type %d, flags %d, mode %#o", c[0], c[1], mode)
	d.line(1+len(column()), "prefixes: %d", column()[0])
	d.line(1+len(column()), "names: %q", bytes.TrimSuffix(column(), []byte{0}))
	d.line(1+len(column()), "lengths: %d", column()[0])
	seconds, n := binary.Varint(column())
	nanoseconds, _ := binary.Varint(column()[n:])
	d.line(1+len(column()), "times: %d s, %d ns (%s)", seconds, nanoseconds, time.Unix(seconds, 0).UTC().Format(time.RFC3339))
	d.line(1+len(column()), "extras: %d bytes", len(column()))
}

// sector annotates the first sector, and returns the stream, which it must hold whole.
func (d *dump) sector() []byte {
	shape := d.b[6]
	size, rows, length := 512<<(shape>>4), 8<<(shape&15), int(d.number(24, 8))
	checkRows := int(shape&15) + 4
	sumAt := size - checkRows*size/rows - 8
	payload := (sumAt - 40) / 64 * 64
	d.claim(len(d.b) == 3*size && d.number(size+16, 6) == 1 && d.number(2*size+16, 6) == 2, "followed by two sectors")
	d.line(6, "magic, version %d, flags %d", d.number(4, 1), d.number(5, 1))
	d.line(2, "shape: size %d, rows %d; spread %d", size, rows, d.number(1, 1))
	d.line(8, "id")
	d.line(8, "position %d, permille %d", d.number(0, 6), d.number(6, 2))
	d.line(8, "length %d", length)
	d.line(8, "span %d, volume %d", d.number(0, 4), d.number(4, 4))
	d.line(length, "payload: the %d bytes of the block stream", length)
	d.zeros(payload-length, "rest of the payload")
	d.claim(d.at == sumAt, "without slack")
	d.sum(d.b[:sumAt], "checksum, of bytes 0 to %d", sumAt-1)
	for i := range checkRows {
		d.line(size/rows, "check row %d, at position %d", rows-checkRows+i, 1<<i%rows)
	}
	return d.b[40:][:length]
}

// TestDump keeps the hex dumps of FORMAT.md true. TestVectors checks the bytes
// that they only name: the digest, the seek row and the check rows.
func TestDump(t *testing.T) {
	sector := &dump{t: t, b: must(os.ReadFile("vectors/" + tinyVector + suffix))}
	stream := &dump{t: t, b: sector.sector()}
	for stream.at < len(stream.b) {
		stream.block()
	}
	text := string(must(os.ReadFile("FORMAT.md")))
	for name, d := range map[string]*dump{"stream": stream, "sector": sector} {
		want := "```dump " + name + "\n" + strings.TrimPrefix(d.out.String(), "\n") + "```"
		if *rewrite {
			text = regexp.MustCompile("(?s)```dump "+name+".*?```").ReplaceAllLiteralString(text, want)
			check(os.WriteFile("FORMAT.md", []byte(text), 0o666))
		}
		if !strings.Contains(text, want) {
			t.Errorf("FORMAT.md lacks this (-rewrite puts it there):\n%s", want)
		}
	}
}
