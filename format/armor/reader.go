package armor

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/transform"
)

const (
	readSize = 64 << 10
	// lookAhead is how much text must follow the start of a line before it is
	// judged: enough for two lines, or for one and a wrapped marker.
	lookAhead = 2 * maxLine
)

type reader struct {
	r      io.Reader
	err    error  // what ended the input
	raw    []byte // read, but not yet narrowed
	narrow narrower
	text   []byte // narrowed
	at     int    // how much of text is scanned

	other  bool // there was text that is not armor
	inside bool // between the markers
	body   body
	out    bytes.Buffer

	usual     layout // of the latest grid, or else as it is written
	stretch   stretch
	ended     bool // the latest text has had both its markers
	begun     bool // the latest marker is a begin marker
	hadDigits bool // the latest text was not only mentioned
	nextPart  func(offset int64)
	decoded   int64 // the bytes that have been read
	zeros     int64 // bytes that come before the next body, for text that was not decoded
}

// body is the state of the scan between one pair of markers.
type body struct {
	quote      []byte // what stood before the begin marker, such as "// "
	markerLine bool   // the begin marker's line has not ended
	grouped    bool   // the latest line with anything but digits has had spaces among them
	grid       grid
	first      int   // the width of the first line
	last       int   // the width of the latest line
	owed       int64 // fillers that come before the next line
	decoder    decoder
}

// NewReader returns a reader of the archives armored in r, one after the other.
// It ignores all other text, and its only errors are those of r.
func NewReader(r io.Reader) io.Reader { return newReader(r) }

// NewPartReader is [NewReader], and calls next with the number of decoded bytes wherever a new part of the text
// starts: where a begin marker follows a pair of markers, or other data between two lines may have taken their place.
func NewPartReader(r io.Reader, next func(offset int64)) io.Reader {
	text := newReader(r)
	text.nextPart = next
	return text
}

func newReader(r io.Reader) *reader {
	return &reader{r: transform.NewReader(r, new(unquoter)), raw: make([]byte, 0, readSize), usual: layout{width: lineWidth, tail: 1}, nextPart: func(int64) {}}
}

// HasOtherText reports whether r holds more than armor and spacing, such as a
// letter, which would be lost if the archives were written anew.
func HasOtherText(r io.Reader) (bool, error) {
	text := newReader(r)
	_, err := io.Copy(io.Discard, text)
	return text.other, err
}

// pass takes note of text that is not decoded. What is left of markers, padding and
// byte-order marks does not count.
func (r *reader) pass(text []byte) {
	r.other = r.other || slices.ContainsFunc(text, func(c byte) bool {
		return c != 0 && !isSpacing(c) && strings.IndexByte("-=\xef\xbb\xbf\xfe\xff", c) < 0
	})
}

func (r *reader) Read(p []byte) (n int, err error) {
	defer func() { r.decoded += int64(n) }()
	for r.out.Len() == 0 && len(p) > 0 {
		switch b := &r.body; {
		case r.zeros > 0:
			n = int(min(r.zeros, int64(len(p))))
			clear(p[:n])
			r.zeros -= int64(n)
			return n, nil
		case b.owed > 0:
			fillers := bytes.Repeat([]byte{filler}, int(min(b.owed, readSize)))
			b.decoder.digits, b.owed = append(b.decoder.digits, fillers...), b.owed-int64(len(fillers))
			b.decoder.advance(&r.out)
		case len(r.text)-r.at >= lookAhead || r.err != nil && r.at < len(r.text):
			r.scan()
		case r.err == nil:
			r.fill()
		case r.inside:
			r.leave()
		default:
			return 0, r.err
		}
	}
	return r.out.Read(p)
}

// fill reads once.
func (r *reader) fill() {
	n, err := r.r.Read(r.raw[len(r.raw):cap(r.raw)])
	if errors.Is(err, io.EOF) {
		err = io.EOF
	}
	if r.err = err; r.at > 0 {
		r.text, r.at = append(r.text[:0], r.text[r.at:]...), 0
	}
	var rest []byte
	r.text, rest = r.narrow.narrow(r.text, r.raw[:len(r.raw)+n], err != nil)
	r.raw = append(r.raw[:0], rest...)
}

// scan uses up a line at most.
func (r *reader) scan() {
	// A fixed view keeps the result independent of the size of reads.
	if view := r.text[r.at:min(len(r.text), r.at+lookAhead)]; r.inside {
		r.at += r.scanInside(view)
	} else {
		r.at += r.scanOutside(view)
	}
}

// scanOutside looks for the start of an archive in the first line of text, and
// returns how much text it has used.
func (r *reader) scanOutside(text []byte) int {
	n := lineLength(text)
	m, marked := findMarker(text, n)
	if marked {
		n = m.start
	}
	if at := findUnmarked(text, n); at >= 0 {
		if r.pass(text[:at]); r.hadDigits {
			r.stretch.size += int64(at)
			r.zeros = bytesFor(r.stretch.room(r.usual))
		}
		r.enter(text[:at])
		r.body.decoder.irregular = true
		return at
	}
	r.stretch.size += int64(n)
	if r.pass(text[:n]); !marked {
		return n
	}
	return r.takeMarker(text, m)
}

// takeMarker is for a marker in text that stands outside a body. It returns where the marker ends.
func (r *reader) takeMarker(text []byte, m marker) int {
	if m.begin && r.ended {
		r.nextPart(r.decoded)
	}
	line := endLine
	if r.ended, r.begun = r.begun && !m.begin, m.begin; m.begin {
		r.enter(text[:m.start])
		r.body.markerLine, line = text[m.end-1] != '\n', beginLine
	}
	r.stretch.take(text[min(m.start+len(line), m.end):m.end], layout{}) // Without its last dashes, it has taken in what follows.
	return m.end
}

