// Package codecs defines what a compression codec is: the [Codec] interface,
// the [Options] that a user may ask for and the [Params] that a block header
// records. Each codec is a sub-package, and package registry lists them.
package codecs

import "errors"

// ID is the number of a codec in a block header.
type ID uint8

// A Codec turns a block of bytes into fewer bytes and back. Its methods are
// safe for concurrent use.
type Codec interface {
	// ID is the codec's number in block headers.
	ID() ID
	// Name is the codec's name on the command line.
	Name() string
	// Resolve fills in the codec's defaults. An option that does not apply to
	// the codec, or is out of range, gives an error that wraps [ErrOption].
	Resolve(o Options) (Params, error)
	// Encode compresses src under parameters that came from Resolve. The
	// result may use the capacity of buf, and may alias src.
	Encode(buf, src []byte, p Params) (Block, error)
	// Decode fills all of dst, whose length is the block's raw length. The
	// block is untrusted: any fault in its parameters, table or data gives an
	// error that wraps [ErrCorrupt].
	Decode(dst []byte, b Block) error
}

// A Block is compressed data with all that is needed to decode it.
type Block struct {
	Params Params
	Table  []byte // the serialized code table, for codecs that send one
	Data   []byte
}

// The classes of error that codecs return, for [errors.Is].
var (
	ErrOption   = errors.New("invalid codec option")
	ErrAlphabet = errors.New("input is outside the codec's alphabet")
	ErrCorrupt  = errors.New("corrupt compressed data")
	ErrUnknown  = errors.New("unknown codec")
)
