package blocks

import (
	"cmp"
	"slices"

	"github.com/hamper-archive/hamper/format"
)

// A data block whose header is lost is known only from a row. Its bytes are of use
// if it is a stored block, and wrong if it is not. This file decides which: a
// compressed block is shorter than its raw length, so it looks for the block's end.

// A certainty is how well a block is known to be stored.
type certainty uint8

const (
	unknown certainty = iota
	likely            // but a compressed block of just the right length would look the same
	proven
)

// A Survey tells what the index and the seek table show of the stream between data
// blocks. Its methods are called in any goroutine.
type Survey interface {
	// Shortfall returns about how many bytes at most the body of the data block at an
	// offset is shorter than its raw length. It is 0 only if the block is proven to be stored.
	Shortfall(offset int64) (most int, ok bool)
	// Filler returns how many bytes at most are taken by entries blocks without data
	// at a position of the content.
	Filler(position int64) (most int, ok bool)
}

// Guess returns the data block at row if its header is lost, with what would be Saved if
// it were stored, as is likely. Nothing vouches for those bytes. The block may be nil.
func Guess(s *Stream, row Row) (*Block, error) {
	b := located(row)
	b.pool = newPool()
	if err := b.readHeader(s); err != nil || !b.Lost || b.Invalid {
		return nil, err
	}
	return b, b.salvageHeadless(s, likely)
}

// salvageHeadless saves what is left of such a block, if it is known well enough to be stored.
func (b *Block) salvageHeadless(s *Stream, least certainty) error {
	b.Archive, b.Offset, b.StoredLength = s.ID, b.At, b.RawLength
	encrypted, _, key := s.Lock.State()
	size, stored := b.RawLength, func() bool { return true } // if a seal opens
	if b.key = key; key != nil {
		at, length := b.Segment(b.Segments() - 1)
		size, b.Archive = at+length, s.Lock.id // set with the key; a stream without sectors has none
	} else if encrypted || s.Checked == nil || s.Survey == nil {
		return nil
	} else if test, err := b.storedTest(s); test == nil {
		return err
	} else {
		stored = func() bool { return test() >= least && !b.holdsHeader() }
	}
	b.body = b.pool.get(size)
	err := b.readSurviving(s)
	if err != nil || !stored() {
		b.Saved = nil
	}
	b.salvage()
	return err
}

// storedTest returns what tells, once the body is read, whether the block is stored, or
// nil if nothing can show that.
func (b *Block) storedTest(s *Stream) (func() certainty, error) {
	var buf [format.HeaderSize]byte
	if n, _, err := s.read(buf[:], b.At); n == len(buf) || err != nil {
		return nil, err // valid sectors with a wrong header in them vouch for nothing
	}
	end := b.After().At
	n, stop, err := s.read(buf[:], end)
	if b.Cause = cmp.Or(b.Cause, stop.cause); err != nil {
		return nil, err
	} else if n < len(buf) {
		return b.roomTest(s), nil
	}
	h, fault := format.ParseHeader(buf[:])
	follows := h.Kind == format.KindEntries && h.Position == b.ContentEnd() || h.Kind == format.KindIndex && h.Position == 0
	if fault != nil || h.Archive != b.Archive || h.Offset != end || !follows {
		return nil, nil
	}
	return func() certainty {
		if h.Kind == format.KindEntries && continuesEntry(s, h) {
			return proven
		}
		// Entries without bytes may have blocks of their own, which would make up for
		// what a compressed block lacks. Their headers must not be hidden.
		if most, ok := s.Survey.Filler(b.ContentEnd()); ok && (most == 0 || b.has(max(0, b.RawLength-most), b.RawLength)) {
			return proven
		}
		return likely
	}, nil
}

// roomTest is the storedTest of a block after which the next header is lost too.
func (b *Block) roomTest(s *Stream) func() certainty {
	const few = 32
	most, ok := s.Survey.Shortfall(b.At)
	if !ok || most > few {
		return nil
	}
	return func() certainty {
		if most == 0 {
			return proven
		} else if b.isNoZstdFrame() {
			return likely
		}
		return unknown
	}
}

// continuesEntry reports whether the entries block with a header is seen to start in
// the middle of an entry. The chunk before it then has data.
func continuesEntry(s *Stream, h format.Header) bool {
	b := &Block{Header: h, At: h.Offset, treatment: Decode, pool: newPool()}
	return b.load(s) == nil && b.Table != nil && b.Table.Records[0].Continued()
}

// has reports whether a part of the body has been read.
func (b *Block) has(start, end int) bool {
	return slices.ContainsFunc(b.Saved, func(r Range) bool { return r.Start <= start && end <= r.End })
}

// holdsHeader reports whether what was taken for the block's body holds the header
// of a later block, and so is a shorter block and another.
func (b *Block) holdsHeader() bool {
	for _, r := range b.Saved {
		for at := r.Start; ; at++ {
			skip := format.FindHeader(b.body[at:r.End])
			if at += skip; skip < 0 {
				break
			}
			if h, _ := format.ParseHeader(b.body[at:]); h.Archive == b.Archive && h.Offset == b.At+format.HeaderSize+int64(at) {
				return true
			}
		}
	}
	return false
}

// isNoZstdFrame reports whether the body is seen not to be a Zstandard frame that
// saves only a few bytes. Near every multiple of 128 KiB, such a frame has the
// 3-byte header of a part that holds almost 128 KiB, or 64 KiB.
func (b *Block) isNoZstdFrame() bool {
	const part = 128 << 10
	drift := 64 + b.RawLength>>14 // more than all those headers take, and so than any part saves
	for at := part; at+part <= b.RawLength; at += part {
		found := !b.has(at-drift, at+drift)
		for i := at - drift; !found && i+3 <= at+drift; i++ {
			size := (int(b.body[i]) | int(b.body[i+1])<<8 | int(b.body[i+2])<<16) >> 3
			found = size > 0 && size <= part && -size&(part/2-1) < drift
		}
		if !found {
			return true
		}
	}
	return false
}
