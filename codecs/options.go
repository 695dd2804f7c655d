package codecs

import (
	"fmt"
	"slices"
)

// Options are a user's wishes. A zero field asks for the codec's default.
type Options struct {
	Codec       string // a codec's name, or "best"; the default is "zstd"
	Level       int    // 1 (fast) to 9 (small)
	Order       Order
	CodeWidth   int // bits in the largest code
	FixedWidth  bool
	EarlyChange bool
	LiteralBits int // the alphabet is the bytes below 1<<LiteralBits
	Alphabet    Alphabet
	NoClearCode bool
	NoStopCode  bool
	StopFirst   bool
	Clear       Clear
	Group       int
	Table       Preset
}

// Only returns an error that wraps [ErrOption] if o sets an option other than
// the allowed ones, which go by their flag names ("level", "code-width").
func (o Options) Only(codec string, allowed ...string) error {
	for _, option := range []struct {
		name string
		set  bool
	}{
		{"level", o.Level != 0},
		{"order", o.Order != 0},
		{"code-width", o.CodeWidth != 0},
		{"fixed-width", o.FixedWidth},
		{"early-change", o.EarlyChange},
		{"literal-bits", o.LiteralBits != 0},
		{"alphabet", o.Alphabet != Alphabet{}},
		{"no-clear-code", o.NoClearCode},
		{"no-stop-code", o.NoStopCode},
		{"stop-first", o.StopFirst},
		{"clear", o.Clear != 0},
		{"group", o.Group != 0},
		{"table", o.Table != 0},
	} {
		if option.set && !slices.Contains(allowed, option.name) {
			return fmt.Errorf("%w: --%s does not apply to codec %s", ErrOption, option.name, codec)
		}
	}
	return nil
}
