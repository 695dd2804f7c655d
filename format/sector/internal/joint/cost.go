package joint

import (
	"math/bits"
	"slices"
)

// A Cost adds up how many parity sectors [Stripe.Decode] would spend on the damaged
// sectors of a stripe, given their right payloads. That takes a small part of the time
// of decoding. The zero Cost is ready for Reset.
type Cost struct {
	shape  Shape
	whole  int   // what all places pay
	places []int // and what each does besides

	sector               sector
	sure, guess, scratch []byte
	erased               []uint32
}

// Reset starts on a stripe without damage.
func (c *Cost) Reset(shape Shape) {
	c.shape, c.whole, c.places, c.erased = shape, 0, resize(c.places, shape.units()*unitPlaces), resize(c.erased, shape.units())
	c.sector.bytes, c.guess, c.scratch = resize(c.sector.bytes, shape.Size), resize(c.guess, shape.Size), resize(c.scratch, shape.Size)
	c.sure = shape.fixedBits(c.sure)
	clear(c.places)
}

// Add is like [Stripe.SetDamaged]. right is the sector as it should be, up to the end
// of its payload.
func (c *Cost) Add(right []byte, reads ...Read) {
	if c.sector.merge(c.shape, right[:headerSize], reads, c.scratch); c.sector.doubt > flipped {
		c.whole++
		return
	}
	c.sector.guess(c.shape, c.guess, c.erased, c.sure, present, c.scratch)
	for u, erased := range c.erased {
		wrong := differingPlaces(c.shape.payload(c.guess)[u*unitSize:], c.shape.payload(right)[u*unitSize:]) &^ erased
		for rest := wrong | erased; rest != 0; rest &= rest - 1 {
			t := bits.TrailingZeros32(rest)
			c.places[u*unitPlaces+t] += 1 + int(wrong>>t&1)
		}
	}
}

// Total returns the cost of the worst place.
func (c *Cost) Total() int { return c.whole + slices.Max(c.places) }
