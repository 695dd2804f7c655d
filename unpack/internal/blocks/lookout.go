package blocks

import (
	"context"
	"io"
	"slices"

	"github.com/hamper-archive/hamper/format"
)

// A small block may lie wholly in stale sectors, and then passes its own checks. The end
// block would tell, but only after files have been written. This file first holds such a
// block against the index or the seek table.

// smallBlock is the most bytes that a few sectors are taken to hold.
const smallBlock = 64 << 10

// A lookout reads those parts of the index and the seek table that tell of small blocks.
// It heals only if those or the end block take that, and reports no error: the scan will come to
// those bytes too.
type lookout struct {
	stream      Stream
	healing     io.ReaderAt
	heals       bool // the stream reads from healing
	begun       bool
	index, seek *Block // the next of each kind, not yet loaded; or nil
	records     []format.Record
	rows        []format.Location
	listedTo    int64 // the position after the data of the row before those
}

// newLookout returns nil if the stream has no sectors, or its end is out of reach.
func newLookout(s *Stream) *lookout {
	if s.CheckedSize == 0 {
		return nil
	}
	l := &lookout{stream: *s, healing: s.ReaderAt}
	l.stream.ReaderAt, l.stream.Size = s.Checked, s.CheckedSize
	return l
}

// misfits reports whether b is small, and not what the end of the archive says. Blocks
// must come in order. A stale block that is encrypted fails by itself.
func (l *lookout) misfits(ctx context.Context, b *Block) bool {
	data := b.Kind == format.KindData && b.Size() <= smallBlock
	entries := b.Kind == format.KindEntries && b.Table != nil && b.RawLength <= smallBlock
	if l == nil || b.Encrypted() || !data && !entries {
		return false
	}
	if pipe := l.stream.pipe; pipe != nil { // Nothing may be released meanwhile.
		pipe.mu.Lock()
		defer pipe.mu.Unlock()
	}
	if !l.begun {
		l.begun = true
		if end := l.end(ctx); end != nil {
			l.index, l.seek = l.blockAt(end.End.IndexOffset, format.KindIndex), l.blockAt(end.End.SeekOffset, format.KindSeek)
		}
	}
	if data {
		return l.rowDiffers(b)
	}
	for i := range b.Table.Records {
		if l.recordDiffers(&b.Table.Records[i]) {
			return true
		}
	}
	return false
}

// end returns the end block, or nil.
func (l *lookout) end(ctx context.Context) (end *Block) {
	l.obtain(l.stream.Size-format.EndSize, l.stream.Size, func() bool {
		end, _ = l.stream.Tail(ctx)
		return end != nil
	})
	return end
}

// obtain calls read, which needs the bytes from start up to end, until that succeeds: as things are, with healing,
// and after a doubt, since stale sectors make what is rebuilt wrong.
func (l *lookout) obtain(start, end int64, read func() bool) bool {
	if read() {
		return true
	} else if !l.heals {
		if l.stream.ReaderAt, l.heals = l.healing, true; read() {
			return true
		}
	}
	d, ok := l.healing.(doubter)
	if !ok {
		return false
	}
	stale, _ := d.Doubt(start, end)
	return stale > 0 && read()
}

func (l *lookout) rowDiffers(b *Block) bool {
	for ; ; l.rows = l.rows[1:] {
		if len(l.rows) == 0 {
			if l.rows = l.advance(&l.seek, b.Position).Rows; len(l.rows) == 0 {
				return false
			}
		}
		row := l.rows[0]
		if row.Offset >= b.At { // That b has no row tells nothing if the rows before this one are lost.
			return row != b.Location() && (row.Offset == b.At || row.Position == l.listedTo)
		}
		l.listedTo = row.Position + int64(row.Length)
	}
}

func (l *lookout) recordDiffers(r *format.Record) bool {
	for ; ; l.records = l.records[1:] {
		if len(l.records) == 0 {
			table := l.advance(&l.index, r.Position).Table
			if table == nil {
				return false
			}
			l.records = table.Records
		}
		if x := &l.records[0]; x.Number >= r.Number {
			return x.Number == r.Number && !sameEntry(&x.Entry, &r.Entry)
		}
	}
}

// sameEntry compares all that does not depend on where an entry is cut into pieces.
func sameEntry(a, b *format.Entry) bool {
	return a.Name == b.Name && a.Type == b.Type && a.Mode == b.Mode && a.ModTime.Equal(b.ModTime) && a.Owner == b.Owner &&
		a.Link == b.Link && a.Major == b.Major && a.Minor == b.Minor && slices.Equal(a.Xattrs, b.Xattrs)
}

// advance loads the next block that reaches a position, and moves next past it. The
// block is empty if none is to be had.
func (l *lookout) advance(next **Block, position int64) *Block {
	for b := *next; b != nil; b = *next {
		if *next = l.blockAt(b.After().At, b.Kind); *next != nil && (*next).Position < position {
			continue
		}
		loads := func() bool {
			b = &Block{Header: b.Header, At: b.At, treatment: Decode, pool: b.pool}
			return b.load(&l.stream) == nil && !b.Lost
		}
		if l.obtain(b.At, b.After().At, loads) {
			return b
		}
	}
	return new(Block)
}

// blockAt returns the block at an offset, with only its header read, if it is of a kind.
func (l *lookout) blockAt(at int64, kind format.Kind) *Block {
	var buf [format.HeaderSize]byte
	var h format.Header
	parses := func() bool {
		n, _, _ := l.stream.read(buf[:], at)
		var err error
		h, err = format.ParseHeader(buf[:n])
		return err == nil
	}
	if !l.obtain(at, at+format.HeaderSize, parses) || h.Kind != kind || h.Encrypted() {
		return nil
	}
	return &Block{Header: h, At: at, treatment: Decode, pool: newPool()}
}
