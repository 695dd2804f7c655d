package armor

import (
	"bytes"
	"math/bits"
)

const (
	// maxLine is the length of the pieces in which longer lines are read.
	maxLine = 4096
	// filler stands in for a character that is damaged.
	filler = 'A'
)

// digits marks the 64 characters of base64.
var digits = [256]bool{
	'A': true, true, true, true, true, true, true, true, true, true, true, true, true,
	true, true, true, true, true, true, true, true, true, true, true, true, true,
	'a': true, true, true, true, true, true, true, true, true, true, true, true, true,
	true, true, true, true, true, true, true, true, true, true, true, true, true,
	'+': true, '/': true, '0': true, true, true, true, true, true, true, true, true, true,
}

func isDigit(c byte) bool { return digits[c] }

// countDigits returns the length of the run of digits that p starts with.
func countDigits(p []byte) int {
	for i, c := range p {
		if !isDigit(c) {
			return i
		}
	}
	return len(p)
}

// isSpacing is true of what rewrapping may leave between digits.
func isSpacing(c byte) bool { return c == ' ' || c >= '\t' && c <= '\r' || c == '>' }

// lineLength returns the length of the first line, with its LF, CRLF or CR.
func lineLength(text []byte) int {
	text = text[:min(len(text), maxLine)]
	if i := bytes.IndexByte(text, '\n'); i >= 0 {
		return i + 1
	}
	if i := bytes.IndexByte(text, '\r'); i >= 0 {
		return i + 1
	}
	return len(text)
}

// A layout splits a line into an indent, a body from the first digit to the
// last, and a tail that includes the line's end.
type layout struct{ indent, width, tail int }

// layoutOf does not look for digits in quote, if the line starts with it.
func layoutOf(line, quote []byte) layout {
	start, end := 0, len(line)
	if bytes.HasPrefix(line, quote) {
		start = len(quote)
	}
	for start < end && !isDigit(line[start]) {
		start++
	}
	for end > start && !isDigit(line[end-1]) {
		end--
	}
	return layout{start, end - start, len(line) - end}
}

func (l layout) length() int             { return l.indent + l.width + l.tail }
func (l layout) body(line []byte) []byte { return line[l.indent:][:l.width] }

// A grid is the layout that the lines of a text have been seen to share. It
// tells which bytes are meant as digits, whatever they have been changed to.
type grid struct {
	layout      // zero until one is established
	end    byte // the last byte of each line
	recent layout
	run    int // consecutive lines with the recent layout
	others int // lines with other layouts since the last one on the grid
}

// learn takes note of a line whose body is all digits, and that is not on the grid. A few of those end it.
func (g *grid) learn(l layout, end byte) {
	if l != g.recent {
		g.recent, g.run = l, 0
	}
	if g.run, g.others = g.run+1, g.others+1; g.others > 3 {
		g.layout = layout{}
	}
	if l.width == lineWidth && g.run >= 2 || l.width >= 16 && g.run >= 8 {
		g.layout, g.end, g.others = l, end, 0
	}
}

// fits reports whether text starts with two lines of the grid that have at most
// a few changed characters, of which one may be a line's end.
func (g *grid) fits(text []byte) bool {
	n := g.length()
	if g.width == 0 || len(text) < 2*n || text[n-1] != g.end && text[2*n-1] != g.end {
		return false
	}
	for _, line := range [][]byte{text, text[n:]} {
		bad := 0
		for _, c := range g.body(line) {
			if !isDigit(c) {
				bad++
			}
		}
		if bad > min(8, g.width/8) {
			return false
		}
	}
	return true
}

// isProse tells sentences from base64 that has been cut into groups: they have
// short words of differing lengths, mostly in lower case. The ends of a line may cut its first and last group.
func isProse(body []byte, afterGroups bool) bool {
	var lengths, inner, latest uint32
	words, lower := 0, 0
	for word := range bytes.FieldsSeq(body) {
		if words++; words > 2 {
			inner |= latest
		}
		latest = 1 << min(len(word), 31)
		lengths |= latest
		for _, c := range word {
			if c >= 'a' && c <= 'z' {
				lower++
			}
		}
	}
	areGroups := (words > 4 || afterGroups) && bits.OnesCount32(inner) == 1
	return bits.OnesCount32(lengths) >= 3 && !areGroups && len(body) < 12*words && 3*lower > 2*(len(body)-words)
}
