package main

import (
	"cmp"
	"errors"
	"io/fs"
	"slices"
	"strings"
	"syscall"

	"github.com/urfave/cli/v2"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/escape"
	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/quote"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/pack/foreign"
	"github.com/hamper-archive/hamper/unpack"
)

// The exit statuses.
const (
	exitOK = iota
	exitFailed
	exitUsage
	exitRepairable
	exitLost
)

// worse returns the status that a script most needs to hear of.
func worse(a, b int) int {
	order := []int{exitOK, exitRepairable, exitFailed, exitUsage, exitLost}
	return order[max(slices.Index(order, a), slices.Index(order, b))]
}

func statusOf(err error) int {
	var coder cli.ExitCoder
	switch {
	case err == nil:
		return exitOK
	case errors.Is(err, unpack.ErrLost):
		return exitLost
	case errors.As(err, &coder):
		return coder.ExitCode()
	case errors.Is(err, codecs.ErrOption), errors.Is(err, unpack.ErrPattern):
		return exitUsage
	case errors.Is(err, sector.ErrGeometry) && !errors.Is(err, format.ErrCorrupt) && !errors.Is(err, format.ErrLimit):
		return exitUsage
	}
	return exitFailed
}

func usageError(message string) error { return cli.Exit(message, exitUsage) }

// badValue rewords the complaint of package flag about a number.
func badValue(err error) error {
	return usageError(strings.NewReplacer(
		" for flag -", " for --",
		": parse error", ": not a whole number",
	).Replace(err.Error()))
}

// parts undoes [errors.Join], and leaves errors that word their own causes whole.
func parts(err error) []error {
	joined, ok := err.(interface{ Unwrap() []error })
	if !ok || err.Error() != errors.Join(joined.Unwrap()...).Error() {
		return []error{err}
	}
	var all []error
	for _, part := range joined.Unwrap() {
		all = append(all, parts(part)...)
	}
	return all
}

// describe words an error about the named file: the file, the cause, and what
// to do about it.
func describe(name string, err error) string {
	text := strings.ReplaceAll(err.Error(), "\n", "; ")
	for _, pkg := range []string{"pack: ", "unpack: ", "format: ", "sector: ", "volume: "} {
		text = strings.TrimPrefix(text, pkg)
	}
	summary := errors.Is(err, unpack.ErrIncomplete)
	if summary {
		text, _, _ = strings.Cut(text, " (") // Each entry has had a line of its own.
	}
	if pe, ok := err.(*fs.PathError); ok { //nolint:errorlint // Only a bare one has nothing else to say.
		name, text = cmp.Or(pe.Path, `""`), pe.Err.Error()
	}
	if name != "" && !strings.HasPrefix(text, name+":") && !strings.HasPrefix(text, quote.Path(name)) {
		text = escape.Name(name) + ": " + text
	}
	if hint := hintFor(err); hint != "" && !summary {
		text += "; " + hint
	}
	return text
}

func hintFor(err error) string {
	if window, ok := errors.AsType[*foreign.WindowError](err); ok {
		return windowHint(window)
	}
	for _, h := range []struct {
		cause error
		hint  string
	}{
		{unpack.ErrCollision, "with -f the last of equal names wins; or unpack that member elsewhere"},
		{unpack.ErrUnsafe, "hamper cat can still read a file's contents"},
		{syscall.ENOTEMPTY, "move it away"},
		{fs.ErrExist, "use -f to overwrite it"},
		{syscall.ENOSPC, "free some space, or write to another disk"},
		{syscall.EDQUOT, "free some space, or write to another disk"},
		{syscall.EFBIG, "this file system needs smaller files, such as pack --volume-size makes"},
		{syscall.EMFILE, "raise the limit with ulimit -n"},
		{syscall.EROFS, "write to another place with -o or -C"},
		{format.ErrVersion, "a newer hamper is needed"},
		{format.ErrUnsupported, "a newer hamper may read it"},
		{format.ErrNoKey, "give a private key with -i FILE, or a passphrase with --passphrase-file FILE"},
		{format.ErrNotEncrypted, "if you trust it, read it without a key"},
		{format.ErrNotArchive, "if it is a disk image, try hamper rescue"},
		{codecs.ErrAlphabet, "widen the alphabet or the codes, or choose another --codec"},
		{unpack.ErrNoMatch, "hamper list shows the names"},
		{unpack.ErrTooLarge, "raise --max-size if you trust the archive"},
		{unpack.ErrNameless, "use hamper -d or hamper cat"},
		{unpack.ErrDifferent, "only copies of one and the same archive can be merged"},
	} {
		if errors.Is(err, h.cause) {
			return h.hint
		}
	}
	return ""
}
