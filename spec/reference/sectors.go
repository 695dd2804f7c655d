package reference

import (
	"fmt"

	"github.com/cespare/xxhash/v2"
)

// An identity is what all sectors of one archive share.
type identity struct {
	id                             [8]byte
	shape                          shape
	spread, permille, span, volume int64
}

type sector struct {
	identity
	at               int // in the input
	position, length int64
	payload          []byte
}

// parseSector reads a valid sector. An error says why it is left out.
func parseSector(b []byte, at int) (sector, error) {
	s := sector{at: at, position: int64(le.Uint64(b[16:]) & (1<<48 - 1)), length: int64(le.Uint64(b[24:]))}
	s.identity = identity{
		id: [8]byte(b[8:]), shape: shape(b[6]), spread: int64(b[7]), permille: int64(le.Uint16(b[22:])),
		span: int64(le.Uint32(b[32:])), volume: int64(le.Uint32(b[36:])),
	}
	s.payload = b[40 : 40+s.shape.payload()]
	switch {
	case b[4] > 1:
		return s, fmt.Errorf("%w: sector of version %d", ErrVersion, b[4])
	case b[4] == 0:
		return s, corrupt("sector of version 0")
	case b[5] != 0:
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

// acceptLength returns the layout for the length that most sectors give.
func acceptLength(sectors []sector) (l layout, ok bool) {
	votes := map[int64]int{}
	for _, s := range sectors {
		if s.length == 0 {
			continue
		}
		if own := s.layout(s.length); own.fits(s) {
			if votes[s.length]++; votes[s.length] > votes[l.L] {
				l = own
			}
		}
	}
	return l, l.L > 0
}

// assemble returns the stream that the sectors of one archive carry.
func assemble(sectors []sector) ([]byte, error) {
	l, ok := acceptLength(sectors)
	if !ok {
		return nil, lost("no sector gives the length")
	}
	payloads := map[int64][]byte{}
	for _, s := range sectors {
		if l.fits(s) && payloads[s.position] == nil {
			payloads[s.position] = s.payload
		}
	}
	// From here on, the work is bounded by the sectors that are really there.
	if int64(len(payloads)) < l.D {
		return nil, lost("too few sectors")
	}

	var stream []byte
	for k := range l.n {
		d := l.dataCount(k)
		S, _ := l.stripes(d)
		data, parity := make([][][]byte, S), make([][][]byte, S)
		for t := range d {
			stripe := l.deal(t, S)
			data[stripe] = append(data[stripe], payloads[l.dataPosition(k*l.span+t)])
		}
		for t := range l.parityCount(d) {
			stripe := l.deal(t, S)
			parity[stripe] = append(parity[stripe], payloads[l.parityPosition(k, t)])
		}
		for stripe := range S {
			if !rebuild(data[stripe], parity[stripe]) {
				return nil, lost("a stripe has lost more sectors than it has parity")
			}
		}
		for t := range d {
			place := t/l.unit()/S*l.unit() + t%l.unit()
			stream = append(stream, data[l.deal(t, S)][place]...)
		}
	}
	return stream[:l.L], nil
}
