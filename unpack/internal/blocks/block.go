package blocks

import (
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/cespare/xxhash/v2"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/format"
)

// A Treatment says how far a block is read.
type Treatment uint8

// The treatments.
const (
	Skip   Treatment = iota // only the header
	Check                   // all of it, but a data block's Raw is not wanted
	Decode                  // all of it
)

// A Block is a header and what came of its body. It must be released.
type Block struct {
	format.Header
	At   int64 // where the header stands
	Gap  bool  // there is damage between the previous block and this one
	Lost bool  // the body is damaged, or Invalid
	// Invalid says that the body is undamaged, and yet forged or decodes wrongly.
	Invalid bool
	Cause   error // of an Invalid block, or the read error that made it Lost

	// Unless the block is lost or skipped, the field for its kind is set.
	Raw        []byte // of a data block, its literals
	References format.References
	Table      *format.Table
	Rows       []format.Location
	End        format.End
	// Saved are the parts of Raw that are right although a data block is lost. Such
	// a block may also have all its References, and a lost seek block some Rows.
	Saved []Range

	treatment Treatment
	unread    bool // the header is known only from a row
	misfit    bool // it is whole, but the index or the seek table tells of another
	row       Row
	body      []byte
	key       *format.Key // that has described it, if it is encrypted
	err       error
	done      chan struct{}
	cancelled <-chan struct{} // is closed when the pipeline no longer wants it
	pool      *pool
	cost      int64
	holders   atomic.Int32 // besides the first
}

// Before returns the place before the block.
func (b *Block) Before() Cursor { return Cursor{b.At, b.Offset} }

// After returns the place after the block.
func (b *Block) After() Cursor { return Cursor{b.At + b.Size(), b.Offset + b.Size()} }

// ContentEnd returns the position after the last byte of a data block.
func (b *Block) ContentEnd() int64 { return b.Position + int64(b.RawLength) }

// Aside reports whether the block says nothing of entries, and may stand between
// any two chunks or blocks of the index.
func (b *Block) Aside() bool {
	return b.Kind.Skippable() || b.Kind == format.KindKey || b.Kind == format.KindDedup
}

// Literals returns how many of its bytes a data block holds itself.
func (b *Block) Literals() int { return b.References.Literals(b.RawLength) }

func (b *Block) bodySize() int { return int(b.Size()) - format.HeaderSize }

// Retain keeps Raw valid until one more call of Release.
func (b *Block) Retain() { b.holders.Add(1) }

// Release gives the block's memory back. It may be called from any goroutine.
func (b *Block) Release() {
	if b.holders.Add(-1) >= 0 {
		return
	}
	if !b.Stored() {
		b.pool.put(b.Raw)
	}
	b.pool.put(b.body)
	b.Raw, b.body = nil, nil
	b.pool.refund(b.cost)
}

// estimate returns the most memory that the block can come to hold.
func (b *Block) estimate() int64 {
	const expansion, maxParsed = 64, 10 << 20 // of a table, by parsing
	raw := capacity(b.RawLength)
	switch {
	case b.treatment == Skip:
		return 0
	case b.unread:
		return 2 * raw
	case b.Slow():
		return slowCost
	case b.Stored():
		raw = 0
	}
	cost := raw + capacity(b.bodySize())
	if b.Kind != format.KindData {
		cost += min(int64(b.RawLength)*expansion, maxParsed)
	}
	return cost
}

// readHeader completes a block that a row points to.
func (b *Block) readHeader(s *Stream) error {
	var buf [format.HeaderSize]byte
	found, stop, err := s.header(&buf, b.At)
	if !found {
		b.Lost, b.Cause = true, stop.cause
		return err
	}
	h, err := format.ParseHeader(buf[:])
	if err != nil {
		return err
	}
	if _, _, key := s.Lock.State(); (b.row.Unlisted || h.Checksum() == b.row.Checksum) && h.Encrypted() {
		found := Block{Header: h, At: b.At}
		if err := found.describe(s, key); err != nil || found.Lost {
			b.Lost, b.Invalid, b.Cause = true, found.Invalid, found.Cause
			return err
		}
		h, b.key = found.Header, key
	} else if key != nil && !h.Encrypted() {
		h = format.Header{} // whatever its checksum, which anybody can make fit
	}
	if !b.row.heads(h) {
		return fmt.Errorf("%w: the block at offset %d is not the one that the seek table lists", format.ErrCorrupt, b.At)
	}
	b.Header = h
	return nil
}

