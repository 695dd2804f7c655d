package armor

import (
	"bytes"
	"encoding/base64"
	"slices"

	"github.com/hamper-archive/hamper/format"
)

// A marker is a marker line, or what is left of one, at text[start:end].
type marker struct {
	begin      bool
	start, end int
}

const (
	beginLabel = "BEGINHAMPERARCHIVE"
	endLabel   = "ENDHAMPERARCHIVE"
	dashes     = 5   // on each side of the label
	labelSpan  = 256 // the most text that a rewrapped label may be spread over
	labelEdits = 2   // the most characters of a label that may be wrong
)

// findMarker returns the first marker that starts in text[:n]. Its label may
// go on past n, as when the marker line has been wrapped.
func findMarker(text []byte, n int) (marker, bool) {
	for at := 0; ; {
		i := bytes.IndexByte(text[at:n], '-')
		if i < 0 {
			return findBareLabel(text[:n])
		}
		at += i + 1
		if m, ok := matchLabel(text, at); ok {
			m.start = at - 1
			for i := max(0, at-dashes); i < at; i++ {
				// One of the dashes may have turned into something else.
				if bytes.Count(text[i:at], []byte("-")) >= max(3, at-i-1) {
					m.start = i
					break
				}
			}
			return m, true
		}
	}
}

// matchLabel compares the letters from text[at:] to the next dash with the labels.
func matchLabel(text []byte, at int) (marker, bool) {
	var letters [len(beginLabel) + labelEdits]byte
	label, end := letters[:0], at
	for ; end < min(len(text), at+labelSpan) && text[end] != '-'; end++ {
		if c := text[end]; isDigit(c) && c != '/' {
			if len(label) == cap(label) {
				return marker{}, false
			}
			label = append(label, c)
		}
	}
	cutShort := end == len(text) && len(label) >= len("END") && bytes.HasPrefix([]byte(endLabel), label)
	begin := isNear(label, beginLabel, labelEdits)
	if !begin && !cutShort && !isNear(label, endLabel, labelEdits) {
		return marker{}, false
	}
	closing, _, _ := bytes.Cut(text[end:min(len(text), end+dashes)], []byte("\n"))
	if bytes.Count(closing, []byte("-")) >= 3 {
		end += len(closing)
	}
	return marker{begin: begin, end: end}, true
}

// findBareLabel finds a marker that has lost its dashes.
func findBareLabel(line []byte) (marker, bool) {
	const name = " HAMPER ARCHIVE"
	before, _, ok := bytes.Cut(line, []byte(name))
	if !ok {
		return marker{}, false
	}
	word := string(before[bytes.LastIndexFunc(before, func(r rune) bool { return r < 'A' || r > 'Z' })+1:])
	for _, want := range []string{"BEGIN", "END"} {
		if len(word) >= len(want) && word[len(word)-len(want):] == want {
			return marker{begin: want == "BEGIN", start: len(before) - len(want), end: len(before) + len(name)}, true
		}
	}
	return marker{}, false
}

// isNear reports whether so many changed, lost or added letters turn a into b.
func isNear(a []byte, b string, edits int) bool {
	for len(a) > 0 && len(b) > 0 && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	if len(a) == 0 || len(b) == 0 {
		return len(a)+len(b) <= edits
	}
	if edits == 0 || len(a) > len(b)+edits || len(b) > len(a)+edits {
		return false
	}
	return isNear(a[1:], b[1:], edits-1) || isNear(a[1:], b, edits-1) || isNear(a, b[1:], edits-1)
}

// sectorSigns are the characters that the sector magic always gives in base64,
// for each of its three positions in a group.
var sectorSigns = [...]string{"iUhNUw", "lITVMB", "JSE1TA"}

// blockSigns are the same for the block magic, each with the digits of its group that
// stand before it.
var blockSigns = [...]struct {
	digits string
	after  int
}{{"ikhNQg", 0}, {"pITUIB", 2}, {"KSE1CA", 3}}

// findUnmarked returns where an archive's base64 starts in the line text[:n], which no
// marker announces, or -1. Other base64, such as a signature, does not count.
func findUnmarked(text []byte, n int) int {
	const minRun = 32
	for at := 0; at < n; at++ {
		run := text[at : at+countDigits(text[at:n])]
		if len(run) >= minRun {
			for _, sign := range sectorSigns {
				if bytes.Contains(run, []byte(sign)) {
					return at
				}
			}
			if skip := findBlock(run, text[at+len(run):]); skip >= 0 {
				return at + skip
			}
		}
		at += len(run)
	}
	return -1
}

// findBlock returns where the first whole group starts in a run of digits in which a
// block begins, or -1. Its magic may go on in the text after the run. An archive that
// has lost its start is beyond repair without sectors, but must still be found.
func findBlock(run, after []byte) int {
	var start [6]byte
	if _, _ = base64.StdEncoding.Decode(start[:], run[:8]); bytes.HasPrefix(start[:], []byte(format.BlockMagic)) {
		return 0
	}
	const twoGroups = 8
	rest := bytes.TrimLeft(after, " \t\r\n>")
	joined := slices.Concat(run, rest[:min(len(rest), twoGroups)])
	for _, sign := range blockSigns {
		if i := bytes.Index(joined, []byte(sign.digits)); i >= 0 {
			return (i + 4 - sign.after) % 4
		}
	}
	return -1
}
