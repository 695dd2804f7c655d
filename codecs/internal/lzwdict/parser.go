package lzwdict

import (
	"fmt"
	"math"
	"math/bits"

	"github.com/hamper-archive/hamper/codecs"
)

// A Sink receives the output of a [Parser]. Widths are those of plain LZW.
type Sink interface {
	// Codes takes data codes of one width. It must not keep the slice.
	Codes(codes []uint16, width uint)
	// Clear takes a clear code.
	Clear(width uint)
}

// A table holds the encoder's strings and the match that is under way.
type table interface {
	// empty drops all strings but the literals. It keeps the match.
	empty(l *Layout)
	// begin starts a match with b.
	begin(b byte)
	// parse goes on until src is used up, and may stop after any code; it
	// must when out, which is not empty, is full. It returns the numbers of
	// bytes read and of codes written.
	parse(out []uint16, src []byte) (read, n int)
	// match returns the code of the match.
	match() uint16
}

// A Parser cuts bytes into the longest strings that its table holds. What it
// sends to its sink does not depend on how the input is divided into writes.
type Parser struct {
	layout Layout
	policy codecs.Clear
	sink   Sink
	table  table // the grid or the trie
	grid   *grid
	trie   trie

	started bool  // the table holds a match that has not been sent
	offset  int64 // bytes read
	count   int   // data codes since the last clear; see Layout.Advance
	due     int   // data codes until the policy is next consulted
	gauge   gauge
	batch   [1024]uint16
}

// Unbounded is the size to give [Parser.Reset] when it is unknown.
const Unbounded = -1

// Reset starts a stream of at most size bytes.
func (p *Parser) Reset(l Layout, policy codecs.Clear, size int, sink Sink) {
	p.layout, p.policy, p.sink = l, policy, sink
	p.started, p.offset = false, 0
	if size == Unbounded {
		size = math.MaxInt
	}
	if l.Limit <= gridCodes && size >= gridMinInput {
		if p.grid == nil {
			p.grid = new(grid)
		}
		p.table = p.grid
	} else {
		p.trie.resize(&p.layout, min(l.Limit, size))
		p.table = &p.trie
	}
	p.restart()
}

func (p *Parser) restart() {
	l := &p.layout
	p.table.empty(l)
	p.count, p.gauge = 0, gauge{}
	// The clear code of ClearFull goes out before any decoder could take it
	// to be wider than the largest width, or find its table overfull.
	p.due = max(1, l.Limit-l.First-l.Early)
}

// Write parses src. Nothing of src is taken if a byte is outside the alphabet.
func (p *Parser) Write(src []byte) error {
	l := &p.layout
	if a := l.Alphabet; a.Size < 256 {
		for i, b := range src {
			if uint16(b-a.First) >= a.Size {
				return fmt.Errorf("%w: byte %#02x at offset %d is not in %#02x-%#02x",
					codecs.ErrAlphabet, b, p.offset+int64(i), a.First, int(a.First)+int(a.Size)-1)
			}
		}
	}
	p.offset += int64(len(src))
	if !p.started && len(src) > 0 {
		p.table.begin(src[0])
		p.started, src = true, src[1:]
	}
	for len(src) > 0 {
		width, run := l.Width(p.count)
		read, n := p.table.parse(p.batch[:min(len(p.batch), run, p.due)], src)
		src = src[read:]
		p.sink.Codes(p.batch[:n], width)
		p.count = l.Advance(p.count, n)
		p.gauge.add(read, n*int(width))
		if p.due -= n; p.due == 0 {
			p.consult()
		}
	}
	return nil
}

// consult clears the full table or keeps it. The current match is one byte
// long at this point, so it is valid in either case.
func (p *Parser) consult() {
	l := &p.layout
	p.due = max(64, l.Limit/windowsPerTable)
	if p.policy == codecs.ClearFull || p.policy == codecs.ClearAdaptive && p.gauge.falling(l) {
		width, _ := l.Width(p.count)
		p.sink.Clear(width)
		p.restart()
	}
}

// Finish sends the last data code and returns the width of a code after it.
func (p *Parser) Finish() uint {
	if p.started {
		width, _ := p.layout.Width(p.count)
		p.batch[0] = p.table.match()
		p.sink.Codes(p.batch[:1], width)
		p.count++
		p.started = false
	}
	width, _ := p.layout.Width(p.count)
	return width
}

// windowsPerTable sets how often a full table is judged.
const windowsPerTable = 32

// A gauge decides when adaptive clearing pays. A new table can be expected to
// do as well over its life, learning included, as this one has done so far. So
// this one is kept until its recent ratio drops 2% below its lifetime ratio.
// The margin, and smoothing over about eight windows, keep noise from clearing.
//
// The arithmetic is in integers so that all machines write the same bytes.
type gauge struct {
	life, window, recent tally
	windows              int
}

type tally struct{ bytes, bits uint64 }

func (g *gauge) add(bytes, bits int) {
	g.window.bytes += uint64(bytes)
	g.window.bits += uint64(bits)
}

// falling closes a window and reports whether the table should go.
func (g *gauge) falling(l *Layout) bool {
	w := g.window
	g.window = tally{}
	g.life = tally{g.life.bytes + w.bytes, g.life.bits + w.bits}
	if g.windows++; g.windows == 1 {
		return false // that was the filling of the table
	}
	g.recent = tally{g.recent.bytes*7/8 + w.bytes, g.recent.bits*7/8 + w.bits}
	// A table learnt from noise has a ratio too low to fall, whatever follows.
	plain := g.recent.bytes * uint64(bits.Len16(l.Alphabet.Size-1))
	if g.recent.bits > plain && g.windows > 2*windowsPerTable {
		return true
	}
	recentHigh, recentLow := bits.Mul64(51*g.recent.bytes, g.life.bits)
	lifeHigh, lifeLow := bits.Mul64(g.life.bytes, 50*g.recent.bits)
	return recentHigh < lifeHigh || recentHigh == lifeHigh && recentLow < lifeLow
}
