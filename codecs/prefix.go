package codecs

// A PrefixCodec is a codec that gives each byte value one codeword for a whole
// block.
type PrefixCodec interface {
	Codec
	// Code returns the code that Encode uses for a block in which each byte
	// value b occurs counts[b] times, in the lexical order of the codewords.
	Code(counts *[256]uint64, p Params) ([]Codeword, error)
}

// A Codeword is the string of bits that stands for one byte value. The only
// codeword of a code with one symbol is empty.
type Codeword struct {
	Symbol byte
	Len    uint8
	Bits   uint32 // the low Len bits; the highest of them is sent first
}

// String returns the codeword as the digits 0 and 1, first bit first.
func (w Codeword) String() string {
	digits := make([]byte, w.Len)
	for i := range digits {
		digits[i] = '0' + byte(w.Bits>>(len(digits)-1-i)&1)
	}
	return string(digits)
}
