// Package analyze is the command that tells which codec suits a file.
package analyze

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/urfave/cli/v2"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/codecflags"
)

const description = `Compresses FILE with every codec, checks that it comes back, and shows the entropy,
each codec's size and speed, and which to choose. FILE may be - for standard input.

Codec flags go to the codec that --codec names, or else to each codec that takes them all.

Examples:
  hamper analyze notes.txt
  hamper analyze --codec shannon-fano --codes --tree code.svg notes.txt
  printf TOBEORNOTTOBEORTOBEORNOT | hamper analyze --trace -`

// Command returns the command "analyze".
func Command() *cli.Command {
	toggle := func(name, usage string, aliases ...string) cli.Flag {
		return &cli.BoolFlag{Name: name, Usage: usage, Aliases: aliases, DisableDefaultText: true}
	}
	return &cli.Command{
		Name:            "analyze",
		Usage:           "tell which codec suits a file, and why",
		ArgsUsage:       "FILE",
		Description:     description,
		HideHelpCommand: true,
		Flags: append([]cli.Flag{
			toggle("json", "print the report as JSON"),
			toggle("codes", "print the code table of huffman, or of the prefix codec that --codec names"),
			&cli.StringFlag{Name: "tree", Usage: "draw that code's tree in `FILE.svg`; - prints it in place of the report", TakesFile: true},
			toggle("trace", fmt.Sprintf("show the steps of lzw on the first %d bytes", traceLimit)),
			toggle("full", fmt.Sprintf("compress all of a large file, instead of a sample of %d MiB", sampleBlocks*blockSize>>20)),
			toggle("force", "overwrite the file that --tree names", "f"),
		}, codecflags.Flags()...),
		Action: run,
	}
}

func run(c *cli.Context) error {
	tree := c.String("tree")
	switch {
	case c.NArg() != 1:
		return cli.Exit("analyze takes one FILE, or - for standard input", 2)
	case c.IsSet("tree") && tree == "":
		return cli.Exit("--tree needs a file name", 2)
	case tree == "-" && (c.Bool("json") || c.Bool("codes") || c.Bool("trace")):
		return cli.Exit("--tree - takes standard output, which --json, --codes and --trace need too", 2)
	}
	options, err := codecflags.Options(c)
	if err != nil {
		return err
	}
	p, err := newPlan(options, c.Bool("codes") || tree != "", c.Bool("trace"))
	if err != nil {
		return err
	}

	name, in, sampledSize := "standard input", c.App.Reader, int64(0)
	var info fs.FileInfo
	if path := c.Args().First(); path != "-" {
		name = printable(path)
		file, err := os.Open(path)
		if err != nil {
			return fileError(path, err)
		}
		defer file.Close()
		in = file
	}
	if file, ok := in.(*os.File); ok {
		if info, err = file.Stat(); err != nil {
			return fileError(file.Name(), err)
		}
		if info.IsDir() {
			return fmt.Errorf("%s is a directory; name a typical file in it, or pipe it through tar", name)
		}
		if info.Mode().IsRegular() && !c.Bool("full") {
			sampledSize = info.Size()
		}
	}
	if err := checkTarget(tree, info, c.Bool("force")); err != nil {
		return err
	}

	r, err := p.analyze(c.Context, in, sampledSize)
	if err != nil {
		return fmt.Errorf("%s: %w", name, withoutPath(err))
	}
	r.File = name
	if tree == "-" {
		_, err := c.App.Writer.Write(drawTree(r))
		return err
	}
	if tree != "" {
		if err := save(tree, drawTree(r), c.Bool("force")); err != nil {
			return fileError(tree, err)
		}
	}
	if !c.Bool("codes") {
		r.Code = nil
	}
	return printReport(c.App.Writer, r, c.Bool("json"))
}

func printReport(w io.Writer, r *report, asJSON bool) error {
	if asJSON {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(r)
	}
	var text bytes.Buffer
	r.writeText(&text)
	_, err := text.WriteTo(w)
	return err
}

// checkTarget refuses, before any work is done, to draw over a file of the user's.
func checkTarget(path string, input fs.FileInfo, force bool) error {
	if path == "" || path == "-" {
		return nil
	}
	existing, err := os.Stat(path)
	switch {
	case err != nil:
		return nil // save reports what is wrong, if anything is
	case input != nil && os.SameFile(input, existing):
		return fmt.Errorf("%s is the input; give --tree another name", printable(path))
	case existing.Mode().IsRegular() && !force:
		return fmt.Errorf("%s exists; -f overwrites it", printable(path))
	}
	return nil
}

func save(path string, data []byte, force bool) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrExist) {
		if info, statErr := os.Stat(path); force || statErr == nil && !info.Mode().IsRegular() {
			return os.WriteFile(path, data, 0o666)
		}
	}
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	if closeErr := file.Close(); err == nil {
		err = closeErr
	}
	if err != nil {
		_ = os.Remove(path)
	}
	return err
}

func fileError(path string, err error) error {
	return fmt.Errorf("%s: %w", printable(path), withoutPath(err))
}

// withoutPath drops the unescaped name from an error of package os.
func withoutPath(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}
