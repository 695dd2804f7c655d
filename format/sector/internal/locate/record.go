package locate

import (
	"bytes"
	"fmt"
	"math"
	"slices"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
)

// maxRuns bounds the memory that an input can make a scan take.
const maxRuns = 1 << 21

// signSize takes in the magic and the id of a sector. The sign of a block is all of its header.
const signSize = 16

// A record collects finds into runs.
type record struct {
	// Runs is what has been found so far, in the order of their first finds.
	Runs []*Run
	// Found, if not nil, is told of each find.
	Found func(r *Run, slots extent.Extent)

	open   map[key]*Run
	latest *Run
	layout geometry.Layout // of the latest sector that carried a length
	votes  votes
	err    error

	reached int64                 // the address after the furthest find
	late    map[int64]*extent.Set // by size, the valid sectors that were found after what lies in them
}

type key struct {
	kind Kind
	geometry.Identity
	length, origin, step, lane int64
	damaged                    bool
}

func (r *Run) key() key {
	return key{r.Kind, r.Identity, r.Length, r.Origin, r.Step, r.Lane, r.Damaged}
}

// add files a find, whose bytes begin with sign.
func (c *record) add(k key, slots extent.Extent, sign []byte) *Run {
	if c.latest == nil || c.latest.key() != k {
		c.latest = c.open[k]
	}
	if c.latest == nil {
		c.latest = &Run{Kind: k.kind, Identity: k.Identity, Length: k.length, Origin: k.origin, Step: k.step, Lane: k.lane, Damaged: k.damaged, Sign: bytes.Clone(sign)}
		if c.open[k], c.Runs = c.latest, append(c.Runs, c.latest); len(c.Runs) > maxRuns {
			c.err = fmt.Errorf("%w: the input is in more than %d pieces", format.ErrLimit, maxRuns)
		}
	}
	if !k.damaged {
		c.votes.overrule(k.kind, c.latest.Addresses(slots))
	}
	c.reached = max(c.reached, c.latest.Addresses(slots).End)
	if c.latest.Slots.Add(slots); c.Found != nil {
		c.Found(c.latest, slots)
	}
	return c.latest
}

// addSector files a valid sector, and returns where its archive should end, or 0
// if the sector does not tell.
func (c *record) addSector(address int64, sector []byte) (end int64) {
	size := int64(len(sector))
	h, err := geometry.ParseHeader(sector)
	if err == nil && h.Length != 0 {
		if c.layout.Geometry != h.Geometry || c.layout.Length != h.Length {
			c.layout = geometry.NewLayout(h.Geometry, h.Length)
		}
		if !c.layout.Admits(h) {
			err = geometry.ErrLimit
		}
	}
	if err != nil {
		c.addLeftOut(extent.Of(address, size), sector, err)
		return 0
	}
	if checked := extent.Of(address, size-h.CheckBytes()); address < c.reached {
		if c.late[size] == nil {
			c.late[size] = new(extent.Set)
		}
		c.late[size].Add(checked)
	}
	c.votes.know(wordsOf(sector))
	k := key{Sectors, h.Identity, h.Length, address - h.Position*size, 1, 0, false}
	// The sectors of a spread archive come volume by volume, unless they are seen to come in order.
	if l := c.latest; h.Spread != 0 && c.open[k] == nil &&
		(l == nil || l.Identity != h.Identity || l.Extent().End != address || (l.Slots.Hull().End-1)*l.Step+l.Lane != h.Position-1) {
		k.step, k.lane, k.origin = h.Spread, h.Position%h.Spread, address-h.Position/h.Spread*size
	}
	c.add(k, extent.Of(h.Position/k.step, 1), sector[:signSize])
	if h.Length == 0 {
		return 0
	}
	return k.origin + c.layout.Total/k.step*size
}

// addBlock files so many bytes of a block: all of it, or its header alone.
func (c *record) addBlock(address, size int64, h format.Header, header []byte) {
	k := key{kind: Blocks, Identity: geometry.Identity{ID: h.Archive}, origin: address - h.Offset, step: 1}
	r := c.add(k, extent.Of(h.Offset, size), header)
	if r.Reach = h.Offset + h.Size(); h.Kind == format.KindEnd {
		r.Length = r.Reach
		delete(c.open, k)
	}
}

// addLeftOut makes one run of neighbours.
func (c *record) addLeftOut(e extent.Extent, header []byte, why error) {
	k := key{kind: LeftOut, origin: e.Start, step: 1}
	if l := c.latest; l != nil && l.Kind == LeftOut && l.Extent().End == e.Start {
		k.origin = l.Origin
	}
	c.add(k, extent.Of(e.Start-k.origin, e.Size()), header[:signSize]).Err = why
}

// isInLatest reports whether an address is inside the latest blocks or markers, past their start.
func (c *record) isInLatest(address int64) bool {
	return slices.ContainsFunc(c.latestRuns(), func(r *Run) bool {
		return r.Kind != Sectors && r.Slots.Shared(extent.Of(address-r.Origin-1, 2)) == 2
	})
}

// isInLatestSectors reports whether an address lies in a valid sector that was found lately.
func (c *record) isInLatestSectors(address int64) bool {
	return slices.ContainsFunc(c.latestRuns(), func(r *Run) bool {
		return r.Kind == Sectors && !r.Damaged && address >= r.Origin && r.Slots.Shared(extent.Of((address-r.Origin)/r.Size(), 1)) > 0
	})
}

func (c *record) latestRuns() []*Run {
	const latest = 8
	return c.Runs[max(len(c.Runs)-latest, 0):]
}

// dropContents drops the runs that have turned out to lie inside a valid sector, and the damaged sectors that start in one.
func (c *record) dropContents() {
	for size, sectors := range c.late {
		c.drop(func(r *Run) bool {
			if !r.Damaged {
				return r.SlotSize() < size && sectors.Shared(r.Extent()) == r.Extent().Size()
			}
			for _, e := range sectors.Within(r.Extent()) {
				r.Slots.Remove(extent.Extent{Start: geometry.CeilDiv(e.Start-r.Origin, r.Size()), End: geometry.CeilDiv(e.End-r.Origin, r.Size())})
			}
			return len(r.Slots) == 0
		})
	}
	clear(c.late)
}

func (c *record) drop(unwanted func(*Run) bool) {
	c.latest = nil
	c.Runs = slices.DeleteFunc(c.Runs, func(r *Run) bool {
		if !unwanted(r) {
			return false
		}
		delete(c.open, r.key())
		return true
	})
}

// Forget drops the finds before an address.
func (c *record) Forget(address int64) {
	c.drop(func(r *Run) bool {
		if r.Extent().Start < address {
			r.Slots = r.Slots.Within(extent.Extent{Start: geometry.CeilDiv(address-r.Origin, r.SlotSize()), End: math.MaxInt64})
		}
		return len(r.Slots) == 0
	})
}
