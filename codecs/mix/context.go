package mix

import "github.com/hamper-archive/hamper/codecs/mix/internal/mixer"

// multiplier spreads a number over the high bits of the product.
const multiplier = 0x9E3779B97F4A7C15

// The modes, each with contexts of its own.
const (
	modeText = iota
	modeBinary
)

// binaryReach is how many bytes after a 0 or 255 count as binary.
const binaryReach = 255

// A past is what the model keeps of the bytes so far.
type past struct {
	last      uint64 // eight bytes, the latest lowest
	older     uint32 // the four before them
	binaryEnd int    // the place where text is expected again

	word, previousWord uint32 // hashes; word is 0 between words
	shape              uint32 // four bytes, with a run of letters, digits or equal bytes as one
	brackets           uint64 // that are open, the innermost lowest
	line, previousLine int    // where they start
	opening            byte   // the first of the line that is not blank

	// The stride is the likely length of a record in a table.
	stride, candidate, votes int

	sequels [1 << 16]uint16 // the last two bytes that followed each pair
	pairs   [1 << 16]int32  // where each pair last ended in binary mode
}

// push adds the byte at place at.
func (c *past) push(b byte, at int) {
	sequel := &c.sequels[uint16(c.last)]
	*sequel = *sequel<<8 | uint16(b)
	if at < c.binaryEnd && b != byte(c.last) {
		c.vote(uint16(c.last<<8)|uint16(b), at)
	}
	c.shift(b)
	if b == 0 || b == 255 {
		c.binaryEnd = at + 1 + binaryReach
	}

	kind := b
	if lower := b | 32; lower-'a' < 26 || b >= 128 {
		c.word, kind = (c.word+uint32(lower))*0x2C9277B5, 'a'
	} else {
		if c.word != 0 {
			c.previousWord, c.word = c.word, 0
		}
		switch b {
		case '\n':
			c.previousLine, c.line, c.opening = c.line, at+1, 0
		case '(', '[', '{':
			c.brackets = c.brackets<<8 | uint64(b)
		case ')', ']', '}':
			c.brackets >>= 8
		case '0', '1', '2', '3', '4', '5', '6', '7', '8', '9':
			kind = '0'
		}
	}
	if kind != byte(c.shape) {
		c.shape = c.shape<<8 | uint32(kind)
	}
	if c.opening == 0 && b > ' ' {
		c.opening = b
	}
}

func (c *past) shift(b byte) {
	c.older, c.last = c.older<<8|uint32(c.last>>56), c.last<<8|uint64(b)
}

// vote lets the distance to the last occurrence of a pair stand for the stride.
func (c *past) vote(pair uint16, at int) {
	distance := at - int(c.pairs[pair])
	c.pairs[pair] = int32(at)
	switch {
	case distance < 3 || distance > 4095:
	case distance == c.candidate:
		if c.votes = min(c.votes+1, 8); c.votes >= 3 {
			c.stride = distance
		}
	case c.votes > 0:
		c.votes--
	default:
		c.candidate, c.votes = distance, 1
	}
}

func key(mode, input, value uint64) uint64 { return (value<<5 + mode<<4 + input + 1) * multiplier }

// matchInput is the input whose context in text is what the matches expect.
const matchInput = 9

// hint gives h all that does not depend on the matches.
func (c *past) hint(h *mixer.Hints, block []byte, at int) {
	last, k := c.last, &h.Keys
	previous := last & 0xFF
	sequel := uint64(c.sequels[uint16(last)])<<8 | previous
	h.Previous = uint32(previous)
	if at < c.binaryEnd {
		back := func(n int) uint64 {
			if n > at {
				return 0
			}
			return uint64(block[at-n])
		}
		const m = modeBinary
		h.Mode, h.Column = m, uint32(256+at%4)
		k[0], k[1], k[2], k[3] = key(m, 0, previous), key(m, 1, last&0xFFFF), key(m, 2, last&0xFFFFFF), key(m, 3, sequel)
		k[4], k[5], k[6] = key(m, 4, last>>8&0xFF), key(m, 5, last>>8&0xFFFF), key(m, 6, last>>16&0xFFFF)
		k[7] = key(m, 7, last>>4&0x0F0F0F0F0F0F)
		k[8] = key(m, 8, back(c.stride)|back(2*c.stride)<<8|back(c.stride-1)<<16)
		k[9] = key(m, 9, last>>24&0xFF|last>>56<<8|uint64(at%4)<<16)
		return
	}
	word, above := uint64(c.word), uint64(0)
	if word == 0 {
		word = previous
	}
	if i := c.previousLine + at - c.line; i < c.line {
		above = uint64(block[i])
	}
	const m = modeText
	h.Mode, h.Column = m, uint32(last>>8&0xFF)
	k[0], k[1], k[2], k[3] = key(m, 0, last&0xFFFF), key(m, 1, last&0xFFFFFF), key(m, 2, last&0xFFFFFFFFFF), key(m, 3, sequel)
	k[4] = key(m, 4, previous|uint64(c.word)<<8)
	k[5] = key(m, 5, word+3*uint64(c.previousWord))
	k[6] = key(m, 6, uint64(c.opening)|c.brackets&0xFFFF<<8|word<<24)
	k[7], k[8] = key(m, 7, above|uint64(min(at-c.line, 255))<<8|previous<<16), key(m, 8, uint64(c.shape))
}
