// Package filelist reads the lists that --files-from and --exclude-from take.
package filelist

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/unicode/norm"
)

// maxName bounds a line, so that a file which is no list is refused early.
const maxName = 1 << 20

// Read returns the names in a list. With null they end in NUL bytes and are
// taken as they are. Otherwise there is one a line, empty lines are skipped,
// and the text may be UTF-16 or UTF-32 and have any system's line ends.
//
// A line for which exists is false is tried again as Windows and editors
// spell paths: see respellings. If that finds nothing, the line is returned
// as it is, for the caller to report.
func Read(r io.Reader, null bool, exists func(string) bool) ([]string, error) {
	scanner := bufio.NewScanner(decode(r, null))
	scanner.Buffer(nil, maxName)
	if null {
		scanner.Split(splitNull)
	}
	var names []string
	for line := 1; scanner.Scan(); line++ {
		name := scanner.Text()
		switch {
		case name == "":
		case null:
			names = append(names, name)
		case strings.Contains(name, "\x00"):
			return nil, fmt.Errorf("line %d has a NUL byte; use --null for the output of find -print0", line)
		case exists(name):
			names = append(names, name)
		default:
			for part := range strings.SplitSeq(name, "\r") {
				if part = resolve(part, exists); part != "" {
					names = append(names, part)
				}
			}
		}
	}
	if errors.Is(scanner.Err(), bufio.ErrTooLong) {
		return nil, errors.New("a name is longer than 1 MiB: this is not a list of names")
	}
	return names, scanner.Err()
}

// resolve returns the spelling of name that exists, or "" for a blank line.
func resolve(name string, exists func(string) bool) string {
	bare := trim(name)
	if bare == "" {
		return ""
	}
	for _, s := range append([]string{name}, respellings(bare)...) {
		if exists(s) {
			return s
		}
	}
	return name
}

// trim takes blanks off a line, and what else is no part of it: joined lists have
// byte-order marks inside, and DOS ends a file with Ctrl-Z.
func trim(line string) string { return strings.TrimSpace(strings.Trim(line, "\ufeff\x1a")) }

func unquote(name string) string {
	if len(name) > 2 && name[0] == '"' && name[len(name)-1] == '"' {
		return name[1 : len(name)-1]
	}
	return name
}

// fromCodePage takes a line that is not UTF-8 for Windows-1252, in which Western
// editions of Windows save text.
func fromCodePage(line string) string {
	if !utf8.ValidString(line) {
		line, _ = charmap.Windows1252.NewDecoder().String(line) // every byte is decoded
	}
	return line
}

// respellings undoes quotes, backslashes, a code page and Unicode normalization in turn.
func respellings(name string) []string {
	unquoted := unquote(name)
	slashed := strings.ReplaceAll(unquoted, `\`, "/")
	text := fromCodePage(slashed)
	return []string{name, unquoted, slashed, norm.NFC.String(text), norm.NFD.String(text)}
}

// decode turns the list into UTF-8 if it is marked as, or plainly is, another
// Unicode encoding. Other bytes pass unchanged, since names need not be text.
func decode(r io.Reader, null bool) io.Reader {
	b := bufio.NewReader(r)
	head, err := b.Peek(512)
	text := io.Reader(b)
	if err != nil && !errors.Is(err, io.EOF) {
		text = io.MultiReader(bytes.NewReader(head), failed{err})
	}
	starts := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	switch {
	case starts("\xef\xbb\xbf"):
		_, _ = io.CopyN(io.Discard, text, 3) // Peek has seen them.
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM).NewDecoder().Reader(text)
	case starts("\xff\xfe"), starts("\xfe\xff"), !null && mostlyZero(head, 1):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Reader(text)
	case !null && mostlyZero(head, 0):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder().Reader(text)
	}
	return text
}

// mostlyZero reports whether head looks like UTF-16 text of several
// characters, one of them a line end or a dot, with its high bytes at high.
func mostlyZero(head []byte, high int) bool {
	zeros, marks := 0, 0
	for i := 0; i+1 < len(head); i += 2 {
		if head[i+high] == 0 {
			zeros++
			if low := head[i+1-high]; low == '\n' || low == '.' {
				marks++
			}
		}
	}
	return marks > 0 && 4*zeros > len(head)
}

// failed is a reader that has already met its error.
type failed struct{ err error }

func (f failed) Read([]byte) (int, error) { return 0, f.err }

func splitNull(data []byte, atEOF bool) (int, []byte, error) {
	if i := bytes.IndexByte(data, 0); i >= 0 {
		return i + 1, data[:i], nil
	}
	if atEOF && len(data) > 0 {
		return len(data), data, nil
	}
	return 0, nil, nil
}
