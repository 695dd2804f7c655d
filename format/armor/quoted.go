package armor

import (
	"bytes"

	"golang.org/x/text/transform"
)

// An unquoter undoes what quoted-printable does to armor. Unlike a real decoder,
// it passes all else through: the text may as well be plain, or damaged.
type unquoter struct {
	column int
	high   uint16 // a bit for each of the latest bytes that is not ASCII, as none is in quoted-printable
}

// softColumn is the least width of a line that an encoder has broken. In a shorter
// one, a last = is padding.
const softColumn = lineWidth + 5

func (u *unquoter) Reset() { *u = unquoter{} }

func (u *unquoter) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		rest := src[read:]
		var text []byte
		n := bytes.IndexByte(rest, '=')
		switch {
		case written == len(dst):
			return written, read, transform.ErrShortDst
		case n != 0:
			if n < 0 {
				n = len(rest)
			}
			n = min(n, len(dst)-written)
			text = rest[:n]
		case len(rest) < 3 && !atEOF:
			return written, read, transform.ErrShortSrc
		default:
			text, n = u.escape(rest)
		}
		if end := bytes.LastIndexByte(rest[:n], '\n'); end >= 0 {
			u.column = -end - 1
		}
		for _, c := range rest[max(n-16, 0):n] {
			u.high = u.high<<1 | uint16(c>>7)
		}
		written, read, u.column = written+copy(dst[written:], text), read+n, u.column+n
	}
	return written, read, nil
}

// escape returns what the n bytes at the start of text, which is an =, stand for.
func (u *unquoter) escape(text []byte) (plain []byte, n int) {
	for _, e := range [...]struct{ quoted, plain string }{
		{"=3D", "="}, {"=0A", "\n"}, {"=0D", "\r"}, {"=20", " "}, {"=09", "\t"}, {"=2D", "-"}, {"=3E", ">"}, {"=\n", ""}, {"=\r\n", ""},
	} {
		if bytes.HasPrefix(text, []byte(e.quoted)) && u.high == 0 && (e.plain != "" || u.column >= softColumn) {
			return []byte(e.plain), len(e.quoted)
		}
	}
	return text[:1], 1
}
