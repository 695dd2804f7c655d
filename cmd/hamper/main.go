// Command hamper packs files and directories into archives that heal
// themselves. It is used like gzip, or through commands that resemble tar's:
// see hamper --help.
package main

import (
	"fmt"
	"os"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/argv"
	"github.com/hamper-archive/hamper/cmd/hamper/internal/escape"
)

func main() {
	postponeGC()
	os.Exit(run(os.Args[1:]))
}

// run carries out a command line and returns the exit status.
func run(args []string) int {
	root := rootCommand()
	command, args := choose(root, args)
	err := execute(root, command, args)
	status := statusOf(err)
	if err != nil && err.Error() != "" {
		fmt.Fprintln(os.Stderr, "hamper:", escape.Text(describe("", err)))
	}
	if status == exitUsage && command == root {
		fmt.Fprintln(os.Stderr, "Try 'hamper --help'.")
	} else if status == exitUsage {
		fmt.Fprintf(os.Stderr, "Try 'hamper %s --help'.\n", command.Name)
		if _, err := os.Lstat(command.Name); err == nil {
			fmt.Fprintf(os.Stderr, "If you meant the file of that name, write ./%s.\n", command.Name)
		}
	}
	return status
}

// choose returns the command that the first operand names, and the other
// arguments. Without one, the command line is in the gzip-like form.
func choose(root *cli.Command, args []string) (*cli.Command, []string) {
	flags := slices.Clone(root.Flags)
	for _, c := range root.Subcommands {
		flags = append(flags, c.Flags...)
	}
	if i := argv.FirstOperand(args, flags); i >= 0 {
		if c := root.Command(args[i]); c != nil {
			return c, slices.Concat(args[:i], args[i+1:])
		}
	}
	return root, args
}

// execute runs one command as an application of its own, so that urfave/cli
// never takes an operand for the name of a command.
func execute(root, command *cli.Command, args []string) error {
	args, flags, err := argv.Normalize(args, command.Flags)
	if err != nil {
		return usageError(err.Error())
	}
	switch given := args[:slices.Index(args, "--")]; {
	case slices.Contains(given, "--help"):
		return printHelp(command)
	case slices.Contains(given, "--version") && command == root:
		return printVersion()
	}
	name := root.Name
	if command != root {
		name += " " + command.Name
	}
	app := &cli.App{
		Name:                      name,
		Flags:                     flags,
		Before:                    command.Before,
		Action:                    command.Action,
		HideHelp:                  true,
		DisableSliceFlagSeparator: true,
		ExitErrHandler:            func(*cli.Context, error) {},
		OnUsageError:              func(_ *cli.Context, err error, _ bool) error { return badValue(err) },
	}
	return app.Run(append([]string{name}, args...))
}
