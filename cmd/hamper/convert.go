package main

import (
	"fmt"
	"io"

	"github.com/urfave/cli/v2"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/escape"
	"github.com/hamper-archive/hamper/format/spool"
	"github.com/hamper-archive/hamper/pack"
	"github.com/hamper-archive/hamper/pack/foreign"
)

func maxWindowFlag() cli.Flag {
	return text("max-window", "let zstd and xz data claim up to `SIZE` bytes of memory (default: 128M)")
}

// windowHint says how to decode data that has too large a window.
func windowHint(e *foreign.WindowError) string {
	const most = 1 << 31 // of zstd --long
	if e.Need > most {
		return ""
	}
	return fmt.Sprintf("allow that much memory with --max-window %dM", (e.Need-1)>>20+1)
}

// A conversion is the archive of another program that pack is to read.
type conversion struct {
	flag string // from-tar or from-zip
	in   *input
}

// openConversions opens the files of --from-tar and --from-zip. It reports
// whether all could be; those that it returns must be closed in any case.
func (j *job) openConversions() (all []conversion, ok bool) {
	for _, flag := range []string{"from-tar", "from-zip"} {
		if name := j.flags.String(flag); name != "" {
			in, err := openInput(name)
			if err != nil {
				j.fail(label(name), err)
				return all, false
			}
			all = append(all, conversion{flag, in})
		}
	}
	return all, true
}

func (j *job) convert(w *pack.Writer, c conversion) (err error) {
	if exclude := j.values("exclude"); c.flag == "from-tar" {
		err = w.AddTar(c.in.stream(j.ctx, nil), exclude...)
	} else if size := c.in.size(); size >= 0 {
		err = w.AddZip(io.NewSectionReader(c.in.file, c.in.start, size), size, exclude...)
	} else {
		held := spool.Buffer{Secret: w.Identity() != nil} // since the directory of a zip archive is at its end
		defer held.Close()
		if size, err = io.Copy(&held, c.in.stream(j.ctx, nil)); err == nil {
			err = w.AddZip(&held, size, exclude...)
		}
	}
	if err != nil {
		return fmt.Errorf("from %s: %w", escape.Name(label(c.in.operand)), err)
	}
	return nil
}
