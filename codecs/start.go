package codecs

// A StartDecoder is a codec that can decode a block whose end is lost.
type StartDecoder interface {
	Codec
	// DecodeStart takes a block with its whole table and only the start of its
	// data, and a dst of its raw length. It returns how many bytes at the start of
	// dst are certain, whatever data may follow, and may overwrite the others.
	DecodeStart(dst []byte, b Block) int
}
