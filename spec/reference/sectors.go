package reference

import (
	"fmt"
	"slices"

	"github.com/cespare/xxhash/v2"
)

// An identity is what all sectors of one archive share.
type identity struct {
	id                             [8]byte
	flags                          byte
	shape                          shape
	spread, permille, span, volume int64
}

type sector struct {
	identity
	position, length int64
	payload          []byte
}

func positionIn(header []byte) int64 { return int64(le.Uint64(header[16:]) & (1<<48 - 1)) }

// parseSector reads a valid sector. An error says why it is left out.
func parseSector(b []byte) (sector, error) {
	s := sector{position: positionIn(b), length: int64(le.Uint64(b[24:]))}
	s.identity = identity{
		id: [8]byte(b[8:]), flags: b[5], shape: shape(b[6]), spread: int64(b[7]), permille: int64(le.Uint16(b[22:])),
		span: int64(le.Uint32(b[32:])), volume: int64(le.Uint32(b[36:])),
	}
	s.payload = b[40 : 40+s.shape.payload()]
	switch {
	case b[4] > 1:
		return s, fmt.Errorf("%w: sector of version %d", ErrVersion, b[4])
	case b[4] == 0:
		return s, corrupt("sector of version 0")
	case s.flags != 0 && s.flags != flagEncrypted:
		return s, unsupported("sector flags")
	case s.spread == 1 || s.spread > 32:
		return s, limit("spread")
	case s.position >= 1<<46:
		return s, limit("position of a sector")
	case s.permille > 4000:
		return s, limit("permille")
	case s.length < 0 || s.length > 1<<56:
		return s, limit("length of the stream")
	case s.span == 0 || s.span%s.unit() != 0:
		return s, limit("span")
	case s.spread > 0 && s.volume > 0:
		return s, limit("both spread and volume")
	case s.length > 0 && s.layout(s.length).total > 1<<46:
		return s, limit("number of sectors")
	}
	return s, nil
}

func (g identity) unit() int64 { return max(g.spread, 1) }

// stripes gives S and q for a span of d data sectors.
func (g identity) stripes(d int64) (S, q int64) {
	size, U := int64(g.shape.size()), g.unit()
	w := min(5632, 23068672/size) * 1000 / (1000 + g.permille)
	if g.spread > 0 {
		w = w * (U - 1) / (U * U)
	}
	S = ceilDiv(d/U, max(w, 1))
	h := ceilDiv(d/U, S)
	if g.permille > 0 {
		q = max((h*g.permille+500)/1000, ceilDiv(ceilDiv(4096, size)+1, U))
	}
	if g.spread > 0 {
		q += ceilDiv(h+q, U-1)
	}
	return S, q
}

func (g identity) parityCount(d int64) int64 {
	S, q := g.stripes(d)
	return S * q * g.unit()
}

// A layout is what follows from an identity and the length of the stream.
type layout struct {
	identity
	L, D, n, P int64 // as in the spec
	filled     int64 // data sectors that hold a byte of the stream
	total      int64 // sectors
}

func (g identity) layout(L int64) layout {
	l := layout{identity: g, L: L, P: g.parityCount(g.span), filled: ceilDiv(L, int64(g.shape.payload()))}
	l.D = ceilDiv(l.filled, g.unit()) * g.unit()
	l.n = max(ceilDiv(l.D, g.span)-1, 1)
	l.total = l.D + (l.n-1)*l.P + g.parityCount(l.dataCount(l.n-1))
	return l
}

func (l layout) dataCount(k int64) int64 {
	if k < l.n-1 {
		return l.span
	}
	return l.D - k*l.span
}

func (l layout) dataPosition(i int64) int64 { return i + max(i/l.span-1, 0)*l.P }

// dataIndex tells which data sector stands at a position, if any.
func (l layout) dataIndex(position int64) (i int64, ok bool) {
	i = position - max((position-l.span)/(l.span+l.P), 0)*l.P
	return i, i < l.D && l.dataPosition(i) == position
}

func (l layout) parityPosition(k, j int64) int64 {
	if k < l.n-1 {
		return (k+2)*l.span + k*l.P + j
	}
	return l.D + (l.n-1)*l.P + j
}

// fits tells whether the position and length field of s agree with l.
func (l layout) fits(s sector) bool {
	if s.position < l.dataPosition(l.filled-1) {
		return s.length == 0
	}
	return s.length == l.L && s.position < l.total
}

// deal gives the stripe of a span's sector t. A stripe's places rise with t.
func (l layout) deal(t, S int64) int64 {
	u := t / l.unit()
	rotation := xxhash.Sum64(le.AppendUint64(nil, uint64(u/S))) % uint64(S)
	return (u + int64(rotation)) % S
}

// A stripe has the payloads of its sectors by place, and nil for the lost ones.
type stripe struct{ data, parity [][]byte }

// stripesOf deals the payloads, which are given by position, to the stripes of span k.
func (l layout) stripesOf(k int64, payloads map[int64][]byte) []stripe {
	d := l.dataCount(k)
	S, _ := l.stripes(d)
	stripes := make([]stripe, S)
	for t := range d {
		s := &stripes[l.deal(t, S)]
		s.data = append(s.data, payloads[l.dataPosition(k*l.span+t)])
	}
	for t := range l.parityCount(d) {
		s := &stripes[l.deal(t, S)]
		s.parity = append(s.parity, payloads[l.parityPosition(k, t)])
	}
	return stripes
}

// canRebuild tells whether no stripe has lost more sectors than it has parity.
func (l layout) canRebuild(payloads map[int64][]byte) bool {
	// From here on, the work is bounded by the sectors that are really there.
	if int64(len(payloads)) < l.D {
		return false
	}
	for k := range l.n {
		for _, s := range l.stripesOf(k, payloads) {
			if !s.canRebuild() {
				return false
			}
		}
	}
	return true
}

func (s stripe) canRebuild() bool {
	left := slices.DeleteFunc(slices.Concat(s.data, s.parity), func(b []byte) bool { return b == nil })
	return len(left) >= len(s.data)
}

// assemble returns the stream of an archive, up to the first span that cannot be rebuilt.
func (l layout) assemble(payloads map[int64][]byte) (stream []byte) {
	for k := int64(0); k < l.n && l.dataCount(k) <= int64(len(payloads)); k++ {
		stripes := l.stripesOf(k, payloads)
		for _, s := range stripes {
			if !s.canRebuild() {
				return stream
			}
			rebuild(s.data, s.parity)
		}
		S := int64(len(stripes))
		for t := range l.dataCount(k) {
			place := t/l.unit()/S*l.unit() + t%l.unit()
			stream = append(stream, stripes[l.deal(t, S)].data[place]...)
		}
	}
	return stream[:min(l.L, int64(len(stream)))]
}
