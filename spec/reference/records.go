package reference

import (
	"bytes"
	"encoding/binary"
	"math"
	"strings"
)

const (
	flagOwner = 1 << iota
	flagXattrs
	flagExtensions
	flagSparse
	flagSized
	flagContinuing
	flagWithdrawn
	flagUnknown
)

var typeNames = [...]string{"file", "dir", "symlink", "hardlink", "fifo", "chardev", "blockdev", "stream"}

const unknownSize = -1

// A record describes an entry and one piece of it. Data is not set, and Size
// may be unknownSize.
type record struct {
	Entry
	flags          byte
	before, length uint64
	extensions     []extension
}

type extension struct {
	tag   uint64
	value string
}

type table struct {
	position, length uint64 // of its pieces together
	dataSum, number  uint64
	records          []record
}

// A parser keeps the first error of a table. After one, every field reads as 0.
type parser struct{ err error }

func (p *parser) refuseIf(broken bool, class func(string) error, why string) {
	if broken && p.err == nil {
		p.err = class(why)
	}
}

// A column is what is left of a string of fields.
type column struct {
	*parser
	rest []byte
}

func (c *column) take(n uint64) []byte {
	c.refuseIf(n > uint64(len(c.rest)), corrupt, "a field passes the end of its column")
	if c.err != nil {
		return nil
	}
	b := c.rest[:n]
	c.rest = c.rest[n:]
	return b
}

func (c *column) byte() byte {
	if b := c.take(1); b != nil {
		return b[0]
	}
	return 0
}

// uint reads a number, whose limit is most.
func (c *column) uint(most uint64, what string) uint64 {
	v, n := binary.Uvarint(c.rest)
	c.refuseIf(n <= 0 || n > 1 && c.rest[n-1] == 0, corrupt, what+" is no well-formed uint")
	c.refuseIf(v > most, limit, what)
	if c.err != nil {
		return 0
	}
	c.rest = c.rest[n:]
	return v
}

func (c *column) int(what string) int64 {
	u := c.uint(math.MaxUint64, what)
	if u%2 == 0 {
		return int64(u / 2)
	}
	return -int64(u/2) - 1
}

func (c *column) string(most uint64, what string) string { return string(c.take(c.uint(most, what))) }

// text reads a string that has no 0 byte.
func (c *column) text(most uint64, what string) string {
	s := c.string(most, what)
	c.refuseIf(strings.Contains(s, "\x00"), corrupt, "0 byte in "+what)
	return s
}

type columns struct {
	*parser
	shapes, prefixes, names, lengths, times, extras column
}

// recordCost is what a record counts for against the cap, beside its name.
const recordCost = 256

func parseTable(raw []byte, position uint64, output *allowance) (*table, error) {
	p := new(parser)
	in := column{p, raw}
	t := &table{position: position}
	if b := in.take(8); b != nil {
		t.dataSum = le.Uint64(b)
	}
	t.number = in.uint(maxPosition, "first number")
	before := in.uint(maxPosition, "before")
	count := in.uint(16384, "count of records")
	p.refuseIf(before > position, corrupt, "before is above the position")
	p.refuseIf(count == 0, corrupt, "table without records")
	p.refuseIf(t.number+count-1 > maxPosition, limit, "entry number")
	c := columns{parser: p}
	all := []*column{&c.shapes, &c.prefixes, &c.names, &c.lengths, &c.times, &c.extras}
	for _, col := range all {
		*col = column{p, in.take(in.uint(maxMetadata, "length of a column"))}
	}
	p.refuseIf(len(in.rest) > 0, corrupt, "bytes after the sixth column")

	var previous record
	var names, pairs, extents int
	for i := uint64(0); i < count && p.err == nil; i++ {
		r := c.record(&previous.Entry, before)
		p.refuseIf(r.flags&flagContinuing != 0 && i != count-1, corrupt, "a continuing record is not the last")
		t.length += r.length
		names += len(r.Name)
		pairs += len(r.Attributes) + len(r.extensions)
		extents += len(r.Extents)
		p.refuseIf(position+t.length > maxPosition, limit, "end of a piece")
		p.refuseIf(names > 1<<22, limit, "bytes in the names of a table")
		p.refuseIf(pairs > 65536, limit, "attributes and extensions in a table")
		p.refuseIf(extents > 65536, limit, "extents in a table")
		if err := output.spend(recordCost + len(r.Name)); err != nil {
			return nil, err
		}
		t.records = append(t.records, r)
		previous, before = r, 0
	}
	for _, col := range all {
		p.refuseIf(len(col.rest) > 0, corrupt, "a column is not used up")
	}
	return t, p.err
}

