package codecs

// Order is the order in which codes are packed into bytes.
type Order uint8

// The packing orders. The zero Order means the default in [Options], and that
// the codec has no such choice in [Params].
const (
	LSB Order = 1 + iota // the low bit of each byte is filled first
	MSB                  // the high bit of each byte is filled first
)

// Clear says when an LZW encoder empties its table.
type Clear uint8

// The clearing policies. The zero Clear means the default in [Options], and
// that the codec has no such choice in [Params].
const (
	ClearFull     Clear = 1 + iota // as soon as the table is full
	ClearAdaptive                  // when the table is full and the ratio falls
	ClearNever
)

// Preset names a code table that is fixed in the format specification. The
// zero Preset means that the block carries its own table, or needs none.
type Preset uint8

// English is the preset for short English texts. It covers all 256 bytes.
const English Preset = 1

// An Alphabet is the Size consecutive byte values that begin with First.
type Alphabet struct {
	First uint8
	Size  uint16 // First+Size is at most 256
}

// Params are the choices that a block header records. A field that the codec
// does not use is zero, and a decoder refuses a block where it is not.
type Params struct {
	Codec       ID
	Level       uint8 // the encoder's effort; decoding does not depend on it
	Order       Order
	FirstWidth  uint8 // bits in the first LZW code
	MaxWidth    uint8 // bits in the largest code
	EarlyChange bool  // LZW codes widen one code early
	ClearCode   bool  // LZW reserves a code that empties the table
	StopCode    bool  // LZW reserves a code that ends the stream
	StopFirst   bool  // the stop code is 0, ahead of the literals
	Clear       Clear
	Alphabet    Alphabet
	Group       uint8 // symbols in a group of grouped Huffman
	Preset      Preset
}
