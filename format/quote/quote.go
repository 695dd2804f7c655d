// Package quote puts paths into messages.
package quote

import (
	"path/filepath"
	"strconv"
	"strings"
)

// Path is [strconv.Quote], except on Windows for a path in which nothing but
// backslashes would be escaped. That is shown as the user would type it.
func Path(path string) string {
	if filepath.Separator == '\\' && IsPlain(path) {
		return `"` + path + `"`
	}
	return strconv.Quote(path)
}

// IsPlain reports whether quoting would escape nothing in path but backslashes.
func IsPlain(path string) bool {
	rest := strings.ReplaceAll(path, `\`, "/")
	return len(strconv.QuoteToGraphic(rest)) == len(rest)+len(`""`)
}
