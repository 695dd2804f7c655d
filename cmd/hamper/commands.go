package main

import (
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/analyze"
	"github.com/hamper-archive/hamper/cmd/hamper/internal/bare"
	"github.com/hamper-archive/hamper/cmd/hamper/internal/manual"
	"github.com/hamper-archive/hamper/codecs/registry"
	"github.com/hamper-archive/hamper/format"
)

// rootCommand returns the gzip-like form, with all commands below it.
func rootCommand() *cli.Command {
	root := &cli.Command{
		Name:  "hamper",
		Usage: "pack files into archives that heal themselves",
		UsageText: `hamper [flags] [PATH...]         pack each file or directory to PATH.hamp
hamper -d [flags] [ARCHIVE...]   and back
hamper COMMAND [flags] ...       see hamper help COMMAND`,
		Description: `Without a PATH, or with -, standard input goes to standard output. Inputs are
kept. Flags may be combined (-9kv) and may follow operands; -- ends them.
-1 (--fast) to -9 (--best) set the level. A SIZE is written like 64K or 1.5G.

Examples:
  hamper photos                    make photos.hamp
  hamper -d photos.hamp            unpack it, healing any damage
  hamper -p photos                 encrypt it with a passphrase too
  hamper drill photos.hamp         watch a scratch copy be damaged and heal
  tar -I hamper -cf a.tar.hamp a   use hamper as tar's compressor

Exit status:
  0  every byte is right; damage that was healed is reported
  1  failed or incomplete
  2  wrong usage
  3  verify and -t only: damaged, and fully repairable
  4  data is lost; the rest was saved, and the lost files are named`,
		Flags:  gzipFlags(),
		Action: action(0, many, (*job).gzipForm),
	}
	root.Subcommands = slices.Concat([]*cli.Command{
		packCommand(), unpackCommand(), listCommand(), catCommand(), diffCommand(), mountCommand(), infoCommand(),
		verifyCommand(), repairCommand(), rescueCommand(), drillCommand(), analyze.Command(),
	}, bare.Commands(), manualCommands(root))
	keys, help := keyFlags(), toggle("help", "show this help", "h") // Only one command runs, so they can share these.
	for _, name := range []string{"unpack", "list", "cat", "diff", "mount", "info", "verify", "repair", "rescue", "drill"} {
		if c := root.Command(name); c != nil {
			c.Flags = append(c.Flags, keys...)
		}
	}
	for _, c := range append([]*cli.Command{root}, root.Subcommands...) {
		c.Flags = append(withExcludeFrom(c.Flags), help)
	}
	return root
}

// manualCommands returns the commands that document root.
func manualCommands(root *cli.Command) []*cli.Command {
	return []*cli.Command{{
		Name:      "completion",
		Usage:     "write the completion script for a shell",
		UsageText: "hamper completion bash|zsh|fish",
		Description: `Examples:
  source <(hamper completion bash)
  hamper completion fish > ~/.config/fish/completions/hamper.fish`,
		Action: action(1, 1, func(_ *job, operands []string) error { return printCompletion(root, operands[0]) }),
	}, {
		Name:        "man",
		Usage:       "write the man page",
		UsageText:   "hamper man",
		Description: "Example:\n  hamper man | man -l -",
		Action:      action(0, 0, func(*job, []string) error { return printText(manual.Man(root, version())) }),
	}, {
		Name:      "help",
		Usage:     "show the help of a command",
		UsageText: "hamper help [COMMAND]",
		Action: action(0, 1, func(_ *job, operands []string) error {
			if len(operands) == 0 {
				return printHelp(root)
			} else if c := root.Command(operands[0]); c != nil {
				return printHelp(c)
			}
			return usageError(fmt.Sprintf("there is no command %q", operands[0]))
		}),
	}}
}

func printCompletion(root *cli.Command, shell string) error {
	choices := manual.Choices{
		"--codec":   {"best"},
		"--protect": {"none", "standard", "strong", "extreme"},
		"--format":  {"hamp", "Z"},
		"--order":   {"lsb", "msb"},
		"--clear":   {"full", "adaptive", "never"},
		"--flavor":  {"gif", "tiff", "pdf"},
		"--table":   {"english"},
	}
	for _, c := range registry.All() {
		choices["--codec"] = append(choices["--codec"], c.Name())
	}
	switch shell {
	case "bash":
		return printText(manual.Bash(root, choices))
	case "zsh":
		return printText(manual.Zsh(root, choices))
	case "fish":
		return printText(manual.Fish(root, choices))
	}
	return usageError(fmt.Sprintf("there is completion for bash, zsh and fish, not for %q", shell))
}

func printText(text string) error {
	_, err := os.Stdout.WriteString(text)
	return err
}

func printHelp(c *cli.Command) error { return printText(manual.Help(c)) }

func printVersion() error {
	return printText(fmt.Sprintf("hamper %s (format version %d, %s, %s/%s)\n", version(), format.Version, runtime.Version(), runtime.GOOS, runtime.GOARCH))
}

// release is set by cmd/release, through the linker.
var release string

// version is that of the release, or else the module's, which go build takes
// from the repository.
func version() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}
