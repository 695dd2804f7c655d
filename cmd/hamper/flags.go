package main

import (
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/argv"
	"github.com/hamper-archive/hamper/cmd/hamper/internal/units"
	"github.com/hamper-archive/hamper/format"
)

// toggle defines a flag without a value. In a usage, `WORD` names the value.
func toggle(name, usage string, aliases ...string) *cli.BoolFlag {
	return &cli.BoolFlag{Name: name, Usage: usage, Aliases: aliases}
}

func text(name, usage string, aliases ...string) *cli.StringFlag {
	return &cli.StringFlag{Name: name, Usage: usage, Aliases: aliases}
}

// number defines a flag for a decimal number: 010 is ten.
func number(name, usage string, aliases ...string) *cli.IntFlag {
	return &cli.IntFlag{Name: name, Usage: usage, Aliases: aliases, Base: 10}
}

// The flags that several commands share.

func forceFlag() cli.Flag { return toggle("force", "overwrite files that exist", "f") }
func jsonFlag() cli.Flag  { return toggle("json", "write the result as JSON") }

func quietFlag() cli.Flag {
	return toggle("quiet", "show errors only: no progress, notices or word of healing", "q", "silent")
}

func verboseFlag() cli.Flag { return toggle("verbose", "name each file as it is done", "v") }

func threadsFlag() cli.Flag {
	return number("threads", "work on `N` cores (default: all)", "T")
}

func mapfileFlag() cli.Flag {
	return text("mapfile", "never read what the GNU ddrescue map `FILE` marks as not rescued")
}

func archiveFlag() cli.Flag {
	return text("archive", "read only the archive with this `ID`, where an input holds several")
}

func retriesFlag() cli.Flag {
	return number("retries", "ask `N` more times for an unreadable sector that is needed (default: 2)")
}

func maxSizeFlag() cli.Flag {
	return text("max-size", "stop rather than unpack more than `SIZE` bytes")
}

func excludeFlag() cli.Flag {
	return repeated("exclude", "", "leave out what matches `GLOB`")
}

// size reads a flag that holds a positive size. It is 0 if the flag is unset.
func (j *job) size(flag string) (int64, error) {
	if !j.flags.IsSet(flag) {
		return 0, nil
	}
	n, err := units.ParseSize(j.flags.String(flag))
	if err != nil {
		return 0, usageError(fmt.Sprintf("--%s %q: %v", flag, j.flags.String(flag), err))
	} else if n == 0 {
		return 0, usageError(fmt.Sprintf("--%s must be more than 0", flag))
	}
	return n, nil
}

// id reads a flag that holds an archive's id. It is nil if the flag is unset.
func (j *job) id(flag string) (*format.ID, error) {
	if !j.flags.IsSet(flag) {
		return nil, nil
	}
	id, err := format.ParseID(j.flags.String(flag))
	if err != nil {
		return nil, usageError(fmt.Sprintf("--%s: %v", flag, err))
	}
	return &id, nil
}

// forbid returns a usage error if one of the flags is set, which make no sense
// together with the given choice.
func (j *job) forbid(choice string, flags ...string) error {
	for _, flag := range flags {
		if j.flags.IsSet(flag) {
			return usageError(fmt.Sprintf("--%s cannot be used with %s", flag, choice))
		}
	}
	return nil
}

// repeated returns a flag that may be given several times. Without a category, it
// stands among the general ones.
func repeated(name, category, usage string, aliases ...string) cli.Flag {
	return &cli.GenericFlag{Name: name, Aliases: aliases, Value: new(argv.List), Category: category, Usage: usage + "; may be repeated"}
}

// values reads a flag that may be repeated.
func (j *job) values(name string) []string { return argv.Values(j.flags, name) }