func (r *reader) enter(before []byte) {
	r.leave()
	r.inside, r.ended = true, false
	// A quote of nothing but digits could not be told from data.
	if countDigits(before) < len(before) {
		r.body.quote = bytes.Clone(before)
	}
}

func (r *reader) leave() {
	if r.inside {
		r.body.decoder.finish(&r.out)
		r.hadDigits = r.body.first > 0
	}
	r.inside, r.body, r.stretch = false, body{}, stretch{}
}

// scanInside decodes the first line of text, and returns how much text it has used.
func (r *reader) scanInside(text []byte) int {
	b := &r.body
	line := text[:lineLength(text)]
	l := layoutOf(line, b.quote)
	digits := l.body(line)
	clean := countDigits(digits) == len(digits)
	markerLine := b.markerLine
	b.markerLine = false
	defer b.decoder.advance(&r.out)

	if clean && l.width > 0 && l == b.grid.layout {
		b.add(digits)
		r.stretch, b.grid.others = stretch{before: b.decoder.count()}, 0
		return len(line)
	}
	endsStretch := func() bool { return r.stretch.binary && r.startsUsually(text[len(line):]) }
	if (!clean || l.width != b.grid.width) && !endsStretch() && b.grid.fits(text) {
		b.addChanged(text[:b.grid.length()])
		r.stretch.take(text[:b.grid.length()], r.usual)
		return b.grid.length()
	}
	if m, ok := findMarker(text, len(line)); ok {
		before := line[:m.start]
		if digits = layoutOf(before, b.quote).body(before); !isProse(digits, b.grouped) {
			b.addLoose(digits)
		} else {
			r.pass(digits)
		}
		r.stretch.take(before, r.usual)
		r.stretch.torn, r.stretch.binary = true, r.stretch.binary || m.begin && b.first > 0 // Whatever stands there has taken the end marker's place.
		r.zeros = bytesFor(max(r.stretch.missing(r.usual, b.decoder.count()), 0))
		r.leave()
		return r.takeMarker(text, m)
	}
	r.stretch.take(line, r.usual)
	isPassed := l.width == 0 || isProse(digits, b.grouped)
	r.stretch.torn = r.stretch.torn || !isPassed && (!clean || l.width != r.usual.width)
	if endsStretch() {
		return r.endStretch(line, l)
	}
	switch {
	case l.width == 0:
	case isProse(digits, b.grouped) || markerLine && l.width < 32 && bytes.ContainsAny(line, `.,;:"'()`):
		if r.pass(digits); b.first == 0 {
			r.leave() // the marker was only mentioned
		}
	case clean:
		b.grid.learn(l, line[len(line)-1])
		b.add(digits)
		if padded := bytes.HasPrefix(line[l.indent+l.width:], []byte("=")); padded && !r.stretch.binary && b.isComplete(l, text[len(line):]) {
			r.leave() // in case the end marker is missing
		}
	default:
		b.grid.run = 0
		b.addLoose(digits)
	}
	if r.usual = cmp.Or(b.grid.layout, r.usual); clean && (l == r.usual || markerLine && l.width == 0 && !r.stretch.binary) {
		r.stretch = stretch{before: b.decoder.count()}
	}
	return len(line)
}

// isComplete reports whether a line that ends in padding is the last one.
func (b *body) isComplete(l layout, after []byte) bool {
	next := after[:lineLength(after)]
	digits := layoutOf(next, b.quote).body(next)
	more := len(digits) == b.grid.width && countDigits(digits) == len(digits)
	return l.width < b.grid.width && !more
}

// add takes a line's digits.
func (b *body) add(digits []byte) {
	b.measure(len(digits))
	b.decoder.digits = append(b.decoder.digits, digits...)
}

// measure notes whether all lines but the last have one width.
func (b *body) measure(width int) {
	if b.first == 0 {
		b.first = width
	} else if b.last != b.first || width > b.first {
		b.decoder.irregular = true
	}
	b.last = width
}

// addChanged takes a line of the grid in which some characters are not as the grid has them.
func (b *body) addChanged(line []byte) {
	d := &b.decoder
	b.measure(b.grid.width)
	for at := min(len(line)-len(bytes.TrimPrefix(line, b.quote)), b.grid.indent); at < len(line); at++ {
		switch c, isBody := line[at], at >= b.grid.indent && at < b.grid.indent+b.grid.width; {
		case isBody && isDigit(c):
			d.digits = append(d.digits, c)
		case isBody && isSpacing(c):
			d.addGap()
		case isBody:
			d.digits, d.changed = append(d.digits, filler), true
		case isDigit(c):
			d.addExtra(c)
		}
	}
}

// addLoose takes a line's body where no grid helps. Spacing is dropped, and any
// other character is taken for a changed digit.
func (b *body) addLoose(loose []byte) {
	if len(loose) == 0 {
		return
	}
	d := &b.decoder
	start := len(d.digits)
	b.grouped = bytes.IndexByte(loose, ' ') >= 0
	for _, c := range string(loose) {
		switch {
		case c < 0x80 && isDigit(byte(c)):
			d.digits = append(d.digits, byte(c))
		case c < 0x80 && isSpacing(byte(c)), c == '\u00A0', c == '\u200B', c == '\uFEFF':
		default:
			d.digits, d.irregular = append(d.digits, filler), true
		}
	}
	b.measure(len(d.digits) - start)
}
