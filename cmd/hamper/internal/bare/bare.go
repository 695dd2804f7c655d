// Package bare implements the commands encode and decode, which run one codec
// without an archive around it.
package bare

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/urfave/cli/v2"
	"golang.org/x/term"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/codecflags"
	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/lzw"
	"github.com/hamper-archive/hamper/format/quote"
)

const aboutStreams = `A bare stream has no protection and does not record its options: give decode
the flags that encode had. zstd, deflate and lzw are the streams that other
programs read. lzw defaults here to 12 bits, LSB first, 8 literal bits, clear
and stop codes and no early change; --flavor sets a file format's choices.

`

// Commands returns encode and decode.
func Commands() []*cli.Command {
	return []*cli.Command{{
		Name:      "encode",
		Usage:     "compress to a bare codec stream on standard output",
		ArgsUsage: "[FILE]",
		Description: aboutStreams + `   hamper encode --codec lzw < data > data.lzw
   hamper encode --flavor gif --literal-bits 4 < pixels > pixels.lzw`,
		Flags: append(codecflags.Flags(), &cli.BoolFlag{
			Name: "force", Aliases: []string{"f"}, Usage: "write even to a terminal", DisableDefaultText: true,
		}),
		Action: encode,
	}, {
		Name:      "decode",
		Usage:     "decompress a bare codec stream to standard output",
		ArgsUsage: "[FILE]",
		Description: aboutStreams + `   hamper decode --codec lzw < data.lzw > data
   hamper decode --flavor tiff strip.lzw > pixels`,
		Flags:  codecflags.Flags(),
		Action: decode,
	}}
}

// A stream is one way to lay out compressed data, with its options chosen.
type stream interface {
	encode(w io.Writer, r io.Reader) error
	decode(w io.Writer, r *bufio.Reader) error
}

func encode(c *cli.Context) error {
	return run(c, func(s stream, r io.Reader) error {
		if f, ok := c.App.Writer.(*os.File); ok && term.IsTerminal(int(f.Fd())) && !c.Bool("force") {
			return errors.New("compressed data is not written to a terminal; redirect the output, or use -f")
		}
		return s.encode(c.App.Writer, r)
	})
}

func decode(c *cli.Context) error {
	return run(c, func(s stream, r io.Reader) error {
		err := s.decode(c.App.Writer, bufio.NewReaderSize(r, 64<<10))
		switch {
		case errors.Is(err, lzw.ErrNoStopCode):
			fmt.Fprintf(c.App.ErrWriter, "%s: warning: %v; it may have been cut short\n", c.App.Name, err)
			return nil
		case errors.Is(err, codecs.ErrCorrupt):
			return fmt.Errorf("%w; check that the codec flags are those it was written with", err)
		}
		return err
	})
}

// run calls work with the stream that the flags choose and the input.
func run(c *cli.Context, work func(stream, io.Reader) error) error {
	if c.NArg() > 1 {
		return cli.Exit(c.Command.Name+" takes one file at most, and writes to standard output", 2)
	}
	o, err := codecflags.Options(c)
	if err != nil {
		return err
	}
	s, err := choose(o)
	if err != nil {
		return err
	}
	in, label := c.App.Reader, "standard input"
	if name := c.Args().First(); c.NArg() == 1 && name != "-" {
		f, err := os.Open(name)
		if err != nil {
			return err
		}
		defer f.Close()
		in, label = f, quote.Path(name)
	}
	err = work(s, contextReader{c.Context, in})
	if errors.Is(err, codecs.ErrCorrupt) || errors.Is(err, codecs.ErrAlphabet) {
		return fmt.Errorf("%s: %w", label, err)
	}
	return err
}

func choose(o codecs.Options) (stream, error) {
	switch cmp.Or(o.Codec, "zstd") {
	case "lzw":
		return newLZW(o)
	case "zstd":
		return newZstd(o)
	case "deflate":
		return newDeflate(o)
	}
	return newFramed(o)
}

// A contextReader fails once its context is done.
type contextReader struct {
	ctx context.Context
	r   io.Reader
}

func (c contextReader) Read(p []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.r.Read(p)
}
