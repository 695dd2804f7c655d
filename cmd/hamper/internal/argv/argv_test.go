package argv

import (
	"slices"
	"strings"
	"testing"

	"github.com/urfave/cli/v2"
)

func testFlags() []cli.Flag {
	return []cli.Flag{
		&cli.BoolFlag{Name: "decompress", Aliases: []string{"d", "uncompress"}},
		&cli.BoolFlag{Name: "stdout", Aliases: []string{"c"}},
		&cli.BoolFlag{Name: "verbose", Aliases: []string{"v"}},
		&cli.BoolFlag{Name: "verify"},
		&cli.StringFlag{Name: "output", Aliases: []string{"o"}},
		&cli.IntFlag{Name: "threads", Aliases: []string{"T"}},
		&cli.IntFlag{Name: LevelFlag},
	}
}

func TestNormalize(t *testing.T) {
	for line, want := range map[string]string{
		"":                              "--",
		"-dc a":                         "--decompress --stdout -- a",
		"-9v a - -T2":                   "--level=9 --verbose --threads=2 -- a -",
		"-co- a":                        "--stdout --output=- -- a",
		"-vo -d a":                      "--verbose --output=-d -- a",
		"-o -- a":                       "--output=-- -- a",
		"a -- -v --":                    "-- a -v --",
		"--uncompress --out=a=b":        "--decompress --output=a=b --",
		"--stdout=true --verbose=false": "--stdout --verbose=false --",
		"--fast --best":                 "--level=1 --level=9 --",
	} {
		got, _, err := Normalize(strings.Fields(line), testFlags(), nil)
		if err != nil || strings.Join(got, " ") != want {
			t.Errorf("%q: got %q, %v; want %q", line, got, err, want)
		}
	}
}

func TestNormalizeRefuses(t *testing.T) {
	for line, want := range map[string]string{
		"-x":          "unknown flag -x",
		"-verbose":    "did you mean --verbose?",
		"--verbsoe":   "did you mean --verbose?",
		"--ver":       "--verbose or --verify",
		"a -o":        "-o needs a value",
		"--output=":   "empty value",
		"--stdout=no": "takes no value",
		"-19":         "no level -19",
		"-0":          "no level -0",
		"--=":         "unknown flag",
	} {
		if _, _, err := Normalize(strings.Fields(line), testFlags(), nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", line, err, want)
		}
	}
}

func TestFirstOperand(t *testing.T) {
	for line, want := range map[string]int{"pack": 0, "-v pack": 1, "-o pack a": 2, "-- pack": -1, "-v": -1, "--what pack": 1} {
		if got := FirstOperand(strings.Fields(line), testFlags(), nil); got != want {
			t.Errorf("%q: got %d, want %d", line, got, want)
		}
	}
}

func TestNormalizeKeepsUsedFlagsAndDefaults(t *testing.T) {
	flags := append(testFlags(), &cli.IntFlag{Name: "seed", Value: 1})
	_, needed, err := Normalize([]string{"-9c"}, flags, nil)
	if want := []cli.Flag{flags[1], flags[6], flags[7]}; err != nil || !slices.Equal(needed, want) {
		t.Errorf("got %v, %v", needed, err)
	}
}

func TestReleasedAbbreviationsKeepTheirMeaning(t *testing.T) {
	flags := []cli.Flag{
		&cli.BoolFlag{Name: "recursive"}, &cli.StringFlag{Name: "id"},
		&cli.StringFlag{Name: "recipient"}, &cli.StringFlag{Name: "identity", Aliases: []string{"i"}},
	}
	got, _, err := Normalize(strings.Fields("--rec --i 1 --id 2 -i 3 --ide 4 --reci 5"), flags, []string{"recursive", "id"})
	if want := "--recursive --id=1 --id=2 --identity=3 --identity=4 --recipient=5 --"; err != nil || strings.Join(got, " ") != want {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestContext(t *testing.T) {
	flags := append(testFlags(), &cli.GenericFlag{Name: "exclude", Value: new(List)})
	args, needed, err := Normalize([]string{"--exclude", "*.{a,b}", "-dT2", "x", "--exclude= \xff ", "--", "-c"}, flags, nil)
	if err != nil {
		t.Fatal(err)
	}
	c, err := Context("hamper", args, needed)
	if err != nil {
		t.Fatal(err)
	}
	if !c.Bool("decompress") || !c.IsSet("exclude") || c.IsSet("stdout") || c.Int("threads") != 2 || !slices.Equal(c.Args().Slice(), []string{"x", "-c"}) {
		t.Errorf("got the flags %q and the operands %q", c.FlagNames(), c.Args().Slice())
	}
	if got, want := Values(c, "exclude"), []string{"*.{a,b}", " \xff "}; !slices.Equal(got, want) || Values(c, "other") != nil {
		t.Errorf("got %q, want %q", got, want)
	}
}
