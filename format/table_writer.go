package format

import (
	"encoding/binary"
	"fmt"
	"io/fs"
)

// A TableBuilder encodes records as a [Table]. The zero value is empty.
type TableBuilder struct {
	cols                       [columns][]byte
	prev                       previous
	number, position, before   int64 // of the first record
	end                        int64 // position after the last piece
	continuing                 bool
	count                      int
	names, attributes, extents int
}

// Len returns the number of records.
func (b *TableBuilder) Len() int { return b.count }

// Position returns the position of the first piece, for the block's header.
func (b *TableBuilder) Position() int64 { return b.position }

// Reset empties the builder and keeps its memory.
func (b *TableBuilder) Reset() {
	cols := b.cols
	for i := range cols {
		cols[i] = cols[i][:0]
	}
	*b = TableBuilder{cols: cols}
}

// Room returns how many extents a further record of e is sure to have room for,
// or 0 if such a record may not fit at all. An empty builder has room for any
// entry that passes [Entry.Check].
func (b *TableBuilder) Room(e *Entry) int {
	const (
		fixedCost     = 1024 // the preamble, and a record's numbers and owner
		attributeCost = 8
		extentCost    = 18
	)
	attributes, size := e.attributes()
	if b.continuing || b.count == MaxRecords || b.names+len(e.Name) > maxTableNames || b.attributes+attributes > maxTableAttributes {
		return 0
	}
	size += int64(fixedCost + len(e.Name) + len(e.Link) + attributes*attributeCost)
	for _, col := range b.cols {
		size += int64(len(col))
	}
	return max(0, min(maxTableExtents-b.extents, int((MaxTableSize-size)/extentCost)))
}

// Add appends a record, which must follow the previous one and have room.
func (b *TableBuilder) Add(r *Record) error {
	if err := r.check(fs.ErrInvalid); err != nil {
		return fmt.Errorf("entry %.200q: %w", r.Name, err)
	}
	if b.Room(&r.Entry) < max(1, len(r.Extents)) {
		return fmt.Errorf("entry %.200q: %w: the table is full", r.Name, ErrLimit)
	}
	if b.count == 0 {
		b.number, b.position, b.before = r.Number, r.Position, r.Before
	} else if r.Number != b.number+int64(b.count) || r.Position != b.end || r.Continued() {
		return fmt.Errorf("entry %.200q: %w: record does not follow the one before", r.Name, fs.ErrInvalid)
	}
	flags := bit(r.Owner != b.prev.owner, flagOwner) | bit(len(r.Xattrs) > 0, flagXattrs) |
		bit(len(r.Extensions) > 0, flagExtensions) | bit(r.Sparse, flagSparse) | bit(r.sized(), flagSized) |
		bit(r.Continuing, flagContinuing) | bit(r.Withdrawn, flagWithdrawn)
	prefix := commonPrefix(b.prev.name, r.Name)
	now := previous{r.Name, r.ModTime.Unix(), int64(r.ModTime.Nanosecond()), r.Owner}

	c := &b.cols
	c[colShapes] = appendUint(append(c[colShapes], byte(r.Type), flags), r.UnixMode())
	c[colPrefixes] = appendUint(c[colPrefixes], prefix)
	c[colNames] = append(append(c[colNames], r.Name[prefix:]...), 0)
	if r.Type.HasContent() {
		c[colLengths] = appendUint(c[colLengths], r.Length)
	}
	c[colTimes] = binary.AppendVarint(c[colTimes], now.seconds-b.prev.seconds)
	c[colTimes] = binary.AppendVarint(c[colTimes], now.nanos-b.prev.nanos)
	c[colExtras] = appendExtras(c[colExtras], &r.Entry, flags)

	b.prev, b.end, b.continuing = now, r.Position+r.Length, r.Continuing
	b.count++
	b.names += len(r.Name)
	b.attributes += len(r.Xattrs) + len(r.Extensions)
	b.extents += len(r.Extents)
	return nil
}

// Append appends the table's raw bytes to dst. See [Table] for dataSum.
func (b *TableBuilder) Append(dst []byte, dataSum uint64) []byte {
	dst = le.AppendUint64(dst, dataSum)
	dst = appendUint(appendUint(appendUint(dst, b.number), b.before), b.count)
	for _, col := range b.cols {
		dst = append(appendUint(dst, len(col)), col...)
	}
	return dst
}

func appendExtras(dst []byte, e *Entry, flags byte) []byte {
	if flags&flagOwner != 0 {
		dst = appendUint(appendUint(dst, e.Owner.UID), e.Owner.GID)
		dst = appendString(appendString(dst, e.Owner.User), e.Owner.Group)
	}
	if e.Type.isLink() {
		dst = appendString(dst, e.Link)
	}
	if e.Type.isDevice() {
		dst = appendUint(appendUint(dst, e.Major), e.Minor)
	}
	if flags&flagSized != 0 {
		dst = appendUint(dst, e.Size)
	}
	if flags&flagSparse != 0 {
		dst = appendUint(dst, len(e.Extents))
		var end int64
		for _, x := range e.Extents {
			dst = appendUint(appendUint(dst, x.Offset-end), x.Length)
			end = x.Offset + x.Length
		}
	}
	if flags&flagXattrs != 0 {
		dst = appendUint(dst, len(e.Xattrs))
		for _, x := range e.Xattrs {
			dst = appendString(appendString(dst, x.Name), x.Value)
		}
	}
	if flags&flagExtensions != 0 {
		dst = appendUint(dst, len(e.Extensions))
		for _, x := range e.Extensions {
			dst = appendString(appendUint(dst, x.Tag), x.Value)
		}
	}
	return dst
}

func appendUint[T int | int64 | uint32](dst []byte, v T) []byte {
	return binary.AppendUvarint(dst, uint64(v))
}

func appendString(dst []byte, s string) []byte { return append(appendUint(dst, len(s)), s...) }
