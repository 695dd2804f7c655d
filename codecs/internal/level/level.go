// Package level holds the parameter rules of codecs whose only option is a level.
package level

import (
	"cmp"
	"fmt"

	"github.com/hamper-archive/hamper/codecs"
)

// Max is the highest level.
const Max = 9

// Resolve returns the parameters of c under o, with standard as the default level.
func Resolve(c codecs.Codec, o codecs.Options, standard int) (codecs.Params, error) {
	if err := o.Only(c.Name(), "level"); err != nil {
		return codecs.Params{}, err
	}
	if o.Level < 0 || o.Level > Max {
		return codecs.Params{}, fmt.Errorf("%w: level %d is not between 1 and %d", codecs.ErrOption, o.Level, Max)
	}
	return codecs.Params{Codec: c.ID(), Level: uint8(cmp.Or(o.Level, standard))}, nil
}

// CheckParams refuses parameters that [Resolve] cannot have returned.
func CheckParams(c codecs.Codec, p codecs.Params) error {
	if p != (codecs.Params{Codec: c.ID(), Level: p.Level}) || p.Level < 1 || p.Level > Max {
		return fmt.Errorf("%s: %w: the parameters are not this codec's", c.Name(), codecs.ErrOption)
	}
	return nil
}

// CheckBlock refuses a block that records anything but c and a level.
func CheckBlock(c codecs.Codec, b codecs.Block) error {
	if b.Params != (codecs.Params{Codec: c.ID(), Level: b.Params.Level}) || b.Params.Level > Max || len(b.Table) != 0 {
		return fmt.Errorf("%s: %w: the block has parameters or a code table that the codec does not use", c.Name(), codecs.ErrCorrupt)
	}
	return nil
}
