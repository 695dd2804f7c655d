// Package escape keeps names, which may be any bytes, from acting on a
// terminal or being lost in JSON.
package escape

import (
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/hamper-archive/hamper/format/quote"
)

// Name escapes backslashes, unprintable characters and bytes that are not
// UTF-8 in the manner of C, so that different names never look the same.
//
// On Windows, where backslashes separate the elements of a path, a name stays as
// it is. One that has anything else to escape, or a quotation mark, which no
// path there has, is escaped in full and put in quotation marks.
func Name(s string) string {
	switch {
	case filepath.Separator != '\\':
		return Text(strings.ReplaceAll(s, `\`, `\\`))
	case quote.IsPlain(s):
		return s
	}
	return strconv.QuoteToGraphic(s)
}

// Text is like [Name] but leaves backslashes alone. It is for messages, whose
// names may have been quoted already.
func Text(s string) string {
	if !strings.ContainsFunc(s, func(r rune) bool { return r == utf8.RuneError || !strconv.IsGraphic(r) }) {
		return s
	}
	var b strings.Builder
	for s != "" {
		r, n := utf8.DecodeRuneInString(s)
		if (r == utf8.RuneError && n == 1) || !strconv.IsGraphic(r) {
			quoted := strconv.Quote(s[:n])
			b.WriteString(quoted[1 : len(quoted)-1])
		} else {
			b.WriteString(s[:n])
		}
		s = s[n:]
	}
	return b.String()
}

// JSON is a string that is marshaled with its unprintable characters escaped.
// Bytes that are not UTF-8 become U+FFFD: send [Raw] along with it.
type JSON string

// MarshalJSON implements [encoding/json.Marshaler].
func (s JSON) MarshalJSON() ([]byte, error) {
	out := append(make([]byte, 0, len(s)+2), '"')
	for _, r := range string(s) {
		switch {
		case r == '"' || r == '\\':
			out = append(out, '\\', byte(r))
		case strconv.IsGraphic(r):
			out = utf8.AppendRune(out, r)
		default:
			for _, unit := range utf16.AppendRune(nil, r) {
				out = fmt.Appendf(out, `\u%04x`, unit)
			}
		}
	}
	return append(out, '"'), nil
}

// Raw returns the bytes of s if a JSON string cannot hold them, and else nil.
func Raw(s string) []byte {
	if utf8.ValidString(s) {
		return nil
	}
	return []byte(s)
}