func (b *Block) readBody(s *Stream) error {
	b.body = b.pool.get(b.bodySize())
	n, stop, err := s.read(b.body, b.At+format.HeaderSize)
	b.Lost, b.Cause = n < len(b.body), stop.cause
	if b.Lost && err == nil && b.worthSalvage() {
		if err = b.readSurviving(s); len(b.Saved) == 1 && b.Saved[0] == (Range{0, len(b.body)}) {
			b.Lost, b.Cause, b.Saved = false, nil, nil // a read error has passed
		} else if err == nil {
			err = b.distrustIfUnfollowed(s)
		}
	}
	return err
}

// hashBody checks a block that is not decoded, in steps that stay in the processor's cache.
func (b *Block) hashBody(s *Stream) error {
	const step = 256 << 10
	buf := b.pool.get(min(step, b.bodySize()))
	defer b.pool.put(buf)
	var sum xxhash.Digest
	sum.Reset()
	for at, end := b.At+format.HeaderSize, b.After().At; at < end; at += step {
		part := buf[:min(step, end-at)]
		if n, stop, err := s.read(part, at); n < len(part) {
			b.Lost, b.Cause = true, stop.cause
			return err
		}
		_, _ = sum.Write(part) // never fails
	}
	b.Lost = sum.Sum64() != b.BodySum
	return nil
}

// load does all that is left to do for the block.
func (b *Block) load(s *Stream) error {
	if b.unread {
		if err := b.readHeader(s); err != nil || b.Invalid {
			return err
		} else if b.Lost {
			return b.salvageHeadless(s, proven)
		}
		if room := capacity(b.RawLength); !b.Stored() && b.Size() > format.HeaderSize+room { // more than was estimated
			b.pool.overdraft.Lock()
			defer b.pool.overdraft.Unlock()
		}
	}
	if b.body == nil {
		if b.Locked() || b.treatment == Check && b.Kind == format.KindData && b.Stored() && !b.Encrypted() {
			if err := b.hashBody(s); err != nil || !b.Lost || b.Locked() || !s.Salvageable() && (s.Reread == nil || b.Cause != nil) {
				return err
			}
		}
		if err := b.readBody(s); err != nil {
			return err
		}
	}
	if !b.Lost {
		ok, err := s.passes(b.body, b.At+format.HeaderSize, func() bool { return b.CheckBody(b.body) == nil })
		if err != nil {
			return err
		}
		// Otherwise some sector is valid and yet wrong, if there are sectors. Only seals tell which.
		if b.Lost = !ok; b.Lost && b.key != nil && b.worthSalvage() {
			b.Saved = []Range{{0, len(b.body)}}
		}
	}
	if b.Lost && len(b.Saved) > 0 {
		b.salvage()
	}
	if b.Lost || b.Locked() {
		return nil
	}
	err := b.decode()
	if errors.Is(err, format.ErrCorrupt) {
		b.Lost, b.Invalid, b.Cause = true, true, err
		return nil
	} else if err != nil {
		return err
	}
	if !b.Stored() {
		b.pool.put(b.body)
		b.body = nil
	}
	switch b.Kind {
	case format.KindEntries, format.KindIndex:
		b.Table, err = format.ParseTable(b.Header, b.Raw)
	case format.KindSeek:
		b.Rows, err = format.ParseSeek(b.Header, b.Raw)
	case format.KindEnd:
		b.End, err = format.ParseEnd(b.Header, b.Raw)
	}
	return err
}

// decode unseals and decodes a body whose checksum holds.
func (b *Block) decode() (err error) {
	encoded := codecs.Block{Params: b.Params, Table: b.body[:b.TableLength:b.TableLength], Data: b.body[b.TableLength:]}
	if b.Encrypted() {
		if encoded, err = b.key.Open(b.Header, b.body); err != nil {
			return err
		}
	}
	if b.Kind.Skippable() {
		return nil
	} else if b.Stored() {
		if b.Raw = encoded.Data; b.Encrypted() { // otherwise the two checksums are one
			return b.CheckRaw(b.Raw)
		}
		return nil
	}
	return b.decodeLiterals(encoded)
}
