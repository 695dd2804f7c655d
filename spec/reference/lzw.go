package reference

import "math/bits"

const (
	switchEarly = 1 << iota
	switchClear
	switchStop
	switchStopFirst
)

func bitlen(x int) int { return bits.Len(uint(x)) }

// A dictionary turns data codes into output.
type dictionary struct {
	A, N, M, F int // as in the spec
	k          int

	literals, clear, stop int // their first or only code; -1 if there is none

	table     []stretch // from code F on
	previous  stretch
	raw       []byte
	rawLength int
}

// A stretch is a string, named by where it stands in the output.
type stretch struct{ start, length int }

// newDictionary numbers the codes, and checks what codecs 9 and 10 share.
func newDictionary(p parameters, rawLength int) (*dictionary, error) {
	d := &dictionary{A: p.first, N: p.size, M: p.maxWidth, clear: -1, stop: -1, rawLength: rawLength}
	number := func(count int) int {
		d.F += count
		return d.F - count
	}
	stops := p.switches & (switchStop | switchStopFirst)
	if stops == switchStop|switchStopFirst {
		d.stop = number(1)
	}
	d.literals = number(d.N)
	if p.switches&switchClear != 0 {
		d.clear = number(1)
	}
	if stops == switchStop {
		d.stop = number(1)
	}
	if p.level != 0 || p.group != 0 || p.preset != 0 || !p.hasOrder() ||
		d.N < 2 || d.A+d.N > 256 || stops == switchStopFirst || d.M < bitlen(d.F) || d.M > 16 ||
		p.clear < 1 || p.clear > 3 || d.clear < 0 && p.clear != 3 {
		return nil, errParameters
	}
	return d, nil
}

func (d *dictionary) empty() { d.table, d.k = d.table[:0], 0 }

// take decodes the data code c.
func (d *dictionary) take(c int) error {
	h := d.F + d.k - 1
	if c > h {
		return corrupt("a code that is not yet defined")
	}
	// The first byte of c's string will directly follow the previous string.
	if d.k > 0 && h < 1<<d.M {
		d.table = append(d.table, stretch{d.previous.start, d.previous.length + 1})
	}
	start := len(d.raw)
	if c < d.F {
		d.raw = append(d.raw, byte(d.A+c-d.literals))
	} else {
		s := d.table[c-d.F]
		for i := range s.length {
			d.raw = append(d.raw, d.raw[s.start+i])
		}
	}
	if len(d.raw) > d.rawLength {
		return corrupt("the output passes the raw length")
	}
	d.previous = stretch{start, len(d.raw) - start}
	d.k++
	return nil
}

func decodeLZW(p parameters, data []byte, rawLength int) ([]byte, error) {
	d, err := newDictionary(p, rawLength)
	if err != nil {
		return nil, err
	}
	if p.firstWidth != bitlen(d.F) && p.firstWidth != d.M {
		return nil, errParameters
	}
	s := bitStream{data: data, order: p.order}
	E := p.switches & switchEarly
	for d.stop >= 0 || len(d.raw) < rawLength {
		c := s.code(min(d.M, max(p.firstWidth, bitlen(d.F+d.k-1+E))))
		if s.ranOut() || c == d.stop {
			break
		}
		if c == d.clear {
			d.empty()
		} else if err := d.take(c); err != nil {
			return nil, err
		}
	}
	return d.raw, s.finish()
}

func decodeLZWHuffman(p parameters, table, data []byte, rawLength int) ([]byte, error) {
	if p.switches != switchClear || p.firstWidth != 0 {
		return nil, errParameters
	}
	d, err := newDictionary(p, rawLength)
	if err != nil {
		return nil, err
	}
	if len(data) < 8 {
		return nil, errRanOut
	}
	S, H := int64(le.Uint32(data)), int64(le.Uint32(data[4:]))
	if S < 1 || S > 2*int64(rawLength)-1 || H > int64(len(data)-8) {
		return nil, corrupt("number or size of the symbols")
	}
	symbols, err := decodePrefix(parameters{order: p.order, maxWidth: 12}, false, table, data[8:8+H], int(S))
	if err != nil {
		return nil, err
	}

	type counted struct{ code, uses int }
	var tiers [16][]counted
	reset := func() {
		d.empty()
		tiers = [16][]counted{}
		for c := range d.N {
			tiers[0] = append(tiers[0], counted{code: c})
		}
	}
	reset()
	places := bitStream{data: data[8+H:], order: p.order}
	for i, t := range symbols {
		if t == 16 && d.k > 0 && i < len(symbols)-1 {
			reset()
			continue
		}
		if t >= 16 || len(tiers[t]) == 0 {
			return nil, corrupt("a symbol is a misplaced clear, or no tier that has codes")
		}
		tier := tiers[t]
		c := &tier[readPlace(&places, len(tier))]
		if places.ranOut() {
			return nil, errRanOut
		}
		if err := d.take(c.code); err != nil {
			return nil, err
		}
		if c.uses++; t < 15 && c.uses == 1<<t {
			tiers[t+1] = append(tiers[t+1], *c)
			*c, tiers[t] = tier[len(tier)-1], tier[:len(tier)-1]
		}
		if next := d.F + d.k - 1; next < 1<<d.M {
			tiers[0] = append(tiers[0], counted{code: next})
		}
	}
	return d.raw, places.finish()
}

// readPlace reads a number below n in truncated binary.
func readPlace(s *bitStream, n int) int {
	b := bitlen(n) - 1
	u, v := 2<<b-n, s.code(b)
	if v < u {
		return v
	}
	return 2*v + s.bit() - u
}
