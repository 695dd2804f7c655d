package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/escape"
	"github.com/hamper-archive/hamper/cmd/hamper/internal/units"
	"github.com/hamper-archive/hamper/codecs/lzw"
	"github.com/hamper-archive/hamper/format/quote"
	"github.com/hamper-archive/hamper/pack"
)

// A compressor packs the operands of the gzip-like form.
type compressor struct {
	*job
	options pack.Options
	zWidth  int // the code width for --format Z; 0 for archives
	written int // results so far
}

func (j *job) newCompressor() (c *compressor, err error) {
	c = &compressor{job: j}
	if err := j.forbid("packing; did you mean -d?", "max-size", "max-window", "mapfile", "archive", "retries"); err != nil {
		return nil, err
	}
	switch format := j.flags.String("format"); format {
	case "", "hamp":
		c.options, err = j.packOptions()
		return c, err
	case "Z":
		if c.zWidth = 16; j.flags.IsSet("code-width") {
			c.zWidth = j.flags.Int("code-width")
		}
		if _, err := lzw.NewZWriter(io.Discard, c.zWidth); err != nil {
			return nil, err
		}
		others := []string{"exclude", "identity"}
		for _, f := range archiveFlags() {
			name := f.Names()[0]
			if name != "code-width" && (name != "codec" || j.flags.String(name) != "lzw") {
				others = append(others, name)
			}
		}
		return c, j.forbid("--format Z", others...)
	default:
		return nil, usageError(fmt.Sprintf("--format takes hamp or Z, not %q", format))
	}
}

// wanted reports whether -r takes a file.
func (c *compressor) wanted(path string) bool {
	return cutSuffix(path, c.suffix()) == "" && cutSuffix(unnumbered(path), c.suffix()) == ""
}

func (c *compressor) compress(operand string) error {
	out := output{name: c.chosenOutput(operand), binary: true}
	filter := operand == "-" && out.name == "-" && isShared(os.Stdin)
	c.stderr.Allow(!filter && (operand != "-" || !isTerminal(os.Stdin)))
	if operand == "-" {
		return c.compressBytes(operand, out.within(operand))
	}
	link, err := os.Lstat(operand)
	if err != nil {
		return err
	}
	info, err := os.Stat(operand)
	if err != nil {
		return err
	}
	special := !info.Mode().IsRegular() && !info.IsDir()
	if out.name == "" {
		switch {
		case special:
			return errors.New("is neither a file nor a directory; use -c for its contents, or hamper pack for itself")
		case link.Mode().Type() == fs.ModeSymlink && !c.force && !c.flags.Bool("dereference"):
			return errors.New("is a symbolic link; use -L or -f to pack what it points to, or hamper pack for itself")
		case !info.IsDir() && cutSuffix(operand, c.suffix()) != "" && !c.force:
			return fmt.Errorf("already has the suffix %s; use -d to unpack it, or -f to pack it again", c.suffix())
		}
		name, err := ownName(operand)
		if err != nil {
			return err
		}
		out.name = name + c.suffix()
	}
	if out = out.like(operand); out.attrs != nil && len(c.options.Recipients) > 0 {
		out.attrs.ModTime = time.Time{} // It would show what the archive hides.
	}
	if c.zWidth != 0 && info.IsDir() {
		return errors.New("is a directory, and a .Z file holds one file; use -r, or tar it first")
	} else if special || c.zWidth != 0 || !info.IsDir() && c.flags.Bool("no-name") {
		err = c.compressBytes(operand, out)
	} else {
		err = c.compressPath(operand, out)
	}
	if err != nil || !c.mayRemove(operand, out.name) {
		return err
	}
	if special || isLink(operand) {
		c.note(operand, "kept: --rm removes only files and directories")
		return nil
	}
	if linked := firstLinked(operand, c.treeOptions()); linked != "" {
		return notRemoved("packed", fmt.Errorf("the archive lacks the symbolic link %s, which -L followed", quote.Path(linked)))
	}
	return notRemoved("packed", c.remove(operand, out.name))
}

// isLink reports whether an operand is a symbolic link, even with a final slash.
func isLink(operand string) bool {
	name, _ := ownName(operand) // What has no name is no link.
	info, err := os.Lstat(name)
	return err == nil && info.Mode().Type() == fs.ModeSymlink
}

// compressPath packs a file or a tree under its own name.
func (c *compressor) compressPath(operand string, out output) error {
	if err := distinct(out.name, operand); err != nil {
		return err
	}
	target, err := filepath.EvalSymlinks(operand)
	if err != nil {
		return err
	}
	tree := c.treeOptions()
	if name, err := ownName(operand); err == nil {
		tree.Name = filepath.Base(name)
	}
	add := func(w *pack.Writer) error {
		err := w.AddPath(target, tree)
		if err == nil && w.Stats().Entries == 0 {
			return errors.New("was left out, so no archive was made")
		}
		return err
	}
	stats, err := c.create(out, c.options, filling{operand, treeSize(target), add})
	return c.done(operand, out, stats.Size, stats.Written, err)
}

// compressBytes packs an operand's contents and nothing else about it.
func (c *compressor) compressBytes(operand string, out output) error {
	if err := distinct(out.name, operand); err != nil {
		return err
	}
	in, err := openInput(operand)
	if err != nil {
		return err
	}
	defer in.close()
	if c.zWidth == 0 {
		stats, err := c.create(out, c.options, c.streamFilling(in))
		return cmp.Or(c.done(operand, out, stats.Size, stats.Written, err), checkUnchanged(in))
	}
	if out.name == "-" && c.written > 0 {
		return errors.New(".Z files cannot be concatenated; use cat FILE... | hamper --format Z")
	}
	var size int64
	var written counter
	err = c.write(out, func(w io.Writer) error {
		defer c.bar(label(operand), in.size())()
		z, err := lzw.NewZWriter(io.MultiWriter(w, &written), c.zWidth)
		if err != nil {
			return err
		}
		if size, err = io.CopyBuffer(z, in.stream(c.ctx, c.stderr.Add), make([]byte, 256<<10)); err != nil {
			return err
		}
		return z.Close()
	})
	return cmp.Or(c.done(operand, out, size, int64(written), err), checkUnchanged(in))
}

// checkUnchanged fails if in is a named file that was written to since it was opened.
func checkUnchanged(in *input) error {
	if in.operand == "-" || in.size() < 0 {
		return nil
	}
	now, err := in.file.Stat()
	if err == nil && (now.Size() != in.info.Size() || !now.ModTime().Equal(in.info.ModTime())) {
		return fmt.Errorf("%w; kept as it was read", pack.ErrChanged)
	}
	return err
}

// A counter counts the bytes written to it.
type counter int64

func (c *counter) Write(p []byte) (int, error) {
	*c += counter(len(p))
	return len(p), nil
}

func (c *compressor) done(operand string, out output, size, written int64, err error) error {
	if err == nil {
		c.written++
		c.trace(fmt.Sprintf("%s: %s packed into %s (%s) in %s", escape.Name(label(operand)), units.Size(size), units.Size(written),
			units.Percent(written, size), escape.Name(outputLabel(out.name))))
	}
	return err
}
