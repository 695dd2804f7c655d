package reference

import (
	"fmt"
	"slices"
)

type reader struct {
	Options
	output allowance
}

// read reads each archive that is meant in an input.
func (r *reader) read(in input) (archives []Archive, err error) {
	finds, err := in.finds()
	if err != nil {
		return nil, err
	}
	if b := in.bytes; startsWith(b, sectorMagic) && len(b) > 4 && b[4] > 1 && !slices.ContainsFunc(finds, func(x *find) bool { return x.sector != nil }) {
		return nil, fmt.Errorf("%w: sector of version %d", ErrVersion, b[4])
	}
	in.noteText(finds)
	in.firstFind = r.firstFind(in, finds)
	if r.ID != nil {
		finds, in.chosen, in.unchosen = in.withID(finds, *r.ID), true, finds
	}
	finds = in.withoutContents(withoutCutSectors(finds))
	meant, err := in.meant(finds)
	if err != nil {
		return nil, err
	} else if len(meant) == 0 {
		return nil, ErrNotArchive
	}
	var firsts []*find
	for _, c := range meant {
		firsts = append(firsts, c.first())
	}
	for i := 0; i < len(meant); {
		var some []Archive
		markers, end := in.textAt(firsts[i:])
		if n := len(markers); n > 0 {
			if next := slices.IndexFunc(finds, func(x *find) bool { return x.from > markers[n-1].from }); next >= 0 { // be it damage to another
				end = max(min(end, finds[next].from), meant[i+n-1].textEnd)
			}
			some, err = r.readText(in, markers, end)
		} else {
			some, err = r.readBinary(in, meant[i])
		}
		if err != nil {
			return nil, err
		}
		archives, i = append(archives, some...), i+max(len(markers), 1)
	}
	if r.ID == nil && !in.isSet(meant) {
		if err := in.checkRest(meant); err != nil {
			return nil, err
		}
	}
	return archives, nil
}

// firstFind returns the address of the first find that may count and is no contents.
func (r *reader) firstFind(in input, finds []*find) int64 {
	for _, x := range in.withoutContents(finds) {
		if r.ID == nil || x.marker != nil || x.id == *r.ID {
			return x.from
		}
	}
	return 0
}

// noteText notes what of the input can be text, the begin markers that start a new one, and the part of the armor that each find came from.
func (in *input) noteText(finds []*find) {
	in.text = slices.Clone(in.bytes)
	for _, x := range finds {
		within := x.from
		if x.sector != nil { // It can be valid without its first bytes.
			within += x.whole().size() / 2
		}
		if x.part, _ = slices.BinarySearch(in.parts, within+1); x.marker == nil && !x.damaged {
			clear(in.text[x.from:x.checked])
		}
	}
	noteNewTexts(finds)
}

// noteNewTexts notes the begin markers that follow a binary find after an end marker.
func noteNewTexts(finds []*find) {
	open := false // the latest marker begins a text
	for i, x := range finds {
		if x.marker != nil {
			x.marker.first, open = x.marker.begins && !open && i > 0 && finds[i-1].marker == nil, x.marker.begins
		}
	}
}

// textAt returns the markers at the front of the finds, and where their text ends.
func (in input) textAt(finds []*find) (markers []*find, end int64) {
	if n := slices.IndexFunc(finds, func(x *find) bool { return x.marker == nil || x.marker.first && x != finds[0] }); n >= 0 {
		return finds[:n], finds[n].from
	}
	return finds, int64(len(in.bytes))
}

func (r *reader) readText(in input, markers []*find, end int64) ([]Archive, error) {
	decoded, err := in.dearmor(markers, end)
	if err != nil && r.ID == nil {
		return nil, err
	}
	return r.read(decoded)
}

func (r *reader) readBinary(in input, c *candidate) ([]Archive, error) {
	var stream []byte
	switch {
	case c.first().block != nil && c.recoverable:
		stream = in.bytes[c.reach.from:c.reach.to]
	case c.first().block != nil:
		// What stands in the place of a missing block may have a class of its own.
		if _, err := readStream(in.bytes[max(c.reach.from, 0):], c.first().id, &r.output, r.Identities...); err != nil {
			return nil, err
		}
		return nil, lost("an unprotected archive lacks a block")
	case c.layout == nil:
		return nil, lost("no sector gives the length")
	case !c.heals():
		return nil, lost("a stripe has lost more sectors than it has parity")
	default:
		stream = c.layout.assemble(c.payloads())
	}
	archive, err := readStream(stream, c.first().id, &r.output, r.Identities...)
	return []Archive{archive}, err
}

// withID returns the finds with an id that no other archive may store, and the markers of text that has such finds.
func (in input) withID(finds []*find, id [8]byte) (kept []*find) {
	finds = in.withoutEnclosed(in.withoutContents(finds))
	noteNewTexts(finds) // A marker that is stored begins nothing.
	finds = slices.DeleteFunc(finds, func(x *find) bool { return x.marker == nil && x.id != id })
	for i := 0; i < len(finds); {
		markers, end := in.textAt(finds[i:])
		if len(markers) == 0 {
			kept = append(kept, finds[i])
		}
		if decoded, _ := in.dearmor(markers, end); len(decoded.bytes) > 0 {
			// Text on which the search gives up is kept, so that reading it gives up too.
			inner, err := decoded.finds()
			if decoded.noteText(inner); err != nil || len(decoded.withID(inner, id)) > 0 {
				kept = append(kept, markers...)
			}
		}
		i += max(len(markers), 1)
	}
	return kept
}
