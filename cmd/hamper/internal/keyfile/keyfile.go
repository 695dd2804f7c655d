// Package keyfile reads passphrases, public keys and private keys as age-keygen,
// ssh-keygen and text editors write them. No error quotes what may be a secret.
package keyfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"
	"unicode"

	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// maxSize has room for more post-quantum recipients than an archive has.
const maxSize = 4 << 20

// readText returns all of r, decoded as its byte-order mark says, with LF for
// every system's line end.
func readText(r io.Reader) (string, error) {
	b, err := io.ReadAll(io.LimitReader(r, maxSize+1))
	if err != nil {
		return "", err
	} else if len(b) > maxSize {
		return "", errors.New("is too large to be a key file")
	}
	decoder := utf16.BOMOverride(transform.Nop)
	if bytes.HasPrefix(b, []byte("\xff\xfe\x00\x00")) || bytes.HasPrefix(b, []byte("\x00\x00\xfe\xff")) {
		decoder = utf32.UTF32(utf32.LittleEndian, utf32.UseBOM).NewDecoder()
	}
	if b, _, err = transform.Bytes(decoder, b); err != nil {
		return "", err
	} else if bytes.IndexByte(b, 0) >= 0 {
		return "", errors.New("is not text, or is UTF-16 without a byte-order mark; save it as UTF-8")
	}
	// DOS ends a file with Ctrl-Z.
	return strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.TrimSuffix(string(b), "\x1a")), nil
}

// keyLines yields the lines that are neither blank nor comments, with their numbers.
func keyLines(text string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		for i, line := range strings.Split(text, "\n") {
			if line = trim(line); line != "" && line[0] != '#' && !yield(i+1, line) {
				return
			}
		}
	}
}

// trim takes off spaces, and the byte-order marks that joined files have inside.
func trim(line string) string {
	return strings.TrimFunc(line, func(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' })
}

func atLine(n int, err error) error { return fmt.Errorf("line %d: %w", n, err) }

// Passphrase returns the first line of r. Spaces in it count, at its ends too.
func Passphrase(r io.Reader) (string, error) {
	text, err := readText(r)
	line, _, _ := strings.Cut(text, "\n")
	switch {
	case err != nil:
		return "", err
	case line == "":
		return "", errors.New("the first line, which must hold the passphrase, is empty")
	case strings.ContainsFunc(line, func(r rune) bool { return r < ' ' && r != '\t' }):
		return "", errors.New("the first line has control characters: a passphrase is a line of text")
	case isPEM(line), strings.HasPrefix(line, "# created: "):
		// The first line of a key file is no secret, or an easy one to guess.
		return "", errors.New("holds a key, not a passphrase; see --identity and --recipient")
	}
	return line, nil
}

func isPEM(text string) bool { return strings.HasPrefix(text, "-----BEGIN ") }
