package analyze

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// printable returns name, quoted if it has anything that a terminal might not show.
func printable(name string) string {
	if utf8.ValidString(name) && name != "" && !strings.ContainsFunc(name, func(r rune) bool { return !strconv.IsPrint(r) }) {
		return name
	}
	return strconv.Quote(name)
}

// escape returns the bytes as printable ASCII, with Go's escapes for the others.
func escape(text []byte) string {
	var out strings.Builder
	for _, b := range text {
		switch i := strings.IndexByte("\\\n\r\t", b); {
		case i >= 0:
			out.WriteString(`\` + `\nrt`[i:i+1])
		case b < ' ' || b > '~':
			fmt.Fprintf(&out, `\x%02x`, b)
		default:
			out.WriteByte(b)
		}
	}
	return out.String()
}

// quote puts the result of escape in quotation marks.
func quote(text string) string { return `"` + strings.ReplaceAll(text, `"`, `\"`) + `"` }

// name is the symbol in a form that is never blank.
func (w codeword) name() string {
	if w.Byte == ' ' {
		return "space"
	}
	return w.Symbol
}

func commas[T int64 | uint64 | int](n T) string {
	s := fmt.Sprint(n)
	for i := len(s) - 3; i > 0; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}

func fixed(x float64, digits int) string { return strconv.FormatFloat(x, 'f', digits, 64) }

// figure shows a dash for a zero, which stands for "not measurable".
func figure(x float64, digits int) string {
	if x == 0 {
		return "-"
	}
	return fixed(x, digits)
}

func speed(mbps float64) string {
	if mbps < 10 {
		return figure(mbps, 1)
	}
	return commas(int64(mbps + 0.5))
}

// writeColumns writes a blank line and a table. align has an l or r for each column.
func writeColumns(out *bytes.Buffer, align string, rows [][]string) {
	widths := make([]int, len(align))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], len(cell))
		}
	}
	out.WriteByte('\n')
	for _, row := range rows {
		var line strings.Builder
		for i, cell := range row {
			width := widths[i]
			if align[i] == 'l' {
				width = -width
			}
			fmt.Fprintf(&line, "%*s  ", width, cell)
		}
		fmt.Fprintln(out, strings.TrimRight(line.String(), " "))
	}
}

func (r *report) writeText(out *bytes.Buffer) {
	fmt.Fprintf(out, "%s: %s bytes, %d different\n", r.File, commas(r.Size), r.Symbols)
	fmt.Fprintf(out, "entropy: %.3f bits a byte, %.2f bits in all (%s bytes)\n",
		r.Entropy, r.EntropyBits, commas(int64(r.EntropyBits/8+0.5)))
	if r.Size > 0 {
		r.writeCodecs(out)
	}
	fmt.Fprintf(out, "\nChoose %s", strings.TrimSpace("--codec "+r.Choice.Codec+" "+r.Choice.Flags))
	if r.Choice.Custom {
		out.WriteString(", with the flags you gave")
	}
	fmt.Fprintf(out, "\n  %s\n", strings.Join(r.Choice.Reasons, "\n  "))
	if r.Code != nil && len(r.Code.Words) > 0 {
		r.writeCode(out)
	}
	if r.Trace != nil {
		r.writeTrace(out)
	}
}

func (r *report) writeCodecs(out *bytes.Buffer) {
	sizes := [][]string{{"codec", "bytes", "ratio", "bits/byte", "encode MB/s", "decode MB/s"}}
	codes := [][]string{{"prefix code", "bits", "mean length", "efficiency", "Kraft sum", "longest"}}
	var notes []string
	for _, c := range r.Codecs {
		if c.Error != "" {
			sizes = append(sizes, []string{c.label(), "-", "-", "-", "-", "-"})
			notes = append(notes, c.Error)
			continue
		}
		if c.Codec == "store" {
			c.EncodeMBps = 0 // it does not even copy
		}
		sizes = append(sizes, []string{c.label(), commas(c.Size), figure(c.Ratio, 2),
			fixed(8*float64(c.Size)/float64(r.Size), 3), speed(c.EncodeMBps), speed(c.DecodeMBps)})
		if p := c.Prefix; p != nil {
			codes = append(codes, []string{c.label(), commas(p.Bits), fixed(p.MeanLength, 3),
				fixed(100*p.Efficiency, 2) + "%", fixed(p.KraftSum, 3), fmt.Sprint(p.Longest)})
		}
	}
	if slices.ContainsFunc(r.Codecs, func(c result) bool { return c.Custom }) {
		notes = append(notes, "* with the flags you gave")
	}
	if r.Measured < r.Size {
		notes = append(notes, fmt.Sprintf("These sizes are estimates from a sample of %s bytes; --full compresses everything.", commas(r.Measured)))
	}
	writeColumns(out, "lrrrrr", sizes)
	for _, note := range notes {
		fmt.Fprintln(out, note)
	}
	if len(codes) > 1 {
		writeColumns(out, "lrrrrr", codes)
	}
}

func (r *report) share(count uint64) string {
	return fixed(100*quotient(float64(count), float64(r.Size)), 2) + "%"
}

func (r *report) writeCode(out *bytes.Buffer) {
	rows := [][]string{{"byte", "symbol", "count", "share", "length", r.Code.Codec + " codeword"}}
	byCount := func(a, b codeword) int { return cmp.Compare(b.Count, a.Count) }
	for _, w := range slices.SortedStableFunc(slices.Values(r.Code.Words), byCount) {
		rows = append(rows, []string{fmt.Sprintf("0x%02x", w.Byte), w.name(), commas(w.Count),
			r.share(w.Count), fmt.Sprint(w.Length), cmp.Or(w.Codeword, "(empty)")})
	}
	writeColumns(out, "llrrrl", rows)
}

func (r *report) writeTrace(out *bytes.Buffer) {
	rows := [][]string{{"step", "input", "code", "bits", "new entry"}}
	for i, s := range r.Trace.Steps {
		input, entry := quote(s.Text), ""
		if s.Kind != "data" {
			input = "(" + s.Kind + ")"
		}
		if s.NewEntry != "" {
			entry = fmt.Sprintf("%d = %s", s.NewCode, quote(s.NewEntry))
		}
		rows = append(rows, []string{fmt.Sprint(i + 1), input, fmt.Sprint(s.Code), fmt.Sprintf("%0*b", s.Width, s.Code), entry})
	}
	writeColumns(out, "rlrrl", rows)
	part := ""
	if int64(r.Trace.Bytes) < r.Size {
		part = "the first "
	}
	fmt.Fprintf(out, "lzw: %s codes, %s bits for %s%s bytes\n", commas(len(r.Trace.Steps)), commas(r.Trace.Bits), part, commas(r.Trace.Bytes))
}
