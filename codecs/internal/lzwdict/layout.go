// Package lzwdict is the dictionary half of LZW: it turns bytes into codes and
// codes into bytes. How codes become bits is left to its callers.
package lzwdict

import (
	"fmt"
	"math/bits"

	"github.com/hamper-archive/hamper/codecs"
)

// MaxWidth is the number of bits in the largest code of any variety.
const MaxWidth = 16

// None stands for a code that a variety does not have.
const None = -1

// A Layout is the numbering of one variety's codes: the literals and the
// reserved codes, and above them the table.
type Layout struct {
	Alphabet codecs.Alphabet
	Literal  int // the code of the alphabet's first byte
	Clear    int // the clear code, or None
	Stop     int // the stop code, or None
	First    int // the first code of the table
	Limit    int // one more than the last code of the table

	FirstWidth, MaxWidth uint
	Early                int // 1 if codes widen one code early
}

// NewLayout numbers the codes of p, which must have passed [Check].
func NewLayout(p codecs.Params) Layout {
	l := Layout{
		Alphabet: p.Alphabet, Clear: None, Stop: None,
		Limit: 1 << p.MaxWidth, FirstWidth: uint(p.FirstWidth), MaxWidth: uint(p.MaxWidth),
	}
	if p.StopFirst {
		l.Stop, l.Literal = 0, 1
	}
	l.First = l.Literal + int(p.Alphabet.Size)
	if p.ClearCode {
		l.Clear = l.First
		l.First++
	}
	if p.StopCode && !p.StopFirst {
		l.Stop = l.First
		l.First++
	}
	if p.EarlyChange {
		l.Early = 1
	}
	return l
}

// Width returns the width of the code that follows count data codes since the
// last clear, and how many data codes in a row at least will have that width.
func (l *Layout) Width(count int) (width uint, run int) {
	top := l.First + count - 1 + l.Early
	width = max(l.FirstWidth, uint(bits.Len(uint(top))))
	if width >= l.MaxWidth {
		return l.MaxWidth, 1 << MaxWidth
	}
	return width, 1<<width - top
}

// Advance adds n to a count of data codes. The count stops growing where it no
// longer affects the width, so that it cannot overflow.
func (l *Layout) Advance(count, n int) int { return min(count+n, 1<<MaxWidth) }

// Resolve fills in the defaults, which compress best in general: codes that
// grow to 16 bits, and adaptive clearing. It leaves Params.Codec zero.
func Resolve(o codecs.Options) (codecs.Params, error) {
	p := codecs.Params{
		Order: o.Order, MaxWidth: MaxWidth, EarlyChange: o.EarlyChange,
		ClearCode: !o.NoClearCode, StopCode: !o.NoStopCode, StopFirst: o.StopFirst,
		Clear: o.Clear, Alphabet: o.Alphabet,
	}
	if p.Order == 0 {
		p.Order = codecs.LSB
	}
	if p.Clear == 0 {
		p.Clear = codecs.ClearAdaptive
		if o.NoClearCode {
			p.Clear = codecs.ClearNever
		}
	}
	switch hasAlphabet := o.Alphabet != (codecs.Alphabet{}); {
	case o.LiteralBits == 0 && !hasAlphabet:
		p.Alphabet.Size = 256
	case o.LiteralBits == 0:
	case hasAlphabet:
		return codecs.Params{}, fmt.Errorf("%w: give --literal-bits or --alphabet, not both", codecs.ErrOption)
	case o.LiteralBits < 2 || o.LiteralBits > 8:
		return codecs.Params{}, fmt.Errorf("%w: --literal-bits must be 2 to 8, not %d", codecs.ErrOption, o.LiteralBits)
	default:
		p.Alphabet.Size = 1 << o.LiteralBits
	}
	if err := checkAlphabet(p.Alphabet, codecs.ErrOption); err != nil {
		return codecs.Params{}, err
	}
	least := leastWidth(p)
	if o.CodeWidth != 0 {
		if o.CodeWidth < least || o.CodeWidth > MaxWidth {
			return codecs.Params{}, fmt.Errorf("%w: --code-width must be %d to %d for an alphabet of %d bytes, not %d",
				codecs.ErrOption, least, MaxWidth, p.Alphabet.Size, o.CodeWidth)
		}
		p.MaxWidth = uint8(o.CodeWidth)
	}
	p.FirstWidth = uint8(least)
	if o.FixedWidth {
		p.FirstWidth = p.MaxWidth
	}
	if o.FixedWidth && o.EarlyChange {
		return codecs.Params{}, fmt.Errorf("%w: --early-change does not apply with --fixed-width", codecs.ErrOption)
	}
	return p, Check(p, codecs.ErrOption)
}

// leastWidth is the width that holds the first code of the table.
func leastWidth(p codecs.Params) int { return bits.Len(uint(NewLayout(p).First)) }

// Check returns an error that wraps class unless p is a variety of LZW. It does
// not look at p.Codec.
func Check(p codecs.Params, class error) error {
	if err := checkAlphabet(p.Alphabet, class); err != nil {
		return err
	}
	var fault string
	switch least := leastWidth(p); {
	case p.Level != 0 || p.Group != 0 || p.Preset != 0:
		fault = "LZW has no level, group size or preset table"
	case p.Order != codecs.LSB && p.Order != codecs.MSB:
		fault = fmt.Sprintf("unknown packing order %d", p.Order)
	case p.Clear < codecs.ClearFull || p.Clear > codecs.ClearNever:
		fault = fmt.Sprintf("unknown clearing policy %d", p.Clear)
	case !p.ClearCode && p.Clear != codecs.ClearNever:
		fault = "without a clear code the table can never be cleared"
	case p.StopFirst && !p.StopCode:
		fault = "without a stop code, the stop code cannot come first"
	case int(p.MaxWidth) < least || p.MaxWidth > MaxWidth:
		fault = fmt.Sprintf("the largest code has %d bits, not %d to %d", p.MaxWidth, least, MaxWidth)
	case int(p.FirstWidth) != least && p.FirstWidth != p.MaxWidth:
		fault = fmt.Sprintf("the first code has %d bits, not %d or %d", p.FirstWidth, least, p.MaxWidth)
	default:
		return nil
	}
	return fmt.Errorf("%w: %s", class, fault)
}

func checkAlphabet(a codecs.Alphabet, class error) error {
	if a.Size < 2 || int(a.First)+int(a.Size) > 256 {
		return fmt.Errorf("%w: an LZW alphabet is a range of at least 2 bytes, not %d values from %#02x", class, a.Size, a.First)
	}
	return nil
}
