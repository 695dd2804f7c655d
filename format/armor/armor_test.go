package armor

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"math/rand/v2"
	"mime/quotedprintable"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding/unicode"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/fuzz/damage"
)

func noise(seed byte, n int) []byte {
	b := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(b)
	return b
}

// sectors imitates a protected archive.
func sectors(count, size int) []byte {
	b := noise(1, count*size)
	for i := range count {
		copy(b[i*size:], sectorMagic)
		b[i*size+shapeAt] = byte(bits.TrailingZeros(uint(size/minSector))) << 4
	}
	return b
}

func bare(n int) []byte { return append([]byte(format.BlockMagic), noise(2, n)...) }

func encode(data []byte) string {
	var text strings.Builder
	w := NewWriter(&text)
	_, _ = w.Write(data[:len(data)/3])
	_, _ = w.Write(data[len(data)/3:])
	_ = w.Close()
	return text.String()
}

func decode(t *testing.T, text string) []byte {
	t.Helper()
	data, err := io.ReadAll(NewReader(strings.NewReader(text)))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func fold(text string, width int) string {
	var out []byte
	for line := range slices.Chunk([]byte(text), width) {
		out = append(append(out, line...), '\n')
	}
	return string(out)
}

func rewrap(text string, width int) string {
	body := strings.TrimSuffix(strings.TrimPrefix(text, beginLine), endLine)
	return beginLine + fold(strings.ReplaceAll(body, "\n", ""), width) + endLine
}

func utf16(order unicode.Endianness, bom unicode.BOMPolicy) func(string) string {
	return func(s string) string {
		s, _ = unicode.UTF16(order, bom).NewEncoder().String("Привет, 世界\r\n" + strings.ReplaceAll(s, "\n", "\r\n"))
		return s
	}
}

func indent(prefix string) func(string) string {
	return func(s string) string { return prefix + strings.ReplaceAll(s, "\n", "\n"+prefix) }
}

func replace(pairs ...string) func(string) string { return strings.NewReplacer(pairs...).Replace }

var harmless = map[string]func(string) string{
	"as written":                 replace(),
	"CRLF":                       replace("\n", "\r\n"),
	"CR":                         replace("\n", "\r"),
	"double spaced":              replace("\n", "\n\n"),
	"trailing blanks":            replace("\n", " \t\n"),
	"one line":                   replace("\n", " "),
	"no line ends":               replace("\n", ""),
	"no padding":                 replace("=", ""),
	"no last newline":            strings.TrimSpace,
	"BOM":                        func(s string) string { return "\uFEFF" + s },
	"UTF-16LE":                   utf16(unicode.LittleEndian, unicode.UseBOM),
	"UTF-16BE":                   utf16(unicode.BigEndian, unicode.UseBOM),
	"UTF-16LE no mark":           utf16(unicode.LittleEndian, unicode.IgnoreBOM),
	"UTF-16BE no mark":           utf16(unicode.BigEndian, unicode.IgnoreBOM),
	"indented":                   indent("\t  "),
	"no-break spaces":            indent("\u00A0\u00A0"),
	"quoted":                     indent("> > "),
	"Latin-1 quote":              indent("\xbb\xa0"),
	"Latin-1 blanks":             replace("\n", "\xa0\n"),
	"named quote":                indent("Ann> "),
	"comment":                    indent("// "),
	"width 1":                    func(s string) string { return rewrap(s, 1) },
	"width 61":                   func(s string) string { return rewrap(s, 61) },
	"width 76":                   func(s string) string { return rewrap(s, 76) },
	"width 9999":                 func(s string) string { return rewrap(s, 9999) },
	"groups":                     func(s string) string { return strings.ReplaceAll(rewrap(s, 5), "\n", " ") },
	"all folded":                 func(s string) string { return fold(strings.ReplaceAll(s, "\n", " "), 23) },
	"reflowed quote":             func(s string) string { return fold(strings.ReplaceAll(s, "\n", " > "), 64) },
	"wrapped markers":            replace(" ", "\n"),
	"long dashes":                replace("-----", "——-", "E-----", "E——"),
	"no dashes":                  replace("-", ""),
	"changed markers":            replace("--BEGIN", "m-BEGIM", "HAMPER", "HAMER", "E-----", "E--m--"),
	"no markers":                 replace(beginLine, "", endLine, ""),
	"no begin":                   replace(beginLine, "Here you are:\n\n"),
	"no end":                     replace(endLine, "\nLet me know whether that works for you.\n"),
	"cut end":                    replace(endLine, "-----END HA"),
	"quoted-printable":           quotedPrintable,
	"quoted-printable, one line": func(s string) string { return quotedPrintable(strings.ReplaceAll(s, "\n", "")) },
	"mail": func(s string) string {
		return "Subject: the -----BEGIN HAMPER ARCHIVE----- line.\n\nHi,\n" + s +
			"-- \nAnn\n-----BEGIN PGP SIGNATURE-----\n" + fold(base64.StdEncoding.EncodeToString(noise(3, 300)), 64)
	},
}

func quotedPrintable(s string) string {
	var b strings.Builder
	w := quotedprintable.NewWriter(&b)
	_, _ = w.Write([]byte(s)) // A Builder never fails.
	w.Close()
	return b.String()
}

func TestLayout(t *testing.T) {
	want := beginLine + strings.Repeat("YWFh", 16) + "\nYQ==\n" + endLine
	if got := encode(bytes.Repeat([]byte("a"), 49)); got != want {
		t.Errorf("got %q", got)
	}
}

func TestEveryLength(t *testing.T) {
	for n := range 700 {
		data := noise(byte(n), n)
		for _, name := range []string{"as written", "CRLF", "one line", "double spaced", "UTF-16BE", "all folded", "width 61", "quoted-printable"} {
			if !bytes.Equal(decode(t, harmless[name](encode(data))), data) {
				t.Fatalf("%s, %d bytes: wrong result", name, n)
			}
		}
	}
}

func TestHarmlessChanges(t *testing.T) {
	for name, change := range harmless {
		for _, data := range [][]byte{sectors(50, 4096), sectors(4, 512), bare(44), bare(1000), bare(1001), bare(1002)} {
			text := change(encode(data))
			if !Detect([]byte(text[:min(len(text), 64<<10)])) {
				t.Errorf("%s, %d bytes: not detected", name, len(data))
			}
			if got := decode(t, text); !bytes.Equal(got, data) {
				t.Errorf("%s: %d bytes gave %d wrong ones", name, len(data), len(got))
			}
		}
	}
}

// Two lines of the usual width among ragged ones are chance, and a line break that an editor has moved changes no digit.
func TestLinesOfAnyLengths(t *testing.T) {
	source := new(rand.PCG)
	data, random := bare(300000), rand.New(source)
	for name, width := range map[string]func(line int) int{
		"ragged":                     func(int) int { return 1 + random.IntN(90) },
		"ragged after a few":         func(line int) int { return []int{lineWidth, 1 + random.IntN(90)}[min(line/3, 1)] },
		"twice as wide and one more": func(line int) int { return []int{lineWidth, 2*lineWidth + 1}[min(line/100, 1)] },
		"moved breaks":               func(line int) int { return lineWidth + []int{0, 0, 0, 0, -5, 5}[line%6] },
	} {
		for seed := range uint64(4) {
			source.Seed(seed, 2)
			var text strings.Builder
			for rest, line := base64.StdEncoding.EncodeToString(data), 0; rest != ""; line++ {
				n := min(width(line), len(rest))
				text.WriteString(rest[:n] + "\n")
				rest = rest[n:]
			}
			if got := decode(t, beginLine+text.String()+endLine); !bytes.Equal(got, data) {
				t.Fatalf("%s: %d bytes gave %d wrong ones", name, len(data), len(got))
			}
		}
	}
}

func TestGroupsInLowerCaseAreNoProse(t *testing.T) {
	text := beginLine + "ab cdef ghij klmn opqr s\ntu vwxy zab\n" + endLine
	if got := base64.StdEncoding.EncodeToString(decode(t, text)); got != "abcdefghijklmnopqrstuvwxyzab" {
		t.Errorf("got the digits %q", got)
	}
}

// Such spacing is also what a changed digit leaves.
func TestSpacingInThePlaceOfNoDigit(t *testing.T) {
	header := format.Header{Kind: format.KindData, StoredLength: 150000, RawLength: 150000}
	block := append(header.Append(nil), noise(2, 150000)...)
	for name, data := range map[string][]byte{"sectors": sectors(100, 4096), "large sectors": sectors(7, maxSector), "blocks": bytes.Repeat(block, 3)} {
		all := base64.StdEncoding.EncodeToString(data)
		for at := 20*lineWidth + 30; at < len(all)-3*lineWidth; at += 2701 * lineWidth {
			for _, spacing := range []string{"\n", " ", "\t>"} {
				lines := strings.ReplaceAll(fold(all[:at]+strings.Repeat("*", len(spacing))+all[at:], lineWidth), strings.Repeat("*", len(spacing)), spacing)
				if !bytes.Equal(decode(t, beginLine+lines+"\n"+endLine), data) {
					t.Errorf("%s: %q at %d is taken for damage", name, spacing, at)
				}
				if name == "blocks" {
					continue
				}
				lines = strings.ReplaceAll(fold(all[:at]+strings.Repeat("*", len(spacing))+all[at+len(spacing):], lineWidth), strings.Repeat("*", len(spacing)), spacing)
				if got := decode(t, beginLine+lines+"\n"+endLine); len(got) != len(data) || !bytes.HasSuffix(got, data[at*3/4+3:]) {
					t.Errorf("%s: %q for digits at %d has shifted what follows", name, spacing, at)
				}
			}
		}
	}
}

func TestSeveralArchivesInSmallReads(t *testing.T) {
	a, b, c := bare(1000), sectors(3, 512), bare(99)
	text := encode(a) + "and also\n" + harmless["UTF-16LE"](encode(b)) + strings.TrimSuffix(encode(c), endLine) + encode(a)
	if err := iotest.TestReader(NewReader(iotest.OneByteReader(strings.NewReader(text))), slices.Concat(a, b, c, a)); err != nil {
		t.Error(err)
	}
}

func TestShiftedMagicInUndamagedText(t *testing.T) {
	const shifted = "\x22\x52\x13\x54\xC0\x40"
	header := format.Header{Kind: format.KindData, StoredLength: 4000, RawLength: 4000}
	blocks := append(header.Append(append(header.Append(nil), noise(2, 4000)...)), noise(3, 4000)...)
	for name, data := range map[string][]byte{"sectors": sectors(40, 4096), "blocks": blocks, "other": noise(1, 9000)} {
		for _, at := range []int{100, 5000, len(data) - 20} {
			copy(data[at:], shifted)
		}
		texts := []string{encode(data), rewrap(encode(data), 77)}
		if name != "other" {
			texts = append(texts, harmless["all folded"](texts[0]))
		}
		for i, text := range texts {
			if !bytes.Equal(decode(t, text), data) {
				t.Errorf("%s, text %d: wrong result", name, i)
			}
		}
	}
}

func TestChangedCharacterKeepsPhase(t *testing.T) {
	data := bare(1000)
	for _, name := range []string{"as written", "CRLF", "quoted", "UTF-16LE"} {
		text := harmless[name](encode(data))
		for at := len(text) / 2; at < len(text)/2+140; at++ {
			for _, c := range []byte("A \n\r\x00=->*\xC3") {
				got, wrong := decode(t, text[:at]+string([]byte{c})+text[at+1:]), 0
				for i := range min(len(got), len(data)) {
					if got[i] != data[i] {
						wrong++
					}
				}
				if len(got) != len(data) || wrong > 2 {
					t.Fatalf("%s, %q for %q at %d: %d bytes, %d wrong", name, c, text[at], at, len(got), wrong)
				}
			}
		}
	}
}

func TestBlanksInThePlaceOfDigitsKeepPhase(t *testing.T) {
	data := sectors(4, 4096)
	for _, blanks := range []string{"  ", " \t >", "\n ", "\n\n"} {
		text := []byte(encode(data))
		copy(text[len(beginLine)+10*(lineWidth+1)+20:], blanks)
		if got := decode(t, string(text)); len(got) != len(data) || !bytes.HasSuffix(got, data[11*lineWidth*3/4:]) {
			t.Errorf("%q has shifted what follows", blanks)
		}
	}
}

func TestOnlySectorsHitAreLost(t *testing.T) {
	for _, size := range []int{512, 4096, 65536} {
		data := sectors(max(12, 200000/size), size)
		for steps, most := range map[string]int{
			"delete=100:1": 1, "delete=53%:1": 1, "delete=53%:2": 1, "delete=53%:3": 1, "delete=53%:65": 2, "insert=30%:77": 1,
			"delete=10%:1 delete=40%:2 delete=70%:7": 3, "head=200": 1, "burst=0:300:noise": 1, "burst=50%:300": 2,
		} {
			for _, name := range []string{"as written", "quoted", "width 61", "no line ends", "UTF-16BE"} {
				text := []byte(harmless[name](encode(data)))
				text, err := damage.Apply(text, 1, strings.Fields(steps)...)
				if err != nil {
					t.Fatal(err)
				}
				whole := make(map[string]bool)
				for got := decode(t, string(text)); len(got) >= size; got = got[1:] {
					if bytes.HasPrefix(got, []byte(sectorMagic)) {
						whole[string(got[:size])] = true
					}
				}
				lost := 0
				for sector := range slices.Chunk(data, size) {
					if !whole[string(sector)] {
						lost++
					}
				}
				if lost > most {
					t.Errorf("%d-byte sectors, %s, %s: %d lost", size, name, steps, lost)
				}
			}
		}
	}
}

// Where bytes have overwritten text, all that follows keeps its address, also without sectors.
func TestOverwrittenTextKeepsAddresses(t *testing.T) {
	for _, data := range [][]byte{bare(40000), sectors(10, 4096)} {
		for _, name := range []string{"as written", "CRLF", "quoted"} {
			for i := range 300 {
				at, n := 400+i*37, 70+i*i/4
				step := fmt.Sprintf("burst=%d:%d%s", at, n, []string{"", ":noise"}[i%2])
				text, err := damage.Apply([]byte(harmless[name](encode(data))), uint64(i), step)
				if got := decode(t, string(text)); err != nil || len(got) != len(data) || !bytes.HasSuffix(got, data[(at+n)*3/4:]) {
					t.Fatalf("%s, %s: %d bytes for %d: %v", name, step, len(got), len(data), err)
				}
			}
		}
	}
}

func TestPatternsKeepAddresses(t *testing.T) {
	data := bare(40000)
	for _, pattern := range []string{"\xaa", "\xf6", "\xde\xad\xbe\xef"} {
		for i := range 50 {
			text, at := []byte(encode(data)), 400+i*37
			n := copy(text[at:], strings.Repeat(pattern, 70+i*i))
			if got := decode(t, string(text)); len(got) != len(data) || !bytes.HasSuffix(got, data[(at+n)*3/4:]) {
				t.Fatalf("%d bytes of %q at %d: %d bytes for %d", n, pattern, at, len(got), len(data))
			}
		}
	}
}

func TestZerosAfterALittleUTF16KeepAddresses(t *testing.T) {
	data := bare(40000)
	text := []byte(encode(data))
	copy(text[4000:], "\x00a\x00b\x00c\x00d\x00e"+strings.Repeat("\x00", 2000))
	if got := decode(t, string(text)); len(got) < len(data)-8 || len(got) > len(data) {
		t.Errorf("%d bytes for %d", len(got), len(data))
	}
}

// Otherwise the same archive twice would look like a copy that was restarted.
func TestWhatReplacesAnEndMarkerKeepsAddresses(t *testing.T) {
	data := sectors(10, 4096)
	text := encode(data)
	for _, fill := range []string{" ", "\n", "no more than some words of mine "} {
		got := decode(t, text[:len(text)-3200]+strings.Repeat(fill, 3200/len(fill))+text)
		if surplus := len(got) - 2*len(data); surplus < 0 || surplus > 256 || !bytes.HasSuffix(got, data) {
			t.Errorf("%q: %d bytes for %d", fill, len(got), 2*len(data))
		}
	}
}

func TestLostMarkersKeepAddresses(t *testing.T) {
	data := sectors(10, 4096)
	text := encode(data)
	for i := range 600 {
		before, after := i%3*(50+i*7), (i+1)%3*(40+i*11)
		step := fmt.Sprintf("burst=%d:%d%s", len(text)-before, before+after, []string{"", ":noise"}[i%2])
		both, err := damage.Apply([]byte(text+text), uint64(i), step)
		got := decode(t, string(both))
		if surplus := len(got) - 2*len(data); err != nil || surplus < 0 || surplus > 256 || !bytes.HasSuffix(got, data[(after*3/4+4095)&^4095:]) {
			t.Fatalf("%s: %d bytes for %d: %v", step, len(got), 2*len(data), err)
		}
	}
}

func TestEndBlockOutlastsALostDigit(t *testing.T) {
	end := slices.Concat([]byte(format.BlockMagic+"\x01"), noise(3, format.EndSize-5))
	for _, size := range []int{1000, 1001, 1002, 300000} {
		text := encode(append(bare(size), end...))
		for lost := range 5 {
			if !bytes.HasSuffix(decode(t, text[:500]+text[500+lost:]), end) {
				t.Errorf("%d bytes, %d digits lost: no end block", size, lost)
			}
		}
	}
}

func TestBytesBetweenLinesStandForNothing(t *testing.T) {
	data := bare(3000)
	text, at := encode(data), len(beginLine)+20*(lineWidth+1)
	zeros := strings.Repeat("\x00", 10240)
	for _, inserted := range []string{zeros[:1], zeros[:512], zeros[:4096], zeros, "voil\xe0 la page suivante du m\xeame texte\n"} {
		if !bytes.Equal(decode(t, text[:at]+inserted+text[at:]), data) {
			t.Errorf("%d bytes, %.8q, have changed the result", len(inserted), inserted)
		}
	}
}

func TestIntactTextsInARowGainNothing(t *testing.T) {
	data := sectors(3, 512)
	forms := map[string]func(string) string{
		"with a header":      replace(beginLine, beginLine+"Comment: what you asked for, as promised\n\n"),
		"zeros before lines": indent(strings.Repeat("\x00", 20)),
		"zeros after lines":  replace("\n", strings.Repeat("\x00", 20)+"\n"),
	}
	for _, name := range []string{"CRLF", "quoted", "no-break spaces", "Latin-1 quote", "Latin-1 blanks"} {
		forms[name] = harmless[name]
	}
	for name, form := range forms {
		if got := decode(t, form(strings.Repeat(encode(data), 3))); !bytes.Equal(got, bytes.Repeat(data, 3)) {
			t.Errorf("%s: %d bytes for %d", name, len(got), 3*len(data))
		}
	}
}

// Otherwise such an archive would vanish from among others without a word.
func TestBlocksAreFoundWithoutTheStart(t *testing.T) {
	block := slices.Concat([]byte(format.BlockMagic+"\x01"), noise(3, 75))
	for before := 200; before < 250; before++ {
		for _, name := range []string{"as written", "quoted", "width 61", "no line ends"} {
			text := harmless[name](encode(append(bare(before), block...)))
			for cut := 100; cut < 104; cut++ {
				if !bytes.HasSuffix(decode(t, text[cut:]), block) {
					t.Errorf("%s, cut at %d: a block after %d bytes was not decoded", name, cut, before)
				}
			}
		}
	}
}

func TestDetectRefuses(t *testing.T) {
	text := "\n" + encode(sectors(2, 512))
	for name, head := range map[string]string{
		"empty": "", "prose": "BEGIN here - and END there\n", "noise": string(noise(1, 64<<10)),
		"other base64": fold(base64.StdEncoding.EncodeToString(noise(1, 3000)), 64),
		"protected":    sectorMagic + text, "headless": text + sectorMagic, "bare": format.BlockMagic + text,
		"zeroed header": string(make([]byte, 64)) + text, "gzip": "\x1f\x8b" + text,
	} {
		if Detect([]byte(head)) {
			t.Errorf("%s was taken for armor", name)
		}
	}
}

func TestErrorsPassThrough(t *testing.T) {
	failure := errors.New("failure")
	if _, err := io.ReadAll(NewReader(io.MultiReader(strings.NewReader(beginLine+"QUJD\n"), iotest.ErrReader(failure)))); !errors.Is(err, failure) {
		t.Errorf("reading: %v", err)
	}
	r, pipe := io.Pipe()
	r.CloseWithError(failure)
	w := NewWriter(pipe)
	if _, err := w.Write(make([]byte, 1<<20)); !errors.Is(err, failure) || !errors.Is(w.Close(), failure) {
		t.Errorf("writing: %v", err)
	}
}

func BenchmarkReader(b *testing.B) {
	text := encode(sectors(1024, 4096))
	b.SetBytes(int64(len(text)))
	for b.Loop() {
		_, _ = io.Copy(io.Discard, NewReader(strings.NewReader(text)))
	}
}
