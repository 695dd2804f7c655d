// Package codecflags defines the command-line flags that choose a codec and
// its variety, and turns them into [codecs.Options].
package codecflags

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/hamper-archive/hamper/codecs"
)

const (
	general = "Codec:"
	lzwOnly = "Codec, LZW only:"
)

// Flags returns a fresh set of the codec flags.
func Flags() []cli.Flag {
	text := func(category, name, usage string) cli.Flag {
		return &cli.StringFlag{Category: category, Name: name, Usage: usage}
	}
	number := func(category, name, usage string) cli.Flag {
		return &cli.IntFlag{Category: category, Name: name, Usage: usage, DefaultText: "the codec's"}
	}
	toggle := func(name, usage string) cli.Flag {
		return &cli.BoolFlag{Category: lzwOnly, Name: name, Usage: usage, DisableDefaultText: true}
	}
	return []cli.Flag{
		text(general, "codec", "compress with `NAME`: zstd (default), store, deflate, huffman, shannon-fano, "+
			"grouped-huffman, fgk, vitter, arithmetic, lzw, lzw-huffman, best for the smallest of those, or mix (smaller still, and slow)"),
		number(general, "level", "effort `N`, from 1 (fast) to 9 (small)"),
		text(general, "order", "pack codes into bytes in `ORDER`: lsb or msb first"),
		number(general, "code-width", "the largest code has `N` bits"),
		number(general, "literal-bits", "every input byte fits in `N` bits"),
		text(general, "alphabet", "every input byte lies in `RANGE`, such as A-Z, 0-9 or 0x20-0x7e"),
		number(general, "group", "grouped-huffman puts `N` symbols in a group"),
		text(general, "table", "use the built-in code table `NAME` (english) and store none"),
		text(lzwOnly, "flavor", "make the choices of `FORMAT`: gif, tiff or pdf"),
		text(lzwOnly, "clear", "empty the table `WHEN`: full, adaptive (when the ratio falls) or never"),
		toggle("fixed-width", "give all codes the largest width"),
		toggle("early-change", "widen codes one code early, as TIFF and PDF do; =false turns that off in a flavor"),
		toggle("no-clear-code", "reserve no code for emptying the table"),
		toggle("no-stop-code", "reserve no code for the end of the stream"),
		toggle("stop-first", "make 0 the stop code, ahead of the literals"),
	}
}

// Options reads the flags of [Flags]. A flavor selects the lzw codec and
// supplies the choices that no other flag makes. Whether an option applies to
// the codec is for the codec to say. Errors wrap [codecs.ErrOption].
func Options(c *cli.Context) (codecs.Options, error) {
	r := reader{c: c}
	o := codecs.Options{
		Codec:       c.String("codec"),
		Level:       r.positive("level"),
		CodeWidth:   r.positive("code-width"),
		LiteralBits: r.positive("literal-bits"),
		Group:       r.positive("group"),
		Order:       codecs.Order(r.choice("order", "lsb", "msb")),
		Clear:       codecs.Clear(r.choice("clear", "full", "adaptive", "never")),
		Table:       codecs.Preset(r.choice("table", "english")),
		Alphabet:    r.alphabet("alphabet"),
		FixedWidth:  c.Bool("fixed-width"),
		EarlyChange: c.Bool("early-change"),
		NoClearCode: c.Bool("no-clear-code"),
		NoStopCode:  c.Bool("no-stop-code"),
		StopFirst:   c.Bool("stop-first"),
	}
	if c.IsSet("codec") && o.Codec == "" {
		r.fail("--codec needs a name")
	}
	r.flavor(&o)
	if r.err != nil {
		return codecs.Options{}, r.err
	}
	return o, nil
}

// A reader parses flag values and keeps the first fault.
type reader struct {
	c   *cli.Context
	err error
}

func (r *reader) fail(message string) {
	if r.err == nil {
		r.err = fmt.Errorf("%w: %s", codecs.ErrOption, message)
	}
}

// positive refuses an explicit zero, which Options would take for "unset".
func (r *reader) positive(name string) int {
	n := r.c.Int(name)
	if r.c.IsSet(name) && n < 1 {
		r.fail(fmt.Sprintf("--%s must be at least 1, not %d", name, n))
	}
	return n
}

// choice returns the value's place among words, from 1, or 0 if it is unset.
func (r *reader) choice(name string, words ...string) int {
	if !r.c.IsSet(name) {
		return 0
	}
	value := r.c.String(name)
	for i, word := range words {
		if strings.EqualFold(value, word) {
			return i + 1
		}
	}
	r.fail(fmt.Sprintf("--%s takes %s, not %q", name, strings.Join(words, " or "), value))
	return 0
}

func (r *reader) alphabet(name string) codecs.Alphabet {
	if !r.c.IsSet(name) {
		return codecs.Alphabet{}
	}
	value := r.c.String(name)
	// Either end may itself be a hyphen, so try every hyphen as the separator.
	for i := range len(value) {
		first, firstOK := parseByte(value[:i])
		last, lastOK := parseByte(value[i+1:])
		if value[i] == '-' && firstOK && lastOK && first <= last {
			return codecs.Alphabet{First: first, Size: uint16(last-first) + 1}
		}
	}
	r.fail(fmt.Sprintf("--%s takes a rising range of characters or hex bytes, such as A-Z or 0x20-0x7e, not %q", name, value))
	return codecs.Alphabet{}
}

// parseByte reads a single character, or a byte written as 0xNN.
func parseByte(s string) (byte, bool) {
	if len(s) == 1 {
		return s[0], true
	}
	digits, isHex := strings.CutPrefix(s, "0x")
	n, err := strconv.ParseUint(digits, 16, 8)
	return byte(n), isHex && err == nil
}

func (r *reader) flavor(o *codecs.Options) {
	const gif = 1
	flavor := r.choice("flavor", "gif", "tiff", "pdf")
	if flavor == 0 {
		return
	}
	if o.Codec != "" && o.Codec != "lzw" {
		r.fail(fmt.Sprintf("--flavor applies to codec lzw only, not to %q", o.Codec))
	}
	o.Codec = "lzw"
	if o.CodeWidth == 0 {
		o.CodeWidth = 12
	}
	if o.Clear == 0 && !o.NoClearCode {
		o.Clear = codecs.ClearFull
	}
	if o.Order == 0 {
		o.Order = codecs.MSB
		if flavor == gif {
			o.Order = codecs.LSB
		}
	}
	if !r.c.IsSet("early-change") {
		o.EarlyChange = flavor != gif
	}
}
