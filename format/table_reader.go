package format

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"time"
)

// ParseTable reads the raw bytes of the entries or index block that h heads.
// The result does not alias raw.
func ParseTable(h Header, raw []byte) (*Table, error) {
	t, err := parseTable(h, raw)
	if err != nil {
		return nil, fmt.Errorf("%v block at offset %d: %w", h.Kind, h.Offset, err)
	}
	return t, nil
}

func parseTable(h Header, raw []byte) (*Table, error) {
	if len(raw) > MaxTableSize {
		return nil, fmt.Errorf("%w: table of %d bytes", ErrLimit, len(raw))
	}
	if len(raw) < 8 {
		return nil, fmt.Errorf("%w: table is cut short", ErrCorrupt)
	}
	t := &Table{DataSum: le.Uint64(raw)}
	var p tableParser
	head := cursor{raw[8:], &p.err}
	number := head.uint(maxPosition-1, "entry number")
	before := head.uint(maxPosition-1, "position")
	count := head.uint(MaxRecords, "record count")
	for i := range p.cols {
		p.cols[i] = cursor{head.bytes(MaxTableSize, "column size"), &p.err}
	}
	if count == 0 || count > int64(len(p.cols[colPrefixes].b)) {
		head.fail("wrong record count")
	}
	if p.err != nil {
		return nil, p.err
	}
	t.Records = make([]Record, count)
	t.Records[0].Before = before
	for i := range t.Records {
		r := &t.Records[i]
		r.Number, r.Position = number+int64(i), h.Position+t.Length
		if p.record(r); p.err != nil {
			return nil, p.err
		}
		if err := r.check(ErrCorrupt); err != nil {
			return nil, fmt.Errorf("entry %.200q: %w", r.Name, err)
		}
		if r.Continuing && i != len(t.Records)-1 {
			return nil, fmt.Errorf("%w: continuing record is not the last", ErrCorrupt)
		}
		t.Length += r.Length
	}
	left := len(head.b)
	for _, col := range p.cols {
		left += len(col.b)
	}
	switch {
	case left != 0:
		return nil, fmt.Errorf("%w: %d bytes after the last record", ErrCorrupt, left)
	case h.Kind == KindEntries && t.Length > MaxBlockSize:
		return nil, fmt.Errorf("%w: chunk of %d bytes", ErrLimit, t.Length)
	case t.DataSum != 0 && (h.Kind != KindEntries || t.Length == 0):
		return nil, fmt.Errorf("%w: data checksum without data", ErrCorrupt)
	}
	return t, nil
}

type tableParser struct {
	cols                       [columns]cursor
	prev                       previous
	names, attributes, extents int
	err                        error // the first fault
}

func (p *tableParser) record(r *Record) {
	shapes := &p.cols[colShapes]
	r.Type = Type(shapes.byte())
	flags := shapes.byte()
	if p.err == nil && (r.Type > TypeStream || flags&^flagsKnown != 0) {
		p.err = fmt.Errorf("%w: entry type %d with flags %#02x", ErrUnsupported, r.Type, flags)
	}
	mode := shapes.uvarint()
	if mode > 0o7777 {
		shapes.fail("mode has more than 12 bits")
	}
	r.SetUnixMode(uint32(mode))
	r.Sparse, r.Continuing, r.Withdrawn = flags&flagSparse != 0, flags&flagContinuing != 0, flags&flagWithdrawn != 0
	r.Name = p.name()
	if r.Type.HasContent() {
		r.Length = p.cols[colLengths].uint(maxPosition-1, "length")
	}
	times := &p.cols[colTimes]
	p.prev.seconds += times.varint()
	p.prev.nanos += times.varint()
	if p.prev.nanos < 0 || p.prev.nanos >= 1e9 {
		times.fail("nanoseconds out of range")
	}
	if t := time.Unix(p.prev.seconds, p.prev.nanos); !t.IsZero() {
		r.ModTime = t
	}
	r.Size = r.Before + r.Length
	if r.Continuing {
		r.Size = UnknownSize
	}
	p.extras(&r.Entry, flags)
	if r.sized() != (flags&flagSized != 0) {
		shapes.fail("size is missing or needless")
	}
}

