package armor

import "unicode/utf8"

// A stretch is the text since the last line that had the usual layout. Where other
// data has overwritten text, fewer digits can be read than there were. The reader makes
// up for them, so that what follows keeps its address: by addresses, an archive that
// follows another is told from one that lies under it, and from a restarted copy.
type stretch struct {
	size   int64 // in characters
	before int64 // the digits of the body that precede it
	binary bool  // it has bytes that no text has
	torn   bool  // it has given the digits of a part of a line
}

// take adds a line, or the start of one. Where the usual layout has no digits, anything may stand.
func (s *stretch) take(line []byte, usual layout) {
	rest := line[min(usual.indent, len(line)):]
	s.size, s.binary = s.size+int64(len(line)), s.binary || hasBinary(rest[:max(len(rest)-usual.tail, 0)])
}

// hasBinary reports whether a line has more bytes that are no ASCII text than a few changed
// characters or a quote would, and some that no 8-bit text has either: controls, or more in a row than
// a word has, as the patterns leave with which media are wiped.
func hasBinary(line []byte) bool {
	const mostInQuote, mostInWord = 12, 24
	controls, high, run, longest := 0, 0, 0, 0
	for _, c := range line {
		if run++; c < ' ' && !isSpacing(c) || c == 0xff {
			controls++
		} else if c > '~' {
			high, longest = high+1, max(longest, run)
		} else {
			run = 0
		}
	}
	return controls > 0 && controls+high > mostInQuote || longest > mostInWord && !utf8.Valid(line)
}

// room returns how many digits lines of a layout would have in the stretch. Like bytesFor, it
// rounds up: a gap between two archives is harmless, but an overlap means that one was cut short.
func (s stretch) room(l layout) int64 {
	return (s.size*int64(l.width) + int64(l.length()) - 1) / int64(l.length())
}

func bytesFor(digits int64) int64 { return (3*digits + 3) / 4 }

// missing returns how many digits must be added, or dropped if it is negative, where a stretch
// ends at a line of the layout l and the body has so many. Bytes that stand between
// whole lines, and not in the place of some, were inserted and stand for nothing.
func (s stretch) missing(l layout, digits int64) int64 {
	switch n := s.before + s.room(l) - digits; {
	case s.binary && s.size%int64(l.length()) == 0:
		return n
	case s.binary && s.torn:
		// A line starts a group of four digits, even if it is of the next text.
		return max(n, 0) + -(digits+max(n, 0))&3
	}
	return 0
}

// startsUsually reports whether the first line of text is undamaged, and has the usual layout.
func (r *reader) startsUsually(text []byte) bool {
	line := text[:lineLength(text)]
	return layoutOf(line, r.body.quote) == r.usual && countDigits(r.usual.body(line)) == r.usual.width
}

// endStretch takes the last line of a stretch, and returns how much of it was used. It leaves
// the digits that reach to the line's end, since they come after those that are missing.
func (r *reader) endStretch(line []byte, l layout) (used int) {
	b, end := &r.body, l.indent+l.width
	start := end
	if used = len(line); l.tail == r.usual.tail {
		for start > max(l.indent, end-r.usual.width) && isDigit(line[start-1]) {
			start--
		}
		used = start
	}
	d := &b.decoder
	b.grid.run, d.irregular, d.changed = 0, true, true
	d.settle(len(d.digits), false)
	b.addLoose(line[l.indent:start])
	missing := r.stretch.missing(r.usual, d.count()+int64(end-start))
	if missing == 0 && !r.stretch.torn {
		r.nextPart(r.decoded - d.offset + bytesFor(d.count()))
	}
	d.digits, b.owed = d.digits[:max(int64(len(d.digits))+min(missing, 0), 0)], max(missing, 0)
	r.stretch = stretch{before: d.count() + b.owed}
	return used
}
