// Package locate is the second stage of reading. It goes through a surface and
// notes what it finds there, as runs: valid sectors, block headers whose checksum
// holds, the markers of armor, and damaged sectors whose headers a vote restores.
// It does not judge which archive is meant.
package locate

import (
	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
)

// A Kind says what a run consists of.
type Kind uint8

// The kinds of run.
const (
	Sectors     Kind = iota
	Blocks           // outside any valid sector
	BeginMarker      // of armor
	EndMarker
	LeftOut // sectors or block headers that are undamaged, but break a rule or are too new
)

// A Run is the finds of one identity, length and origin. Its slots are the places
// that such finds can take: sectors, or for the other kinds single bytes.
type Run struct {
	Kind              Kind
	geometry.Identity       // of Blocks, the ID alone
	Length            int64 // of the block stream, if the finds tell it
	Origin            int64 // the address of slot 0
	// The sector in slot s has the position s·Step + Lane. Step is 1, or the spread
	// within one volume of a spread archive.
	Step, Lane int64
	Slots      extent.Set // that are taken; never empty
	Damaged    bool       // the sectors are not valid, and their headers come from a vote
	AsRead     int64      // how many of those were read with just this Length
	TextPart   int64      // in decoded armor, where the part of the text starts that has its first find

	Reach int64  // of Blocks: the slot where the last header says that its block ends
	Sign  []byte // how the first find begins
	Err   error  // why it is LeftOut
}

// SlotSize returns the bytes in a slot.
func (r *Run) SlotSize() int64 {
	if r.Kind == Sectors {
		return r.Size()
	}
	return 1
}

// Addresses returns where some slots lie.
func (r *Run) Addresses(slots extent.Extent) extent.Extent {
	return extent.Of(r.Origin+slots.Start*r.SlotSize(), slots.Size()*r.SlotSize())
}

// Extent returns the addresses from the first find to the end of the last.
func (r *Run) Extent() extent.Extent { return r.Addresses(r.Slots.Hull()) }

// SetIdentity corrects the identity of damaged sectors.
func (r *Run) SetIdentity(id geometry.Identity) { r.Identity, r.Sign = id, id.Header()[:signSize] }

// IsMarker reports whether the run is a marker of armor.
func (k Kind) IsMarker() bool { return k == BeginMarker || k == EndMarker }
