package locate

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/surface"
)

// This file finds damaged sectors. Where the magic starts no valid sector, the headers
// that stand whole sectors before and after it hold a vote. The scan goes on as if
// nothing was found, and files each elected sector once it has passed it without
// finding a valid one there.

const (
	// A vote settles reach sectors on either side, and hears as many more ahead, so that
	// the first sectors with the length are not the last that it hears.
	reach = rewind

	// Votes that follow no other are paid for from a credit, counted in bytes passed.
	voteCost, voteCreditLimit = 2 << 10, 2 << 20

	mostUntried = 32
)

// votes is the state of a scan's search for damaged sectors.
type votes struct {
	vote
	pending []damagedSector // by address
	floor   int64           // the sectors that start below this address are settled
	blocks  int64           // the address after the latest block
	filed   *damagedSector  // the latest, or nil
	heard   int64           // the votes have heard the headers below this address,
	id      uint64          // if they have the id that was elected last
	next    *damagedSector  // where the next vote is due, if the damage goes on
	wanted  bool            // a sector of the last vote has turned out to be damaged
	spent   int64           // the address up to which the credit is used

	untried []int64 // the first headers with a damaged magic that a vote has met: they may be valid under another shape
}

type damagedSector struct {
	elected
	address int64
}

// suspect is told of a magic that starts no valid sector.
func (s *Scanner) suspect(at int64, shape geometry.Shape) {
	if s.settle(at); !shape.Valid() || s.isAccountedFor(at) {
		return
	}
	if spent := max(s.votes.spent, at-voteCreditLimit) + voteCost; spent <= at+voteCreditLimit {
		s.votes.spent = spent
		s.holdVote(at, shape.Size())
	}
}

// isAccountedFor reports whether a vote has dealt with the magic at an address.
func (s *Scanner) isAccountedFor(at int64) bool {
	v, b := &s.votes, s.header(at)
	switch d := v.filed; {
	case b == nil || at < v.heard && len(v.pending) > 0 && v.pending[0].address == at:
		return true
	case d == nil || at >= d.address+d.Size():
		return at < v.heard && wordsOf(b)[idWord] == v.id
	default: // The check rows of a sector that is mostly zeros repeat its header.
		isRepeat := b[geometry.PositionAt] == byte(d.Position) && bits.OnesCount64(wordsOf(b)[idWord]^v.id) <= farthest/4
		return at < v.heard || isRepeat && at >= d.address+d.Size()-d.CheckBytes()
	}
}

// settle files the damaged sectors that start before an address, which the scan has
// passed, and holds the votes that are due.
func (s *Scanner) settle(passed int64) {
	for v := &s.votes; ; {
		for ; len(v.pending) > 0 && v.pending[0].address < passed; v.pending = v.pending[1:] {
			s.addDamaged(v.pending[0])
			v.floor, v.filed, v.wanted = max(v.floor, v.pending[0].address+1), new(v.pending[0]), true
		}
		next := v.next
		if next == nil || next.address > passed {
			return
		}
		if v.next = nil; v.wanted {
			s.holdVote(next.address, next.Size())
		}
	}
}

func (s *Scanner) addDamaged(d damagedSector) {
	k := key{Sectors, d.Identity, d.Length, d.address - d.Position/d.step*d.Size(), d.step, d.Position % d.step, true}
	if r := s.add(k, extent.Of(d.Position/d.step, 1), d.sign); d.exact {
		r.AsRead++
	}
}

// overrule is told of each other find: no damaged sector starts in it or, from now on, before it. Only a
// first sector may yet be elected before blocks, which are found in it where its header starts no vote.
func (v *votes) overrule(kind Kind, find extent.Extent) {
	if kind == Blocks {
		v.blocks = max(v.blocks, find.End)
	} else {
		v.floor = max(v.floor, find.End)
	}
	if len(v.pending) > 0 {
		v.pending = slices.DeleteFunc(v.pending, func(d damagedSector) bool { return d.address >= find.Start && d.address < find.End })
	}
}

