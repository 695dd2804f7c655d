package spec

import (
	"bytes"
	"context"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/registry"
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/pack"
)

const prose = "A hamper is a basket with a lid. What goes in comes out again, " +
	"and a few broken reeds do not let it fall through. "

// words returns n bytes of text that compresses, but not to nothing.
func words(seed uint64, n int) []byte {
	rng, list := rand.New(rand.NewPCG(seed, 1)), strings.Fields(prose)
	var b []byte
	for len(b) < n {
		b = append(append(b, list[rng.IntN(len(list))]...), ' ')
	}
	return b[:n]
}

func noise(seed byte, n int) []byte {
	b := make([]byte, n)
	must(rand.NewChaCha8([32]byte{seed}).Read(b))
	return b
}

// An item is an entry to pack, with its stored bytes.
type item struct {
	format.Entry
	stored []byte
}

var noon = time.Date(2001, 2, 3, 12, 0, 0, 0, time.UTC)

func fileItem(name string, b []byte) item {
	return item{format.Entry{Name: name, Mode: 0o644, ModTime: noon, Size: int64(len(b))}, b}
}

// packVolumes returns the files that the product writes.
func packVolumes(o pack.Options, items ...item) (files [][]byte) {
	dir := must(os.MkdirTemp("", "hamper-spec-"))
	defer os.RemoveAll(dir)
	if o.ID == nil {
		o.ID = &format.ID{1, 2, 3, 4, 5, 6, 7, 8}
	}
	w := must(pack.Create(context.Background(), filepath.Join(dir, "a"), o))
	for _, it := range items {
		check(w.Add(it.Entry, bytes.NewReader(it.stored)))
	}
	check(w.Close())
	for _, path := range w.Paths() {
		files = append(files, must(os.ReadFile(path)))
	}
	return files
}

func packOne(o pack.Options, items ...item) []byte { return packVolumes(o, items...)[0] }

// variants returns options for every codec and each of its choices. All take
// the bytes that words returns.
func variants() map[string]codecs.Options {
	v := map[string]codecs.Options{}
	add := func(codec, name string, o codecs.Options) { o.Codec = codec; v[codec+name] = o }
	printable := codecs.Alphabet{First: ' ', Size: 95}
	for _, c := range registry.All() {
		add(c.Name(), "", codecs.Options{})
	}
	for _, codec := range []string{"zstd", "deflate"} {
		add(codec, "-level-1", codecs.Options{Level: 1})
		add(codec, "-level-9", codecs.Options{Level: 9})
	}
	for _, codec := range []string{"huffman", "shannon-fano", "grouped-huffman"} {
		add(codec, "-lsb-narrow", codecs.Options{Order: codecs.LSB, CodeWidth: 6})
		add(codec, "-msb", codecs.Options{Order: codecs.MSB})
		add(codec, "-english", codecs.Options{Table: codecs.English})
	}
	add("grouped-huffman", "-group-3", codecs.Options{Group: 3})
	for _, codec := range []string{"fgk", "vitter", "lzw", "lzw-huffman"} {
		add(codec, "-lsb-alphabet", codecs.Options{Order: codecs.LSB, Alphabet: printable})
		add(codec, "-msb", codecs.Options{Order: codecs.MSB})
	}
	for _, codec := range []string{"lzw", "lzw-huffman"} {
		add(codec, "-9-bits-clear-full", codecs.Options{CodeWidth: 9, Clear: codecs.ClearFull})
		add(codec, "-9-bits-clear-adaptive", codecs.Options{CodeWidth: 9, Clear: codecs.ClearAdaptive})
		add(codec, "-9-bits-clear-never", codecs.Options{CodeWidth: 9, Clear: codecs.ClearNever})
	}
	add("lzw", "-early-change", codecs.Options{CodeWidth: 10, EarlyChange: true, Order: codecs.MSB, Clear: codecs.ClearFull})
	add("lzw", "-fixed-width", codecs.Options{CodeWidth: 12, FixedWidth: true})
	add("lzw", "-7-bit-literals", codecs.Options{LiteralBits: 7})
	add("lzw", "-stop-first", codecs.Options{StopFirst: true})
	add("lzw", "-no-stop-code", codecs.Options{NoStopCode: true})
	add("lzw", "-no-reserved-codes", codecs.Options{NoStopCode: true, NoClearCode: true})
	return v
}

