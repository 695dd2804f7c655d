package mixer

import (
	"encoding/binary"
	"math"
	"slices"
)

// A Coder is a binary arithmetic coder that either encodes or decodes.
type Coder struct {
	Decoding bool
	// Data[:At] is what has been written or read. A decoder that runs out of
	// data reads zeros, and At passes the end.
	Data []byte
	At   int

	low, high, value uint32
}

// Start begins a stream of decisions at At.
func (c *Coder) Start() {
	c.low, c.high = 0, math.MaxUint32
	if c.Decoding {
		for range 4 {
			c.read()
		}
	}
}

// Finish ends the stream, and reports whether it ends as it must.
func (c *Coder) Finish() bool {
	if c.Decoding {
		return c.value == c.low
	}
	c.Append(binary.BigEndian.AppendUint32(nil, c.low))
	return true
}

// RanOut reports whether a decoder has read past the end of the data.
func (c *Coder) RanOut() bool { return c.At > len(c.Data) }

// Append writes b as it is, between streams.
func (c *Coder) Append(b []byte) {
	c.reserve(len(b))
	c.At += copy(c.Data[c.At:], b)
}

func (c *Coder) reserve(n int) {
	if len(c.Data)-c.At < n {
		c.Data = slices.Grow(c.Data[:c.At], n)
		c.Data = c.Data[:cap(c.Data)]
	}
}

func (c *Coder) read() {
	c.value <<= 8
	if c.At < len(c.Data) {
		c.value |= uint32(c.Data[c.At])
	}
	c.At++
}

// Decide codes one decision that is 1 with the given chance in 2^16, and
// returns it. A decoder ignores bit.
func (c *Coder) Decide(chance, bit uint32) uint32 {
	mid := c.low + uint32(uint64(c.high-c.low)*uint64(chance)>>16)
	if c.Decoding {
		bit = uint32((uint64(c.value) - uint64(mid) - 1) >> 63) // value <= mid
	}
	if bit == 1 {
		c.high = mid
	} else {
		c.low = mid + 1
	}
	for c.low^c.high < 1<<24 {
		if c.Decoding {
			c.read()
		} else {
			c.Append([]byte{byte(c.low >> 24)})
		}
		c.low, c.high = c.low<<8, c.high<<8|0xFF
	}
	return bit
}
