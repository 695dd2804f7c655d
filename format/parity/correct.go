package parity

import (
	"encoding/binary"
	"fmt"
	"math/bits"
	"slices"
)

// A Place is one symbol place of a stripe: a codeword, with one symbol in each
// shard. Place 32u+t has its low byte at offset 64u+t and its high byte 32 later.
type Place struct {
	// Skip leaves the place as it is.
	Skip bool
	// Erased lists the shards whose symbol is unknown, each once. The data shards
	// are numbered first, then the parity shards.
	Erased []uint16
	// Errors is set by [Coder.Correct] to the number of other symbols that were
	// wrong, or to -1 if the place was left as it is.
	Errors int
}

// search is the scratch memory of Correct.
type search struct {
	massey
	erased []element
	// weights.locator has the logarithms of G, the polynomial whose roots are the
	// points between the last parity shard and the first data shard.
	weights      repair
	data, parity int   // the stripe that weights and points are for
	points       []int // all, from 0 to that of the last data shard

	coefficients, values []byte
	degrees              []int // of each locator in the slice; 0 if there is nothing to do
	roots                []root
	wanted               []int
}

// A root is a symbol that is erased or wrong.
type root struct {
	point, place int32 // the place counts within the slice
	difference   element
}

// Correct finds and corrects wrong symbols, in data and parity, and fills in the
// erased. There is one element of places for every two bytes of a shard.
//
// A place comes out right if twice its errors plus its erasures are at most the
// number of parity shards. With more it is left as it is, or mistaken for another
// codeword. That is likely when few parity shards remain beyond the erasures, and
// certain when none does.
//
// The time for a place grows with the number of parity shards times the number of
// its errors and erasures.
func (c *Coder) Correct(data, parity [][]byte, places []Place) error {
	if err := c.sumAll(data, parity, nil); err != nil {
		return err
	}
	if err := checkPlaces(places, len(data[0]), len(data)+len(parity)); err != nil {
		return err
	}
	s, rank := &c.search, c.whole.rank
	s.fit(len(data), len(parity))
	c.eachSlice(&c.whole, func(sum, syndromes, _ []byte) {
		these := places[c.offset/2:][:c.width/2]
		c.syndromes(syndromes, sum, parity, rank)
		if degree := c.locators(syndromes, these, rank); degree > 0 {
			c.findRoots(bits.Len(uint(degree)))
			c.applyRoots(data, parity, these)
		}
	})
	return nil
}

func checkPlaces(places []Place, size, shards int) error {
	if len(places) != size/2 {
		return fmt.Errorf("parity: %d places for shards of %d bytes", len(places), size)
	}
	for i, p := range places {
		if len(p.Erased) > 0 && int(slices.Max(p.Erased)) >= shards {
			return fmt.Errorf("parity: place %d erases shard %d of %d", i, slices.Max(p.Erased), shards)
		}
	}
	return nil
}

// fit works out what depends on the numbers of shards alone.
func (s *search) fit(data, parity int) {
	if s.data == data && s.parity == parity {
		return
	}
	s.data, s.parity, s.points = data, parity, s.points[:0]
	for p := range Group(parity) + data {
		s.points = append(s.points, p)
	}
	s.weights.locate(Group(parity), s.points[:parity], len(s.points)-1)
}

// syndromes computes, for the current slice, the sums of c·G(x)·x^k over the
// symbols c at the points x. A codeword adds nothing to them, so the difference
// between stored and recomputed parity stands in for the whole stripe.
func (c *Coder) syndromes(dst, sum []byte, parity [][]byte, rank int) {
	s, t, table := &c.search, logs(), &c.table[0]
	c.evaluate(dst, sum, s.points[:len(parity)], rank, 0)
	for j, shard := range parity {
		row := c.rows(dst, j, 1)
		c.inverseAdd[0](table, row, c.cut(shard), 0)
		c.scale(table, row, row, uint32(t.exp[s.weights.locator[j]]))
	}
	clear(dst[len(parity)*c.width:])
	c.powerSums(dst, rank)
}

// The polynomials of a place. The locator's roots are the points of the erased and
// wrong symbols. At each, evaluator/derivative is the symbol's difference times G.
const (
	locator = iota
	derivative
	evaluator
	polynomials
)

// polynomial returns the first 1<<rank rows of coefficients of one polynomial for
// each place of the slice.
func (c *Coder) polynomial(which, rank int) []byte {
	all := c.search.coefficients
	return all[len(all)/polynomials*which:][:c.width<<rank]
}

// lowByte returns the offset of a place's low byte in a row.
func lowByte(place int) int { return place/unitSymbols*unit + place%unitSymbols }

func symbol(b []byte, at int) element { return element(b[at]) | element(b[at+unitSymbols])<<8 }

func addSymbol(b []byte, at int, v element) {
	b[at] ^= byte(v)
	b[at+unitSymbols] ^= byte(v >> 8)
}