// holdVote elects the sectors of a size that stand in line with the header at an address.
func (s *Scanner) holdVote(at, size int64) {
	v, anchor := &s.votes, s.header(at)
	if anchor == nil {
		return
	}
	var ballots, ends []ballot
	model, magics := wordsOf(anchor), map[int64]bool{}
	for slot := int64(-reach); slot < 2*reach; slot++ {
		if b := s.header(at + slot*size); b != nil && isNearMagic(b) {
			if slot >= 0 && len(v.untried) < mostUntried && !bytes.HasPrefix(b, []byte(geometry.Magic)) {
				v.untried = append(v.untried, at+slot*size)
			}
			most := farthest
			if geometry.Shape(b[geometry.ShapeAt]).Size() != size { // It is rather another archive's.
				most /= 4
			}
			if magics[slot] = true; model.distance(wordsOf(b)) <= most {
				ballots = append(ballots, ballot{wordsOf(b), slot})
			}
		} else if b != nil && len(ballots) > 0 && wordsOf(b).isOnlyEnd() {
			ends = append(ends, ballot{wordsOf(b), slot})
		}
	}
	complete(ballots, ends)
	for _, e := range v.hold(withIDOf(model, ballots), size) {
		d := damagedSector{e, at + e.slot*size}
		v.id = binary.LittleEndian.Uint64(e.ID[:])
		if e.slot >= reach {
			v.next, v.wanted, v.heard = &d, false, max(v.heard, d.address)
			break
		}
		v.heard = max(v.heard, d.address+1)
		isPassed := d.address < v.floor || d.address < v.blocks && (d.Position > 0 || !s.hasBlocksOf(d))
		if isPassed || e.final && !magics[e.slot+1] && !s.mayEndRow(d) || !e.sure && !s.hasRoomFor(e.Header) {
			continue
		}
		if i, there := slices.BinarySearchFunc(v.pending, d.address, func(p damagedSector, at int64) int { return cmp.Compare(p.address, at) }); !there {
			v.pending = slices.Insert(v.pending, i, d)
		}
	}
}

// hasBlocksOf reports whether a block that was found lately has the id of a first sector, and its place in it.
func (s *Scanner) hasBlocksOf(d damagedSector) bool {
	return slices.ContainsFunc(s.latestRuns(), func(r *Run) bool {
		return r.Kind == Blocks && r.ID == d.ID && r.Origin == d.address+geometry.HeaderSize
	})
}

// mayEndRow reports whether a sector is all there, and is alone or ends its archive or the input. Any
// other that no header follows may have been cut off by whatever does.
func (s *Scanner) mayEndRow(d damagedSector) bool {
	end := d.address + d.Size()
	switch len(surface.Peek(s.in, end-1, min(s.end-end+1, 2))) {
	case 0:
		return false
	case 1:
		return true
	}
	return d.alone || d.Length != 0 && d.Position+d.step >= geometry.NewLayout(d.Geometry, d.Length).Total
}

// hasRoomFor reports whether the input could hold half of an archive that has a
// position. A flipped bit makes most positions far larger than that.
func (s *Scanner) hasRoomFor(h geometry.Header) bool {
	fitsBelow := func(end int64) bool { return h.Position/2 < (end-s.start)/h.Size() }
	if s.end != math.MaxInt64 {
		return fitsBelow(s.end)
	}
	return fitsBelow(s.at) || fitsBelow(s.LookAhead) && len(surface.Peek(s.in, s.start+(h.Position/2+1)*h.Size()-1, 1)) == 1
}

// header returns the bytes where a header may stand, if they are in the stretch. It
// leaves the window as it is.
func (s *Scanner) header(at int64) []byte {
	if at < s.start || at > s.end-geometry.HeaderSize {
		return nil
	} else if at >= s.base && at+geometry.HeaderSize <= s.base+int64(len(s.window)) {
		return bytes.Clone(s.window[at-s.base:][:geometry.HeaderSize])
	} else if b := surface.Peek(s.in, at, geometry.HeaderSize); len(b) == geometry.HeaderSize {
		return b
	}
	return nil
}

func isNearMagic(b []byte) bool {
	return bits.OnesCount32(binary.LittleEndian.Uint32(b)^binary.LittleEndian.Uint32([]byte(geometry.Magic))) <= 6
}
