package format

import "fmt"

// A Record describes an entry and one piece of its stored bytes.
//
// An entry has a record in each chunk that it overlaps. In the index it has
// one, unless it is a sparse file whose extents fill the table. All records of
// an entry are alike but for the piece, and the last decides whether the entry
// exists. Size can be [UnknownSize] only while Continuing. Extents holds only
// those of the piece, and their lengths add up to Length.
type Record struct {
	Entry
	Number     int64 // the entries of an archive count from 0
	Position   int64 // of the piece in the content
	Length     int64 // of the piece
	Before     int64 // bytes in earlier pieces; unless Sparse, the piece's offset in the file
	Continuing bool  // the first record of the next table goes on; Length is not 0
	// Withdrawn, on an entry's last record, says that the file changed or
	// failed while it was being packed. The entry is no member of the archive,
	// and all its pieces must be discarded.
	Withdrawn bool
}

// Continued reports whether the entry began in an earlier table.
func (r *Record) Continued() bool { return r.Before > 0 }

// sized reports whether the record spells out its size. Otherwise the size is
// unknown or follows from the piece.
func (r *Record) sized() bool { return r.Sparse || r.Continuing && r.Size != UnknownSize }

func (r *Record) check(invalid error) error {
	if err := r.Entry.check(invalid); err != nil {
		return err
	}
	if min(r.Number, r.Position, r.Length, r.Before) < 0 || r.Before > r.Position {
		return fmt.Errorf("%w: piece lies before the content", invalid)
	}
	if r.Number >= maxPosition || r.Length >= maxPosition-r.Position {
		return fmt.Errorf("%w: entry number or position", ErrLimit)
	}
	stored := r.Before + r.Length
	var extents int64
	for _, x := range r.Extents {
		extents += x.Length
	}
	switch {
	case !r.Type.HasContent() && (stored != 0 || r.Withdrawn):
		return fmt.Errorf("%w: %v with contents", invalid, r.Type)
	case r.Continuing && (r.Length == 0 || r.Withdrawn):
		return fmt.Errorf("%w: continuing record is empty or withdrawn", invalid)
	case r.Sparse && extents != r.Length:
		return fmt.Errorf("%w: extents of %d bytes in a piece of %d", invalid, extents, r.Length)
	case r.sized() && r.Size < stored, !r.Sparse && !r.Continuing && r.Size != stored:
		return fmt.Errorf("%w: size %d with %d bytes stored", invalid, r.Size, stored)
	}
	return nil
}

// A Table is the content of an entries block or an index block.
type Table struct {
	// Records is not empty. Their numbers are consecutive and their pieces lie
	// end to end, from the Position of the block's header.
	Records []Record
	// Length is the sum of the pieces' lengths. An entries block is followed by
	// a data block of this raw length, unless it is 0.
	Length int64
	// DataSum is the RawSum of that data block, and 0 where there is none.
	DataSum uint64
}

// CheckData reports whether h heads the data block that t, the table of an
// entries block, describes.
func (t *Table) CheckData(h Header) error {
	if h.Kind != KindData || h.Position != t.Records[0].Position || int64(h.RawLength) != t.Length || h.RawSum != t.DataSum {
		return fmt.Errorf("%w: %v block at offset %d is not the data that its entries describe", ErrCorrupt, h.Kind, h.Offset)
	}
	return nil
}

// The flags of a record.
const (
	flagOwner = 1 << iota
	flagXattrs
	flagExtensions
	flagSparse
	flagSized
	flagContinuing
	flagWithdrawn
	flagsKnown = 1<<iota - 1
)

// The columns of a table. Like values lie together, which compresses better.
const (
	colShapes = iota
	colPrefixes
	colNames
	colLengths
	colTimes
	colExtras
	columns
)

// previous is what a record is coded against.
type previous struct {
	name           string
	seconds, nanos int64
	owner          Owner
}

func commonPrefix(a, b string) int {
	n := 0
	for n < len(a) && n < len(b) && a[n] == b[n] {
		n++
	}
	return n
}