// locators finds the polynomials of each place of the slice, and returns their
// highest degree.
func (c *Coder) locators(syndromes []byte, places []Place, rank int) (highest int) {
	s, m, room := &c.search, 1<<rank, bits.Len(uint(c.search.parity))
	s.coefficients = aligned(s.coefficients, polynomials*c.width<<room)
	clear(s.coefficients)
	locators, derivatives, evaluators := c.polynomial(locator, room), c.polynomial(derivative, room), c.polynomial(evaluator, room)
	s.degrees = append(s.degrees[:0], make([]int, len(places))...)
	for i := range places {
		p, at := &places[i], lowByte(i)
		if p.Errors = -1; p.Skip || len(p.Erased) > s.parity {
			continue
		}
		s.erased = s.erased[:0]
		for _, shard := range p.Erased {
			s.erased = append(s.erased, s.pointOf(int(shard)))
		}
		s.reset(s.parity)
		for k := range s.parity {
			s.set(s.now.product+k, symbol(syndromes, (m-1-k)*c.width+at))
		}
		degree, ok := s.solve(c.kernels, s.erased)
		if !ok {
			continue
		}
		if degree == 0 {
			p.Errors = 0
			continue
		}
		// The recurrence has the coefficients in descending order.
		s.degrees[i], highest = degree, max(highest, degree)
		addSymbol(locators, at, s.get(s.now.taps+degree))
		for k := range degree {
			row, above := k*c.width+at, s.get(s.now.taps+degree-1-k)
			addSymbol(locators, row+c.width, above)
			addSymbol(evaluators, row, s.get(s.now.product+degree-1-k))
			if k%2 == 0 {
				addSymbol(derivatives, row, above)
			}
		}
	}
	return highest
}

func (s *search) pointOf(shard int) element {
	if shard >= s.data {
		return element(shard - s.data)
	}
	return element(Group(s.parity) + shard)
}

// findRoots evaluates the locators, of degree below 1<<rank, at every point, and
// works out the difference at each root by Forney's formula.
func (c *Coder) findRoots(rank int) {
	s, t, n := &c.search, logs(), c.width<<rank
	for which := range polynomials {
		c.fromPowers(c.polynomial(which, rank), rank)
	}
	s.values, s.roots = aligned(s.values, 2*n), s.roots[:0]
	above, below := s.values[:n], s.values[n:]
	// A constant keeps the places without a locator from having roots everywhere.
	for i, degree := range s.degrees {
		if degree == 0 {
			addSymbol(s.coefficients, lowByte(i), 1)
		}
	}
	for rest := s.points; len(rest) > 0; {
		var first int
		var these []int
		first, these, rest = nextBlock(rest, rank)
		c.evaluate(above, c.polynomial(locator, rank), these, rank, first)
		known := len(s.roots)
		s.wanted = s.wanted[:0]
		for _, p := range these {
			if (p < s.parity || p >= Group(s.parity)) && s.addZeros(c.rows(above, p-first, 1), p) {
				s.wanted = append(s.wanted, p)
			}
		}
		if len(s.wanted) == 0 {
			continue
		}
		c.evaluate(above, c.polynomial(evaluator, rank), s.wanted, rank, first)
		c.evaluate(below, c.polynomial(derivative, rank), s.wanted, rank, first)
		for i := known; i < len(s.roots); i++ {
			r := &s.roots[i]
			at := (int(r.point)-first)*c.width + lowByte(int(r.place))
			if v := symbol(above, at); v != 0 {
				divisor := reduce(uint32(t.log[symbol(below, at)]) + s.weights.locator[r.point])
				r.difference = t.power(uint32(t.log[v]) + groupOrder - divisor)
			}
		}
	}
}

// addZeros notes a root for each zero in the row of a point, and reports whether
// there is any.
func (s *search) addZeros(row []byte, point int) bool {
	const low7 = 0x7f7f7f7f7f7f7f7f
	known := len(s.roots)
	for at := 0; at < len(row); at += unit {
		u, zeros := (*[unit]byte)(row[at:]), uint64(0)
		for i := range unitSymbols / 8 {
			v := binary.LittleEndian.Uint64(u[8*i:]) | binary.LittleEndian.Uint64(u[unitSymbols+8*i:])
			zeros |= ^(v&low7 + low7 | v | low7) >> (7 - i) // bit 8b+i is for symbol 8i+b
		}
		for ; zeros != 0; zeros &= zeros - 1 {
			bit := bits.TrailingZeros64(zeros)
			s.roots = append(s.roots, root{point: int32(point), place: int32(at/2 + bit%8*8 + bit/8)})
		}
	}
	return len(s.roots) > known
}

// applyRoots corrects the places whose locator has as many roots as its degree.
func (c *Coder) applyRoots(data, parity [][]byte, places []Place) {
	s, m := &c.search, Group(len(parity))
	found := make([]int, len(places))
	for _, r := range s.roots {
		found[r.place]++
	}
	for i, degree := range s.degrees {
		if degree > 0 && found[i] == degree {
			places[i].Errors = degree - len(places[i].Erased)
		}
	}
	for _, r := range s.roots {
		switch at := c.offset + lowByte(int(r.place)); {
		case places[r.place].Errors < 0:
		case int(r.point) < m:
			addSymbol(parity[r.point], at, r.difference)
		default:
			addSymbol(data[int(r.point)-m], at, r.difference)
		}
	}
}
