package codecflags

import (
	"errors"
	"strings"
	"testing"

	"github.com/urfave/cli/v2"

	"github.com/hamper-archive/hamper/codecs"
)

func parse(line string) (o codecs.Options, err error) {
	app := cli.App{Flags: Flags(), Action: func(c *cli.Context) (err error) {
		o, err = Options(c)
		return err
	}}
	err = app.Run(strings.Fields("hamper " + line))
	return o, err
}

func TestOptions(t *testing.T) {
	for line, want := range map[string]codecs.Options{
		"":                                      {},
		"--level 9 --group 3 --table english":   {Level: 9, Group: 3, Table: codecs.English},
		"--order msb --clear never":             {Order: codecs.MSB, Clear: codecs.ClearNever},
		"--order lsb --clear adaptive":          {Order: codecs.LSB, Clear: codecs.ClearAdaptive},
		"--alphabet A-Z --stop-first":           {Alphabet: codecs.Alphabet{First: 'A', Size: 26}, StopFirst: true},
		"--alphabet 0x00-0xff":                  {Alphabet: codecs.Alphabet{Size: 256}},
		"--alphabet=--9":                        {Alphabet: codecs.Alphabet{First: '-', Size: 13}},
		"--fixed-width --no-stop-code":          {FixedWidth: true, NoStopCode: true},
		"--flavor gif --literal-bits 4":         {Codec: "lzw", Order: codecs.LSB, CodeWidth: 12, Clear: codecs.ClearFull, LiteralBits: 4},
		"--flavor tiff":                         {Codec: "lzw", Order: codecs.MSB, CodeWidth: 12, Clear: codecs.ClearFull, EarlyChange: true},
		"--flavor pdf --early-change=false":     {Codec: "lzw", Order: codecs.MSB, CodeWidth: 12, Clear: codecs.ClearFull},
		"--codec lzw --no-clear-code --level 2": {Codec: "lzw", NoClearCode: true, Level: 2},
	} {
		if got, err := parse(line); err != nil || got != want {
			t.Errorf("%q: got %+v, %v; want %+v", line, got, err, want)
		}
	}
}

func TestBadValues(t *testing.T) {
	for _, line := range []string{
		"--level 0", "--code-width -1", "--order up", "--clear often", "--table french", "--codec=",
		"--alphabet Z-A", "--alphabet 10-20", "--alphabet=", "--flavor png", "--flavor gif --codec zstd",
	} {
		if _, err := parse(line); !errors.Is(err, codecs.ErrOption) {
			t.Errorf("%q: got %v, want ErrOption", line, err)
		}
	}
}
