package lzwhuffman

import (
	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/internal/lzwdict"
)

// An encoder turns the codes of a parser, whose sink it is, into symbols and places.
type encoder struct {
	parser  lzwdict.Parser
	tiers   tiers
	seats   [1 << lzwdict.MaxWidth]seat // by code
	symbols []byte
	places  bitWriter
}

// A seat is where a code is among the tiers.
type seat struct {
	tier  uint8
	place uint16
}

func (e *encoder) encode(src []byte, l lzwdict.Layout, p codecs.Params) error {
	e.symbols, e.places = e.symbols[:0], bitWriter{out: e.places.out[:0], msb: p.Order == codecs.MSB}
	e.tiers.reset(l)
	e.seatLiterals()
	e.parser.Reset(l, p.Clear, len(src), e)
	if err := e.parser.Write(src); err != nil {
		return err
	}
	e.parser.Finish()
	return nil
}

func (e *encoder) seatLiterals() {
	for _, m := range e.tiers.literals {
		e.seats[m.code] = seat{place: m.code}
	}
}

func (e *encoder) Codes(codes []uint16, _ uint) {
	t := &e.tiers
	for _, code := range codes {
		s := e.seats[code]
		list := t.lists[s.tier]
		e.symbols = append(e.symbols, s.tier)
		e.places.putPlace(uint(s.place), uint(len(list)))
		if t.use(s.tier, int(s.place)) {
			e.seats[list[s.place].code] = s
			e.seats[code] = seat{s.tier + 1, uint16(len(t.lists[s.tier+1]) - 1)}
		}
		if t.grow() {
			e.seats[uint16(t.next-1)] = seat{place: uint16(len(t.lists[0]) - 1)}
		}
	}
}

func (e *encoder) Clear(uint) {
	e.symbols = append(e.symbols, clearSymbol)
	e.tiers.clear()
	e.seatLiterals()
}
