package format

import (
	"fmt"

	"github.com/cespare/xxhash/v2"
)

// A Checker makes sure that valid blocks form one whole archive: that none is
// missing, moved or stale, and that the index, the seek table and the end block
// tell the same story as the chunks. Its memory is bounded.
//
// Call Block for each header in the stream's order, followed by Table,
// References, Seek or End if the block has such. The archive is whole when End
// returns nil. Errors wrap [ErrCorrupt], and after one, or after a block was left out,
// the Checker is of no further use. The zero value is ready.
//
// If the headers are [Header.Locked], call Block alone: the archive is as whole
// as can be told without a key when that has taken the end block.
type Checker struct {
	last           Header
	offset         int64
	phase          Kind   // the last kind from entries to end
	digest, before uint64 // with and without the last block
	want           End
	pending        *Table // an entries block whose data is still to come
	chunks, index  tally
	data, seek     uint64 // digests of the locations met, and listed
	sources        sources
}

// Block checks that h may come next.
func (c *Checker) Block(h Header) error {
	switch {
	case h.Offset != c.offset:
		return fmt.Errorf("%w: the block at offset %d belongs at %d", ErrCorrupt, c.offset, h.Offset)
	case c.offset > 0 && h.Archive != c.last.Archive:
		return fmt.Errorf("%w: the block at offset %d belongs to archive %v", ErrCorrupt, h.Offset, h.Archive)
	case c.offset > 0 && h.Encrypted() != c.last.Encrypted():
		return fmt.Errorf("%w: encrypted and plain blocks meet at offset %d", ErrCorrupt, h.Offset)
	case h.Encrypted() && (c.offset == 0 && h.Kind != KindKey || h.Kind == KindEnd && c.last.Kind != KindKey):
		return fmt.Errorf("%w: no key block stands before offset %d", ErrCorrupt, h.Offset)
	case h.Encrypted() && h.Kind == KindEnd && h.Seal.Digest != c.digest:
		return errReplaced()
	case h.Locked() && h.Kind == KindData && c.last.Kind == KindEntries:
	case c.pending != nil:
		if err := c.pending.CheckData(h); err != nil {
			return err
		}
		if err := c.sources.add(h); err != nil {
			return err
		}
		c.pending, c.data = nil, chainLocation(c.data, h.Location())
	case h.Kind == KindData || h.Kind < c.phase || c.phase == KindEnd, h.Kind == KindDedup && (c.phase != 0 || c.sources.announced):
		return fmt.Errorf("%w: %v block at offset %d is out of place", ErrCorrupt, h.Kind, h.Offset)
	case h.Kind == KindDedup:
		c.sources.announced = true
	case !h.Kind.Skippable() && h.Kind != KindKey:
		if c.phase < KindIndex {
			c.want.IndexOffset = h.Offset
		}
		if c.phase < KindSeek {
			c.want.SeekOffset = h.Offset
		}
		c.phase = h.Kind
	}
	c.last, c.offset = h, h.Offset+h.Size()
	c.before, c.digest = c.digest, chain(c.digest, h.Checksum())
	return nil
}

// Table checks the content of the last block, an entries or index block.
func (c *Checker) Table(t *Table) error {
	tally := &c.index
	if c.last.Kind == KindEntries {
		tally = &c.chunks
		if t.Length > 0 {
			c.pending = &Table{[]Record{{Position: c.last.Position}}, t.Length, t.DataSum}
		}
	}
	for i := range t.Records {
		if r := &t.Records[i]; !tally.add(r) {
			return fmt.Errorf("%w: %v block at offset %d: entry %.200q does not follow the record before it", ErrCorrupt, c.last.Kind, c.last.Offset, r.Name)
		}
	}
	return nil
}

// Seek notes the content of the last block, a seek block.
func (c *Checker) Seek(rows []Location) {
	for _, l := range rows {
		c.seek = chainLocation(c.seek, l)
	}
}

// End checks the content of the end block against all that came before.
func (c *Checker) End(e End) error {
	c.want.Totals, c.want.Digest = c.chunks.totals, c.before
	switch {
	case e.Digest != c.want.Digest:
		return errReplaced()
	case c.chunks.open.stored != 0 || c.index.open.stored != 0:
		return fmt.Errorf("%w: the last entry does not end", ErrCorrupt)
	case c.chunks.digest != c.index.digest:
		return fmt.Errorf("%w: the index differs from the entries", ErrCorrupt)
	case c.data != c.seek:
		return fmt.Errorf("%w: the seek table differs from the data blocks", ErrCorrupt)
	case e != c.want || c.last.Position != c.chunks.position:
		return fmt.Errorf("%w: the end block's offsets or totals are wrong", ErrCorrupt)
	}
	return nil
}

func errReplaced() error {
	return fmt.Errorf("%w: the digest shows that a block was replaced", ErrCorrupt)
}

func chainLocation(digest uint64, l Location) uint64 {
	var b [locationSize]byte
	return chain(digest, xxhash.Sum64(l.append(b[:0])))
}

// A tally digests a run of records in a way that does not depend on where the
// entries were cut into pieces.
type tally struct {
	totals   Totals
	position int64
	digest   uint64
	open     openEntry
	scratch  []byte
}

// An openEntry is what the records so far say of an entry that continues.
type openEntry struct {
	identity, extents uint64
	stored, size, end int64
}

// add reports whether r follows the previous record.
func (t *tally) add(r *Record) bool {
	b := append(t.scratch[:0], byte(r.Type), bit(r.Sparse, 1))
	b = appendUint(appendUint(appendUint(b, r.UnixMode()), r.ModTime.Unix()), r.ModTime.Nanosecond())
	t.scratch = appendExtras(appendString(b, r.Name), &r.Entry, flagOwner|flagXattrs|flagExtensions)
	identity := xxhash.Sum64(t.scratch)

	o := &t.open
	if r.Number != t.totals.Entries || r.Position != t.position || r.Before != o.stored {
		return false
	}
	if r.Continued() {
		resized := o.size != UnknownSize && o.size != r.Size && (r.Sparse || !r.Withdrawn)
		if resized || identity != o.identity || len(r.Extents) > 0 && r.Extents[0].Offset < o.end {
			return false
		}
	}
	o.identity, o.size, o.stored = identity, r.Size, o.stored+r.Length
	for _, x := range r.Extents {
		o.end = x.Offset + x.Length
		o.extents += chain(0, uint64(o.end)) - chain(0, uint64(x.Offset)) // a cut cancels out
	}
	t.position += r.Length
	t.totals.Add(r)
	if !r.Continuing {
		for _, v := range [...]uint64{identity, o.extents, uint64(o.size), uint64(o.stored)<<1 | uint64(bit(r.Withdrawn, 1))} {
			t.digest = chain(t.digest, v)
		}
		*o = openEntry{}
	}
	return true
}