// everyType returns entries of each type and with each field, by what they show.
func everyType() map[string][]item {
	plain := fileItem("file", []byte("contents\n"))
	with := func(change func(*format.Entry)) item {
		it := plain
		change(&it.Entry)
		return it
	}
	empty := func(e format.Entry) item { e.ModTime = noon; return item{Entry: e} }
	return map[string][]item{
		"file":     {plain, fileItem("empty", nil)},
		"dir":      {empty(format.Entry{Type: format.TypeDir, Name: ".", Mode: 0o755}), empty(format.Entry{Type: format.TypeDir, Name: "tmp", Mode: 0o777 | fs.ModeSticky})},
		"symlink":  {empty(format.Entry{Type: format.TypeSymlink, Name: "link", Mode: 0o777, Link: "../target"})},
		"hardlink": {plain, empty(format.Entry{Type: format.TypeHardLink, Name: "link", Mode: 0o644, Link: "file"})},
		"fifo":     {empty(format.Entry{Type: format.TypeFIFO, Name: "fifo", Mode: 0o600})},
		"chardev":  {empty(format.Entry{Type: format.TypeCharDevice, Name: "null", Mode: 0o666, Major: 1, Minor: 3})},
		"blockdev": {empty(format.Entry{Type: format.TypeBlockDevice, Name: "disk", Mode: 0o660, Major: 259, Minor: 1<<32 - 1})},
		"stream":   {{format.Entry{Type: format.TypeStream, Mode: 0o644, Size: format.UnknownSize}, words(1, 1300)}},
		"pieces":   {fileItem("a", words(1, 700)), fileItem("b", words(2, 1100)), fileItem("c", words(3, 10))},
		"sparse": {{format.Entry{Name: "holes", Mode: 0o644, Size: 100_000, Sparse: true,
			Extents: []format.Extent{{Offset: 0, Length: 100}, {Offset: 4096, Length: 900}}}, words(1, 1000)}},
		"names":  {fileItem("d/\xff\xfe", nil), fileItem("d/line\nbreak", nil), fileItem("d/größe", nil), fileItem("d", nil)},
		"setuid": {with(func(e *format.Entry) { e.Mode |= fs.ModeSetuid | fs.ModeSetgid })},
		"attributes": {with(func(e *format.Entry) {
			e.Xattrs = []format.Xattr{{Name: "user.a", Value: "\x00\xff"}, {Name: "user.b"}}
		})},
		"owners": {
			with(func(e *format.Entry) {
				e.Name, e.Owner = "a", format.Owner{UID: 1000, GID: 100, User: "ann", Group: "users"}
			}),
			with(func(e *format.Entry) {
				e.Name, e.Owner = "b", format.Owner{UID: 1000, GID: 100, User: "ann", Group: "users"}
			}),
			plain,
		},
		"times": {
			with(func(e *format.Entry) { e.Name, e.ModTime = "1901", time.Unix(-1<<31-1, 999_999_999) }),
			with(func(e *format.Entry) { e.Name, e.ModTime = "2242", time.Unix(1<<33, 1) }),
			with(func(e *format.Entry) { e.Name, e.ModTime = "none", time.Time{} }),
		},
	}
}

const tinyVector = "valid/tiny"

func (c *cookbook) packed() {
	c.add(tinyVector, success, func() []byte { return packOne(pack.Options{}, fileItem("hi.txt", []byte("Hello!\n"))) })
	for name, o := range variants() {
		c.add("valid/packed-"+name, success, func() []byte {
			return packOne(pack.Options{Codec: o, Unprotected: true}, fileItem("words", words(1, 3500)))
		})
	}
	// All byte values, most of them rare: every codeword of the preset, deep trees.
	everyByte := func() item {
		b := words(2, 6000)
		for i, v := range rand.New(rand.NewPCG(3, 4)).Perm(256) {
			b[i*23] = byte(v)
		}
		return fileItem("bytes", b)
	}
	for _, name := range []string{"huffman-english", "shannon-fano", "fgk", "vitter", "arithmetic", "lzw-huffman"} {
		c.add("valid/packed-every-byte-"+name, success, func() []byte {
			return packOne(pack.Options{Codec: variants()[name], Unprotected: true}, everyByte())
		})
	}
	c.add("valid/packed-huffman-two-segments", success, func() []byte {
		return packOne(pack.Options{Codec: variants()["huffman"], Unprotected: true}, fileItem("words", words(1, 17_000)))
	})
	for name, items := range everyType() {
		c.add("valid/entry-"+name, success, func() []byte { return packOne(pack.Options{Unprotected: true, BlockSize: 512}, items...) })
	}
	for name, p := range map[string]sector.Protection{"standard": sector.Standard(), "strong": sector.Strong(), "extreme": sector.Extreme()} {
		whole := func() []byte { return packOne(pack.Options{Protection: p}, fileItem("noise", noise(1, 4000))) }
		c.add("valid/protect-"+name, success, whole)
		c.add("damaged/protect-"+name+"-burst-and-flips", success, harmed(whole, "burst=100:4096", "flips=1e-4"))
	}
	for rows := 8; rows <= 512; rows *= 2 {
		// Without parity, only the Hamming code can heal it.
		c.add(fmt.Sprintf("damaged/hamming-%d-rows-single-errors", rows), success, func() []byte {
			return flipRows(archive(1, sector.Protection{SectorSize: 512, Rows: rows}, noise(2, 600))(), rows)
		})
	}
}

// flipRows flips one bit in each data row whose position is out of the ordinary,
// and in some others, each in a column of its own. Sectors have 512 bytes.
func flipRows(b []byte, rows int) []byte {
	for i, back := range []int{1, 2, 4, 8, 16, 32, 64, 128, 256, 0, 3, 5, 6, 7, 11, rows - 1} {
		if back < rows {
			b[i/8*512+(rows-1-back)*(512/rows)] ^= 1 << (i % 8)
		}
	}
	return b
}
