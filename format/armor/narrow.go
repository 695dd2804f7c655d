package armor

import "bytes"

// A narrower turns UTF-16 of either byte order into 8-bit text by dropping the
// high bytes, and passes other text through. Unlike a real decoder it needs no
// byte-order mark, finds its footing again after a lost byte, and copes with
// one encoding appended to another. Only ASCII has to survive.
type narrower struct {
	wide bool // within UTF-16
	high bool // if wide, the next byte is a high one
}

// narrowAhead is how far a narrower looks past a byte.
const narrowAhead = 4

// narrow appends the narrowed src to dst and returns the part of src that
// needs more input, which is none at the end.
func (n *narrower) narrow(dst, src []byte, atEnd bool) (out, rest []byte) {
	limit := len(src)
	if !atEnd {
		limit = max(0, limit-narrowAhead)
	}
	zero := func(i int) bool { return i >= len(src) || src[i] == 0 }
	for i := 0; i < limit; {
		switch {
		case n.wide && !n.high:
			dst, n.high = append(dst, src[i]), true
			i++
		case n.wide && (zero(i) || zero(i+2) || zero(i+4) && !zero(i+1) && !zero(i+3)):
			n.high = false
			i++
		case zero(i) && !zero(i+1) && zero(i+2) && !zero(i+3) && zero(i+4):
			n.wide, n.high = true, true
		default:
			n.wide = false
			run := 1 + bytes.IndexByte(src[i+1:limit], 0)
			if run == 0 {
				run = limit - i
			}
			dst = append(dst, src[i:i+run]...)
			i += run
		}
	}
	return dst, src[limit:]
}
