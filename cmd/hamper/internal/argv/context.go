package argv

import (
	"flag"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
)

// Context parses what [Normalize] returned, for the action of the named command.
// Only a flag's first name gives its value.
//
// It takes the place of [cli.App.Run], whose help pages need text/template. A program
// that can run a template keeps every exported method of every type, which makes
// hamper a fifth larger and slower to start.
func Context(name string, args []string, flags []cli.Flag) (*cli.Context, error) {
	set := flag.NewFlagSet(name, flag.ContinueOnError)
	set.SetOutput(io.Discard)
	set.Usage = func() {}
	for _, f := range flags {
		if err := f.Apply(set); err != nil {
			return nil, err
		}
	}
	if err := set.Parse(args); err != nil {
		return nil, err
	}
	c := cli.NewContext(&cli.App{Name: name, Reader: os.Stdin, Writer: os.Stdout, ErrWriter: os.Stderr}, set, nil)
	c.Command.Name = name
	return c, nil
}

// A List is the value of a [cli.GenericFlag] that may be repeated. It takes each
// value as it is, where a [cli.StringSliceFlag] would cut it at commas.
type List []string

// Set adds a value.
func (l *List) Set(value string) error {
	*l = append(*l, value)
	return nil
}

func (l *List) String() string { return strings.Join(*l, " ") }

// Values returns the [List] of the named flag, or nil if the command has no such flag.
func Values(c *cli.Context, name string) []string {
	if l, ok := c.Generic(name).(*List); ok {
		return slices.Clip(*l)
	}
	return nil
}
