package filelist

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/hamper-archive/hamper/format/glob"
	"github.com/hamper-archive/hamper/format/quote"
)

// maxPatterns bounds a list of patterns, in bytes.
const maxPatterns = 64 << 20

// ReadPatterns returns the globs in a list that has one a line, in any encoding
// that [Read] takes. No file can tell which spelling of a line is meant, so the
// result has them all: with and without surrounding blanks and quotes, and in
// both Unicode normal forms. A line that is not UTF-8 stands for its bytes, and
// also for its text in Windows-1252 if the list has the line ends of Windows.
func ReadPatterns(r io.Reader) ([]string, error) {
	data, err := io.ReadAll(io.LimitReader(decode(r, false), maxPatterns+1))
	if err != nil {
		return nil, err
	} else if len(data) > maxPatterns {
		return nil, fmt.Errorf("it is longer than %d MiB: this is not a list of globs", maxPatterns>>20)
	}
	text := string(data)
	windows := strings.Contains(text, "\r\n")
	var patterns []string
	for i, line := range strings.Split(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text), "\n") {
		if strings.Contains(line, "\x00") {
			return nil, fmt.Errorf("line %d has a NUL byte: this is not a list of globs", i+1)
		}
		bare := trim(line)
		if bare == "" {
			continue
		}
		if hasSeparators(line, windows) {
			line, bare = strings.ReplaceAll(line, `\`, "/"), strings.ReplaceAll(bare, `\`, "/")
		}
		if _, err := glob.NewSet(line); err != nil {
			return nil, fmt.Errorf("line %d: %s is not a valid glob", i+1, quote.Path(line))
		}
		plain := unquote(bare)
		if windows {
			plain = fromCodePage(plain)
		}
		spellings := []string{line, bare, unquote(bare), norm.NFC.String(plain), norm.NFD.String(plain)}
		for j, s := range spellings {
			if _, err := glob.NewSet(s); err == nil && !slices.Contains(spellings[:j], s) {
				patterns = append(patterns, s)
			}
		}
	}
	return patterns, nil
}

// hasSeparators reports whether the backslashes in a line divide a path, which
// they do if one of them has nothing to escape. In a list from Windows that
// includes one before * or ?, since no name has those there.
func hasSeparators(line string, windows bool) bool {
	escapable := `[]{}\,!^- "'#`
	if !windows {
		escapable += "*?"
	}
	for i := 0; i < len(line); i++ {
		if line[i] == '\\' {
			if i++; i == len(line) || strings.IndexByte(escapable, line[i]) < 0 {
				return true
			}
		}
	}
	return false
}