func (p *tableParser) name() string {
	c := &p.cols[colNames]
	last := p.prev.name
	prefix := int(p.cols[colPrefixes].uint(MaxNameLength, "name prefix"))
	suffix, rest, ok := bytes.Cut(c.b, []byte{0})
	if !ok || prefix > len(last) || prefix < len(last) && len(suffix) > 0 && suffix[0] == last[prefix] {
		c.fail("badly coded name")
		return ""
	}
	p.names += prefix + len(suffix)
	if !c.within(uint64(prefix+len(suffix)), MaxNameLength, "name length") || !c.within(uint64(p.names), maxTableNames, "length of all names") {
		return ""
	}
	c.b, p.prev.name = rest, last[:prefix]+string(suffix)
	return p.prev.name
}

func (p *tableParser) extras(e *Entry, flags byte) {
	c := &p.cols[colExtras]
	if flags&flagOwner != 0 {
		owner := Owner{c.uint32("user id"), c.uint32("group id"), c.string(maxLabel, "user name length"), c.string(maxLabel, "group name length")}
		if owner == p.prev.owner {
			c.fail("owner is repeated")
		}
		p.prev.owner = owner
	}
	e.Owner = p.prev.owner
	if e.Type.isLink() {
		e.Link = c.string(MaxNameLength, "link target length")
	}
	if e.Type.isDevice() {
		e.Major, e.Minor = c.uint32("device number"), c.uint32("device number")
	}
	if flags&flagSized != 0 {
		e.Size = c.uint(math.MaxInt64, "size")
	}
	if flags&flagSparse != 0 {
		var end int64 // an overflow makes an extent that Entry.check refuses
		for range c.count(0, maxTableExtents, &p.extents, maxTableExtents, "extent count") {
			x := Extent{end + c.uint(math.MaxInt64, "hole"), c.uint(math.MaxInt64, "extent")}
			e.Extents, end = append(e.Extents, x), x.Offset+x.Length
		}
	}
	if flags&flagXattrs != 0 {
		for range c.count(1, MaxAttributes, &p.attributes, maxTableAttributes, "attribute count") {
			e.Xattrs = append(e.Xattrs, Xattr{c.string(maxLabel, "attribute name length"), c.string(MaxAttributeSum, "attribute size")})
		}
	}
	if flags&flagExtensions != 0 {
		for range c.count(1, MaxAttributes, &p.attributes, maxTableAttributes, "extension count") {
			e.Extensions = append(e.Extensions, Extension{c.uint32("extension tag"), c.string(MaxAttributeSum, "extension size")})
		}
	}
}

// A cursor reads fields from b. It keeps the first fault in *err, and gives
// zero for a field that is at fault.
type cursor struct {
	b   []byte
	err *error
}

func (c *cursor) fail(why string) {
	if *c.err == nil {
		*c.err = fmt.Errorf("%w: %s", ErrCorrupt, why)
	}
}

func (c *cursor) within(v, limit uint64, what string) bool {
	if v > limit && *c.err == nil {
		*c.err = fmt.Errorf("%w: %s is %d, and at most %d", ErrLimit, what, v, limit)
	}
	return v <= limit
}

func (c *cursor) byte() byte {
	if len(c.b) == 0 {
		c.fail("table is cut short")
		return 0
	}
	v := c.b[0]
	c.b = c.b[1:]
	return v
}

func (c *cursor) uvarint() uint64 {
	v, n := binary.Uvarint(c.b)
	if n <= 0 || n > 1 && c.b[n-1] == 0 {
		c.fail("number is cut short or too long")
		return 0
	}
	c.b = c.b[n:]
	return v
}

func (c *cursor) varint() int64 {
	v := c.uvarint()
	return int64(v>>1) ^ -int64(v&1)
}

func (c *cursor) uint(limit int64, what string) int64 {
	if v := c.uvarint(); c.within(v, uint64(limit), what) {
		return int64(v)
	}
	return 0
}

func (c *cursor) uint32(what string) uint32 { return uint32(c.uint(math.MaxUint32, what)) }

func (c *cursor) bytes(limit int64, what string) []byte {
	n := int(c.uint(limit, what))
	if n > len(c.b) {
		c.fail("table is cut short")
		return nil
	}
	b := c.b[:n]
	c.b = c.b[n:]
	return b
}

func (c *cursor) string(limit int64, what string) string { return string(c.bytes(limit, what)) }

// count reads the length of a list of items of two bytes or more, and adds it
// to the table's total.
func (c *cursor) count(least, most int64, total *int, totalLimit uint64, what string) int64 {
	n := c.uint(most, what)
	*total += int(n)
	if c.within(uint64(*total), totalLimit, what) && (n < least || n > int64(len(c.b)/2)) {
		c.fail("wrong " + what)
	}
	if *c.err != nil {
		return 0
	}
	return n
}
