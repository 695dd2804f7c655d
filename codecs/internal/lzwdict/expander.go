package lzwdict

import "encoding/binary"

// MaxString is more than the length of any string in a table.
const MaxString = 1 << MaxWidth

// An Expander is the decoder's table. It keeps each string as a chain of
// 8-byte pieces, so most codes cost one load and one store, and no earlier
// output has to be kept.
type Expander struct {
	// By code. The tail is the last 1 to 8 bytes of the string, the first of
	// them lowest; the link is the code of all that comes before the tail.
	// The length is 0 for reserved codes and for those not yet defined.
	tails   [1 << MaxWidth]uint64
	lengths [1 << MaxWidth]uint16
	links   [1 << MaxWidth]uint16

	first, next, limit int // the table holds the codes from first up to next

	// The previous string, which the code next will extend by one byte. Its
	// length is 0 after a clear.
	prev       uint16
	prevLength uint
	prevHead   byte
}

// Reset starts a stream.
func (e *Expander) Reset(l Layout) {
	clear(e.lengths[:e.next])
	for i := range int(l.Alphabet.Size) {
		e.tails[l.Literal+i], e.lengths[l.Literal+i] = uint64(l.Alphabet.First)+uint64(i), 1
	}
	e.first, e.next, e.limit, e.prevLength = l.First, l.First, l.Limit, 0
}

// Clear empties the table.
func (e *Expander) Clear() {
	clear(e.lengths[e.first:e.next])
	e.next, e.prevLength = e.first, 0
}

// Length returns the length of the string for which code would stand if it
// came next, or 0 if it would stand for none.
func (e *Expander) Length(code uint16) int {
	if int(code) == e.next && e.next < e.limit && e.prevLength > 0 {
		return int(e.prevLength) + 1
	}
	return int(e.lengths[code])
}

// Expand writes the strings of codes to dst, and stops before a code that
// stands for no string or whose string does not fit. It returns the numbers of
// bytes written and of codes used, and may overwrite the rest of dst.
func (e *Expander) Expand(dst []byte, codes []uint16) (n, used int) {
	for used < len(codes) {
		if e.prevLength > 0 {
			var bytes, count int
			if free := e.limit - e.next; free > 0 {
				bytes, count = e.grow(dst[n:], codes[used:min(len(codes), used+free)])
			} else {
				bytes, count = e.lookUp(dst[n:], codes[used:])
			}
			n += bytes
			if used += count; used == len(codes) {
				break
			}
		}
		length := e.Length(codes[used])
		if length == 0 || length > len(dst)-n {
			break
		}
		e.step(dst[n:n+length], codes[used])
		n += length
		used++
	}
	return n, used
}

// step expands any one code into dst, which has the length of its string.
func (e *Expander) step(dst []byte, code uint16) {
	undefined := int(code) == e.next
	if undefined {
		e.define(e.prevHead)
	}
	whole := (len(dst) - 1) &^ 7
	var tail [8]byte
	binary.LittleEndian.PutUint64(tail[:], e.tails[code])
	copy(dst[whole:], tail[:])
	e.pieces(dst[:whole], code)
	if !undefined && e.prevLength > 0 && e.next < e.limit {
		e.define(dst[0])
	}
	e.prev, e.prevLength, e.prevHead = code, uint(len(dst)), dst[0]
}

// pieces writes all of a string but its tail.
func (e *Expander) pieces(dst []byte, code uint16) {
	for i := len(dst); i >= 8; i -= 8 {
		code = e.links[code]
		binary.LittleEndian.PutUint64(dst[i-8:i], e.tails[code])
	}
}

// define adds the previous string followed by b to the table.
func (e *Expander) define(b byte) {
	tail, link := uint64(b), e.prev
	if partial := e.prevLength & 7; partial != 0 {
		tail, link = e.tails[e.prev]|tail<<(8*partial), e.links[e.prev]
	}
	code := uint16(e.next)
	e.tails[code], e.links[code], e.lengths[code] = tail, link, uint16(e.prevLength+1)
	e.next++
}

// grow is the fast path of Expand while the table has room for all of codes.
// It takes only codes that are defined, and stays clear of the end of dst.
func (e *Expander) grow(dst []byte, codes []uint16) (n, used int) {
	next, prev := uint16(e.next), e.prev
	for ; used < len(codes); used++ {
		code := codes[used]
		length, head := int(e.lengths[code]), e.tails[code]
		if uint(length-1) < 8 && n+8 <= len(dst) {
			binary.LittleEndian.PutUint64(dst[n:n+8], head)
		} else {
			if length == 0 || length+8 > len(dst)-n {
				break
			}
			for i, c := (length-1)&^7, code; i >= 0; i, c = i-8, e.links[c] {
				head = e.tails[c]
				binary.LittleEndian.PutUint64(dst[n+i:n+i+8], head)
			}
		}
		n += length
		head &= 0xFF
		before := e.lengths[prev]
		tail, link := e.tails[prev]|head<<(8*before&63), e.links[prev]
		if before&7 == 0 {
			tail, link = head, prev
		}
		e.tails[next], e.links[next], e.lengths[next] = tail, link, before+1
		next++
		prev = code
	}
	if used > 0 {
		e.next += used
		e.prev, e.prevLength = prev, uint(e.lengths[prev])
		e.prevHead = dst[n-int(e.prevLength)]
	}
	return n, used
}

// lookUp is the fast path of Expand when the table is full.
func (e *Expander) lookUp(dst []byte, codes []uint16) (n, used int) {
	for i, code := range codes {
		length := int(e.lengths[code])
		if uint(length-1) < 8 && n+8 <= len(dst) {
			binary.LittleEndian.PutUint64(dst[n:n+8], e.tails[code])
		} else {
			if length == 0 || length+8 > len(dst)-n {
				return n, i
			}
			for j := (length - 1) &^ 7; j >= 0; j, code = j-8, e.links[code] {
				binary.LittleEndian.PutUint64(dst[n+j:n+j+8], e.tails[code])
			}
		}
		n += length
	}
	return n, len(codes)
}
