package armor

import "bytes"

// A narrower turns UTF-16 of either byte order into 8-bit text by dropping the
// high bytes, and passes other text through. Unlike a real decoder it needs no
// byte-order mark, finds its footing again after a lost byte, and copes with
// one encoding appended to another. Only ASCII has to survive.
type narrower struct {
	wide bool // within UTF-16
	high bool // if wide, the next byte is a high one
	lead int  // by how many characters UTF-16 has lately outnumbered 8-bit text
}

// narrowAhead is how far a narrower looks past a byte.
const narrowAhead = 4

// mostLead is how many characters of one encoding it takes to outweigh all of the other before them.
const mostLead = 256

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
		case n.wide && !n.high && zero(i) && n.lead < 0: // Zeros have overwritten 8-bit text, and each stands for a character.
			n.wide = false
		case n.wide && !n.high:
			dst, n.high, n.lead = append(dst, src[i]), true, min(n.lead+1, mostLead)
			i++
		case n.wide && (zero(i) || zero(i+2) || zero(i+4) && !zero(i+1) && !zero(i+3)):
			n.high = false
			i++
		case zero(i) && !zero(i+1) && zero(i+2) && !zero(i+3) && zero(i+4):
			n.wide, n.high = true, true
		default:
			n.wide = false
			run := 1 + bytes.IndexByte(src[i+1:limit], 0)
			switch run {
			case 0:
				run = limit - i
			case 1: // Of many zeros, only the last can start UTF-16.
				run = max(limit-i-len(bytes.TrimLeft(src[i:limit], "\x00"))-1, 1)
			}
			dst, n.lead = append(dst, src[i:i+run]...), max(n.lead-run, -mostLead)
			i += run
		}
	}
	return dst, src[limit:]
}
