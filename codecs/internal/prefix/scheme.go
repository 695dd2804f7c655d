package prefix

import (
	"cmp"
	"errors"
	"fmt"
	"math/bits"

	"github.com/hamper-archive/hamper/codecs"
)

const (
	defaultGroup = 2
	maxGroup     = 255
)

// A Scheme is a static prefix codec. Its methods are those of
// [codecs.PrefixCodec].
type Scheme struct {
	ID      codecs.ID
	Name    string
	Grouped bool // it takes the group option
	// Build returns a complete prefix code within p.MaxWidth bits. There are
	// 1 to 1<<p.MaxWidth leaves, sorted as by [SortLeaves].
	Build func(leaves []Leaf, p codecs.Params) ([]codecs.Codeword, error)
}

// Resolve checks the options and fills in the defaults.
func (s Scheme) Resolve(o codecs.Options) (codecs.Params, error) {
	allowed := []string{"order", "code-width", "table"}
	if s.Grouped {
		allowed = append(allowed, "group")
	}
	if err := o.Only(s.Name, allowed...); err != nil {
		return codecs.Params{}, err
	}
	var fault string
	switch {
	case o.Order > codecs.MSB:
		fault = "--order is lsb or msb"
	case o.CodeWidth < 0 || o.CodeWidth > MaxWidth:
		fault = fmt.Sprintf("--code-width is 1 to %d, not %d", MaxWidth, o.CodeWidth)
	case o.Group < 0 || o.Group > maxGroup:
		fault = fmt.Sprintf("--group is 1 to %d, not %d", maxGroup, o.Group)
	case o.Table > codecs.English:
		fault = "the only fixed --table is english"
	case o.Table != 0 && o.Group != 0:
		fault = "--group does not apply to a fixed --table"
	case o.Table != 0 && o.CodeWidth != 0 && o.CodeWidth < englishWidth:
		fault = fmt.Sprintf("--table english needs a --code-width of at least %d", englishWidth)
	}
	if fault != "" {
		return codecs.Params{}, fmt.Errorf("%w: %s: %s", codecs.ErrOption, s.Name, fault)
	}
	p := codecs.Params{
		Codec:    s.ID,
		Order:    cmp.Or(o.Order, codecs.LSB),
		MaxWidth: uint8(cmp.Or(o.CodeWidth, fastWidth)),
		Preset:   o.Table,
	}
	if p.Preset != 0 {
		p.MaxWidth = englishWidth
	} else if s.Grouped {
		p.Group = uint8(cmp.Or(o.Group, defaultGroup))
	}
	return p, nil
}

// check refuses parameters that Resolve cannot have returned.
func (s Scheme) check(p codecs.Params, class error) error {
	want, err := s.Resolve(codecs.Options{
		Order: p.Order, CodeWidth: int(p.MaxWidth), Group: int(p.Group), Table: p.Preset,
	})
	if err != nil || p != want {
		return fmt.Errorf("%s: %w: invalid parameters %+v", s.Name, class, p)
	}
	return nil
}

// Code builds the code for the given counts.
func (s Scheme) Code(counts *[256]uint64, p codecs.Params) ([]codecs.Codeword, error) {
	if err := s.check(p, codecs.ErrOption); err != nil {
		return nil, err
	}
	if p.Preset != 0 {
		return english(), nil
	}
	leaves := make([]Leaf, 0, 256)
	for symbol, count := range counts {
		if count > 0 {
			leaves = append(leaves, Leaf{Symbol: byte(symbol), Weight: count})
		}
	}
	if len(leaves) == 0 {
		return nil, nil
	}
	if err := s.Fit(len(leaves), len(leaves), p); err != nil {
		return nil, err
	}
	SortLeaves(leaves)
	words, err := s.Build(leaves, p)
	if err != nil {
		return nil, err
	}
	return newCode(words)
}

// Fit returns an error if the width limit does not leave the number of slots
// that the input's distinct symbols need.
func (s Scheme) Fit(symbols, slots int, p codecs.Params) error {
	if need := bits.Len(uint(slots - 1)); need > int(p.MaxWidth) {
		return fmt.Errorf("%s: %w: %d different bytes need a --code-width of at least %d, not %d",
			s.Name, codecs.ErrAlphabet, symbols, need, p.MaxWidth)
	}
	return nil
}

// Encode compresses src.
func (s Scheme) Encode(buf, src []byte, p codecs.Params) (codecs.Block, error) {
	counts := histogram(src)
	words, err := s.Code(&counts, p)
	if err != nil {
		return codecs.Block{}, err
	}
	b := codecs.Block{Params: p, Data: buf[:0]}
	if len(src) == 0 {
		return b, nil
	}
	c := code(words)
	if p.Preset == 0 {
		b.Table = c.table()
	}
	b.Data = c.encode(b.Data, src, &counts, p.Order)
	return b, nil
}

// Decode fills dst from b.
func (s Scheme) Decode(dst []byte, b codecs.Block) error {
	if err := s.check(b.Params, codecs.ErrCorrupt); err != nil {
		return err
	}
	if err := decodeBlock(dst, b); err != nil {
		return fmt.Errorf("%s: %w: %w", s.Name, codecs.ErrCorrupt, err)
	}
	return nil
}

func decodeBlock(dst []byte, b codecs.Block) error {
	if len(dst) == 0 {
		if len(b.Table)+len(b.Data) > 0 {
			return errors.New("an empty block has a table or data")
		}
		return nil
	}
	if b.Params.Preset != 0 {
		if len(b.Table) > 0 {
			return errors.New("a block with a fixed table carries another")
		}
		return english().decode(dst, b.Data, b.Params.Order)
	}
	c, err := parseTable(b.Table)
	if err != nil {
		return err
	}
	if c.width() > b.Params.MaxWidth {
		return fmt.Errorf("a codeword of %d bits exceeds the code width of %d", c.width(), b.Params.MaxWidth)
	}
	return c.decode(dst, b.Data, b.Params.Order)
}
