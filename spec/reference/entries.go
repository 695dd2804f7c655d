package reference

import "slices"

// A sequence joins the records of all entries blocks, or of all index blocks.
type sequence struct {
	// One record for each entry, with the flags and size of its latest, and the
	// length and extents of all.
	entries  []record
	position uint64
}

// unfinished returns the entry that the next record must continue, or nil.
func (s *sequence) unfinished() *record {
	if n := len(s.entries); n > 0 && s.entries[n-1].flags&flagContinuing != 0 {
		return &s.entries[n-1]
	}
	return nil
}

func (s *sequence) add(t *table) error {
	if t.position != s.position {
		return corrupt("a table does not start where the previous one ends")
	}
	s.position += t.length
	first, e := &t.records[0], s.unfinished()
	if e == nil {
		if t.number != uint64(len(s.entries)) || first.before != 0 {
			return corrupt("a table does not start with the next entry")
		}
		s.entries = append(s.entries, t.records...)
		return nil
	}

	if t.number != uint64(len(s.entries)-1) || first.before != e.length || !sameFields(e, first) {
		return corrupt("a table does not continue the previous one's entry")
	}
	if excused := first.flags&flagWithdrawn != 0 && !first.Sparse; e.Size != unknownSize && first.Size != e.Size && !excused {
		return corrupt("the size of an entry changes")
	}
	extents := first.Extents
	if len(extents) > 0 {
		last := &e.Extents[len(e.Extents)-1] // a continuing piece is not empty
		switch end := last.Offset + last.Length; {
		case extents[0].Offset < end:
			return corrupt("an extent begins before the end of an earlier one")
		case extents[0].Offset == end:
			last.Length += extents[0].Length
			extents = extents[1:]
		}
	}
	e.Extents = append(e.Extents, extents...)
	e.flags, e.Size, e.length = first.flags, first.Size, e.length+first.length
	s.entries = append(s.entries, t.records[1:]...)
	return nil
}

// sameFields compares what all records of an entry share.
func sameFields(a, b *record) bool {
	return a.Type == b.Type && a.Sparse == b.Sparse && a.Name == b.Name && a.Mode == b.Mode &&
		a.Seconds == b.Seconds && a.Nanoseconds == b.Nanoseconds && sameOwner(&a.Entry, &b.Entry) &&
		a.Link == b.Link && a.Major == b.Major && a.Minor == b.Minor &&
		slices.Equal(a.Attributes, b.Attributes) && slices.Equal(a.extensions, b.extensions)
}

func sameEntries(chunks, index *sequence) error {
	if chunks.unfinished() != nil || index.unfinished() != nil {
		return corrupt("the last record is continuing")
	}
	if !slices.EqualFunc(chunks.entries, index.entries, func(a, b record) bool {
		return sameFields(&a, &b) && a.flags&flagWithdrawn == b.flags&flagWithdrawn &&
			a.Size == b.Size && a.length == b.length && slices.Equal(a.Extents, b.Extents)
	}) {
		return corrupt("the index differs from the chunks")
	}
	return nil
}

// members gives each entry its part of the content, and drops withdrawn ones.
func (s *sequence) members(content []byte) []Entry {
	var members []Entry
	for _, e := range s.entries {
		e.Data, content = content[:e.length:e.length], content[e.length:]
		if e.flags&flagWithdrawn == 0 {
			members = append(members, e.Entry)
		}
	}
	return members
}
