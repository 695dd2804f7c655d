package lzwhuffman

import (
	"fmt"

	"github.com/hamper-archive/hamper/codecs/internal/lzwdict"
)

// A decoder turns symbols and places into codes, and expands them in batches.
type decoder struct {
	table lzwdict.Expander
	tiers tiers
	batch [1024]uint16
}

func (d *decoder) decode(dst, symbols []byte, places *bitReader, l lzwdict.Layout) error {
	d.table.Reset(l)
	d.tiers.reset(l)
	n := 0
	for i := 0; i < len(symbols); {
		if symbols[i] == clearSymbol {
			if i == 0 || i == len(symbols)-1 || symbols[i-1] == clearSymbol {
				return corrupt("a clear symbol does not stand between two codes")
			}
			d.table.Clear()
			d.tiers.clear()
			i++
			continue
		}
		codes := d.codes(symbols[i:], places)
		switch {
		case len(codes) == 0:
			return corrupt(fmt.Sprintf("tier %d has no codes", symbols[i]))
		case places.overrun():
			return corrupt("the places are cut short")
		}
		// Every member of a tier is a valid code, so only the room can run out.
		bytes, used := d.table.Expand(dst[n:], codes)
		if used < len(codes) {
			return corrupt(fmt.Sprintf("the codes stand for more than the block's %d bytes", len(dst)))
		}
		n, i = n+bytes, i+used
	}
	switch {
	case n < len(dst):
		return corrupt(fmt.Sprintf("the codes end after %d of %d bytes", n, len(dst)))
	case !places.onlyPadding():
		return corrupt("more than zero padding follows the last place")
	}
	return nil
}

// codes returns a batch of codes. It stops before a symbol that is not a tier
// with members.
func (d *decoder) codes(symbols []byte, places *bitReader) []uint16 {
	t := &d.tiers
	symbols = symbols[:min(len(symbols), len(d.batch))]
	for i, tier := range symbols {
		if tier >= tierCount || len(t.lists[tier]) == 0 {
			return d.batch[:i]
		}
		place := places.place(uint(len(t.lists[tier])))
		d.batch[i] = t.lists[tier][place].code
		t.use(tier, int(place))
		t.grow()
	}
	return d.batch[:len(symbols)]
}
