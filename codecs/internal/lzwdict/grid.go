package lzwdict

const (
	gridCodes = 1 << 12
	// Rows are five cache lines longer than they need be, so that the same
	// code in different rows does not fall into the same set of the cache.
	gridStride = gridCodes + 160
	// Shorter inputs do not repay touching a grid's pages for the first time.
	gridMinInput = 32 << 10
)

// A grid is the encoder's table for codes of up to 12 bits: one cell for each
// pair of a byte and a code.
//
// Small tables give short matches, and a branch at the end of each would be
// mispredicted every third byte. With no collisions to resolve, a grid needs
// no such branch.
type grid struct {
	cells  [256 * gridStride]uint16 // the code of the longer string, or 0
	filled [gridCodes]uint32        // by code: its cell

	first, next, limit int    // the table holds the codes from first up to next
	toLiteral          uint32 // added to a byte, gives its code
	code               uint32 // the current match
}

func (g *grid) empty(l *Layout) {
	for _, cell := range g.filled[g.first:g.next] {
		g.cells[cell] = 0
	}
	g.first, g.next, g.limit = l.First, l.First, l.Limit
	g.toLiteral = uint32(l.Literal) - uint32(l.Alphabet.First)
}

func (g *grid) begin(b byte) { g.code = uint32(b) + g.toLiteral }

func (g *grid) match() uint16 { return uint16(g.code) }

func (g *grid) parse(out []uint16, src []byte) (read, n int) {
	if g.next == g.limit {
		return g.lookUp(out, src)
	}
	out = out[:min(len(out), g.limit-g.next)]
	code, next := g.code, uint32(g.next)
	for ; read < len(src) && uint(n) < uint(len(out)); read++ {
		b := uint32(src[read])
		cell := b*gridStride + code
		longer := uint32(g.cells[cell])
		miss := uint32(int32(longer-1) >> 31) // all ones if longer is 0
		// Until a miss moves n and next on, these stores are overwritten.
		out[n], g.filled[next%gridCodes] = uint16(code), cell
		g.cells[cell] = uint16(longer | next&miss)
		code = longer | (b+g.toLiteral)&miss
		next -= miss
		n += int(miss & 1)
	}
	g.code, g.next = code, int(next)
	return read, n
}

// lookUp is parse for a full table.
func (g *grid) lookUp(out []uint16, src []byte) (read, n int) {
	code := g.code
	for ; read < len(src) && uint(n) < uint(len(out)); read++ {
		b := uint32(src[read])
		longer := uint32(g.cells[b*gridStride+code])
		miss := uint32(int32(longer-1) >> 31)
		out[n] = uint16(code)
		code = longer | (b+g.toLiteral)&miss
		n += int(miss & 1)
	}
	g.code = code
	return read, n
}
