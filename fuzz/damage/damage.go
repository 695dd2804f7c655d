// Package damage harms bytes in the ways that storage media do. Every model is
// seeded, so a run repeats.
//
// A step is one of:
//
//	flips=RATE           flip each bit with probability RATE (1e-4)
//	sectors=SIZE:SHARE   zero a random SHARE of the aligned SIZE-byte sectors (4096:0.05)
//	every=SIZE:N         zero every Nth aligned SIZE-byte sector, as a dead flash plane does
//	dense=AT:LEN:RATE    flip bits with probability RATE inside one stretch (40%:32K:1e-2)
//	copy=FROM:AT:LEN     overwrite LEN bytes at AT with those at FROM, as a misdirected write does
//	burst=AT:LEN[:FILL]  overwrite LEN bytes at AT; FILL is zero (the default), ones or noise
//	head=LEN, tail=LEN   cut LEN bytes off that end
//	insert=AT:LEN        insert LEN bytes of noise
//	delete=AT:LEN        remove LEN bytes
//	shuffle=SIZE         cut into SIZE-byte pieces and reorder them
//	pad=LEN              append LEN zero bytes
//
// AT, FROM, LEN and SIZE are bytes (4096, 64K, 4M) or a share of the data as it
// is before the step (5%). A stretch ends where the data does.
package damage

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
)

// ErrStep is wrapped by the error for a step that is unknown or malformed.
var ErrStep = errors.New("damage: bad step")

// Apply returns a copy of data that has gone through the steps in order.
func Apply(data []byte, seed uint64, steps ...string) ([]byte, error) {
	m := medium{slices.Clone(data), newRand(seed)}
	for _, step := range steps {
		kind, spec, _ := strings.Cut(step, "=")
		a := arguments{fields: strings.Split(spec, ":"), total: len(m.data)}
		harm := m.parse(kind, &a)
		if len(a.fields) > 0 {
			a.fail("too many values")
		}
		if a.fault != "" {
			return nil, fmt.Errorf("%w %q: %s", ErrStep, step, a.fault)
		}
		harm()
	}
	return m.data, nil
}

// Stale returns a copy of data in which a random share of the aligned sectors
// hold what old has at the same place, as after writes that never arrived. The
// share is of the sectors that both have. A size below 1 is taken as 1.
func Stale(data, old []byte, seed uint64, size int, share float64) []byte {
	m := medium{slices.Clone(data), newRand(seed)}
	size = max(size, 1)
	for _, i := range m.choose(pieces(min(len(data), len(old)), size), share) {
		copy(m.stretch(i*size, size), old[i*size:])
	}
	return m.data
}

func newRand(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0x68616d706572)) }

type medium struct {
	data []byte
	rng  *rand.Rand
}

// parse reads a step's values and returns the step, to be run if they are sound.
func (m *medium) parse(kind string, a *arguments) func() {
	switch kind {
	case "flips":
		rate := a.share()
		return func() { m.flip(m.data, rate) }
	case "sectors":
		size, share := a.size(), a.share()
		return func() {
			for _, i := range m.choose(pieces(len(m.data), size), share) {
				clear(m.stretch(i*size, size))
			}
		}
	case "every":
		size, period := a.size(), a.count()
		return func() {
			for i := m.rng.IntN(period); i < pieces(len(m.data), size); i += period {
				clear(m.stretch(i*size, size))
			}
		}
	case "dense":
		at, n, rate := a.amount(), a.amount(), a.share()
		return func() { m.flip(m.stretch(at, n), rate) }
	case "copy":
		from, at, n := a.amount(), a.amount(), a.amount()
		return func() { copy(m.stretch(at, n), m.stretch(from, n)) }
	case "burst":
		at, n, fill := a.amount(), a.amount(), m.filler(a)
		return func() { fill(m.stretch(at, n)) }
	case "head":
		n := a.offset()
		return func() { m.data = m.data[n:] }
	case "tail":
		n := a.offset()
		return func() { m.data = m.data[:len(m.data)-n] }
	case "insert":
		at, n := a.offset(), a.amount()
		return func() {
			m.data = slices.Insert(m.data, at, make([]byte, n)...)
			m.noise(m.stretch(at, n))
		}
	case "delete":
		at, n := a.offset(), a.amount()
		return func() { m.data = slices.Delete(m.data, at, at+len(m.stretch(at, n))) }
	case "shuffle":
		size := a.size()
		return func() {
			out := make([]byte, 0, len(m.data))
			for _, i := range m.rng.Perm(pieces(len(m.data), size)) {
				out = append(out, m.stretch(i*size, size)...)
			}
			m.data = out
		}
	case "pad":
		n := a.amount()
		return func() { m.data = append(m.data, make([]byte, n)...) }
	}
	a.fail("no such kind of damage")
	return nil
}

func (m *medium) filler(a *arguments) func([]byte) {
	fill := "zero"
	if len(a.fields) > 0 {
		fill = a.next()
	}
	switch fill {
	case "zero":
		return func(p []byte) { clear(p) }
	case "ones":
		return func(p []byte) {
			for i := range p {
				p[i] = 0xFF
			}
		}
	case "noise":
		return m.noise
	}
	a.fail("the fill must be zero, ones or noise")
	return nil
}

// stretch returns as much of the n bytes at offset at as there is.
func (m *medium) stretch(at, n int) []byte {
	rest := m.data[min(at, len(m.data)):]
	return rest[:min(n, len(rest))]
}

func pieces(total, size int) int { return total/size + min(total%size, 1) }

// choose picks a share of the numbers below n.
func (m *medium) choose(n int, share float64) []int {
	if !(share > 0) {
		return nil
	}
	return m.rng.Perm(n)[:int(math.RoundToEven(float64(n)*min(share, 1)))]
}

// flip jumps from one flipped bit to the next: the gaps are geometric.
func (m *medium) flip(p []byte, rate float64) {
	if rate == 0 {
		return
	}
	scale := -1 / math.Log1p(-rate)
	gap := func() float64 { return math.Floor(m.rng.ExpFloat64() * scale) }
	for at := gap(); at < 8*float64(len(p)); at += 1 + gap() {
		bit := int64(at)
		p[bit>>3] ^= 1 << (bit & 7)
	}
}

func (m *medium) noise(p []byte) {
	var word [8]byte
	for len(p) > 0 {
		binary.LittleEndian.PutUint64(word[:], m.rng.Uint64())
		p = p[copy(p, word[:]):]
	}
}
