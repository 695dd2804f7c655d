// Package written finds out how far a decoder got before it failed.
package written

import (
	"bytes"

	"github.com/hamper-archive/hamper/codecs"
)

// Count decodes b into dst, and returns how many bytes that wrote. The codec must
// write them in order, and each only when it is certain. It runs twice, over
// different bytes: the first on which the results differ was not written.
func Count(c codecs.Codec, dst []byte, b codecs.Block) (n int) {
	clear(dst)
	other := bytes.Repeat([]byte{1}, len(dst))
	_, _ = c.Decode(dst, b), c.Decode(other, b)
	for n < len(dst) && dst[n] == other[n] {
		n++
	}
	return n
}