func (c *columns) record(previous *Entry, before uint64) record {
	r := record{before: before}
	kind := c.shapes.byte()
	r.flags = c.shapes.byte()
	c.refuseIf(int(kind) >= len(typeNames), unsupported, "type of entry")
	c.refuseIf(r.flags&flagUnknown != 0, unsupported, "record flag 7")
	if c.err != nil {
		return r
	}
	r.Type, r.Sparse = typeNames[kind], r.flags&flagSparse != 0
	hasBytes := r.Type == "file" || r.Type == "stream"
	c.refuseIf(r.Sparse && r.Type != "file", corrupt, "only a file may be sparse")
	c.refuseIf(!hasBytes && (before > 0 || r.flags&(flagSized|flagContinuing|flagWithdrawn) != 0),
		corrupt, "only a file or stream has pieces")
	mode := c.shapes.uint(math.MaxUint64, "mode")
	c.refuseIf(mode > 0o7777, corrupt, "mode")
	r.Mode = uint32(mode)

	r.Name = c.name(previous.Name)
	c.refuseIf((r.Name == "") != (r.Type == "stream"), corrupt, "the name is empty for a stream and nothing else")
	if hasBytes {
		r.length = c.lengths.uint(maxPosition, "length of a piece")
	}
	r.Seconds = previous.Seconds + c.times.int("seconds")
	r.Nanoseconds = previous.Nanoseconds + c.times.int("nanoseconds")
	c.refuseIf(r.Nanoseconds < 0 || r.Nanoseconds > 999_999_999, corrupt, "nanoseconds")

	c.owner(&r, previous)
	switch r.Type {
	case "symlink", "hardlink":
		r.Link = c.extras.text(65535, "link target")
		c.refuseIf(r.Link == "", corrupt, "empty link target")
	case "chardev", "blockdev":
		r.Major = uint32(c.extras.uint(math.MaxUint32, "major"))
		r.Minor = uint32(c.extras.uint(math.MaxUint32, "minor"))
	}
	c.size(&r)
	if r.Sparse {
		c.extents(&r)
	}
	c.pairs(&r)
	return r
}

func (c *columns) name(previous string) string {
	prefix := int(c.prefixes.uint(65535, "prefix"))
	n := bytes.IndexByte(c.names.rest, 0)
	c.refuseIf(n < 0, corrupt, "a name has no end")
	c.refuseIf(prefix > len(previous), corrupt, "the prefix is longer than the previous name")
	c.refuseIf(prefix+n > 65535, limit, "name")
	if c.err != nil {
		return ""
	}
	suffix := c.names.take(uint64(n) + 1)[:n]
	c.refuseIf(n > 0 && prefix < len(previous) && suffix[0] == previous[prefix], corrupt, "the prefix is not the longest")
	return previous[:prefix] + string(suffix)
}

func (c *columns) owner(r *record, previous *Entry) {
	if r.flags&flagOwner == 0 {
		r.UID, r.GID, r.User, r.Group = previous.UID, previous.GID, previous.User, previous.Group
		return
	}
	r.UID = uint32(c.extras.uint(math.MaxUint32, "uid"))
	r.GID = uint32(c.extras.uint(math.MaxUint32, "gid"))
	r.User = c.extras.text(255, "user")
	r.Group = c.extras.text(255, "group")
	c.refuseIf(sameOwner(&r.Entry, previous), corrupt, "the owner is repeated")
}

func sameOwner(a, b *Entry) bool {
	return a.UID == b.UID && a.GID == b.GID && a.User == b.User && a.Group == b.Group
}

func (c *columns) size(r *record) {
	sized, continuing := r.flags&flagSized != 0, r.flags&flagContinuing != 0
	c.refuseIf(r.Sparse && !sized, corrupt, "a sparse record is not sized")
	c.refuseIf(sized && !r.Sparse && !continuing, corrupt, "a record is sized without need")
	c.refuseIf(continuing && (r.length == 0 || r.flags&flagWithdrawn != 0), corrupt, "a continuing record is empty or withdrawn")
	switch {
	case sized:
		r.Size = int64(c.extras.uint(math.MaxInt64, "size"))
		c.refuseIf(uint64(r.Size) < r.before+r.length, corrupt, "the size is less than the stored bytes")
	case continuing:
		r.Size = unknownSize
	default:
		r.Size = int64(r.before + r.length)
	}
}

func (c *columns) extents(r *record) {
	var end, sum uint64
	count := c.extras.uint(65536, "extents in a table")
	for i := uint64(0); i < count && c.err == nil; i++ {
		gap := c.extras.uint(math.MaxInt64, "gap")
		length := c.extras.uint(math.MaxInt64, "length of an extent")
		c.refuseIf(length == 0 || gap == 0 && i > 0, corrupt, "an extent is empty or touches the one before")
		c.refuseIf(gap+length > uint64(r.Size)-end, corrupt, "an extent passes the size")
		r.Extents = append(r.Extents, Extent{int64(end + gap), int64(length)})
		end += gap + length
		sum += length
	}
	c.refuseIf(sum != r.length, corrupt, "the extents do not add up to the piece")
}

// pairs reads attributes and extensions, which share their limits.
func (c *columns) pairs(r *record) {
	size := 0
	count := func(flag byte) uint64 {
		if r.flags&flag == 0 {
			return 0
		}
		n := c.extras.uint(uint64(4096-len(r.Attributes)), "attributes and extensions of a record")
		c.refuseIf(n == 0, corrupt, "empty list of attributes or extensions")
		return n
	}
	last := ""
	for n := count(flagXattrs); n > 0 && c.err == nil; n-- {
		a := Attribute{c.extras.text(255, "name of an attribute"), c.extras.string(1<<20, "value")}
		c.refuseIf(a.Name <= last, corrupt, "names of attributes are empty or do not ascend")
		r.Attributes, last = append(r.Attributes, a), a.Name
		size += len(a.Name) + len(a.Value)
	}
	for n := count(flagExtensions); n > 0 && c.err == nil; n-- {
		x := extension{c.extras.uint(math.MaxUint32, "tag"), c.extras.string(1<<20, "value")}
		c.refuseIf(len(r.extensions) > 0 && x.tag <= r.extensions[len(r.extensions)-1].tag, corrupt, "tags do not ascend")
		c.refuseIf(x.tag%2 == 1, unsupported, "odd extension")
		r.extensions = append(r.extensions, x)
		size += len(x.value)
	}
	c.refuseIf(size > 1<<20, limit, "bytes in attributes and extensions")
}
