package blocks

import (
	"cmp"
	"slices"

	"github.com/hamper-archive/hamper/format"
)

// A data block whose header is lost is known only from a row. Its bytes are of use
// if it is a stored block, and wrong if it is not. This file decides which: a
// compressed block is shorter than its raw length, so it looks for the block's end.

// salvageHeadless saves what is left of such a block, if it is shown to be stored.
func (b *Block) salvageHeadless(s *Stream) error {
	b.Archive, b.Offset, b.StoredLength = s.ID, b.At, b.RawLength
	encrypted, _, key := s.Lock.State()
	size, stored := b.RawLength, func() bool { return true } // if a seal opens
	if b.key = key; key != nil {
		at, length := b.Segment(b.Segments() - 1)
		size, b.Archive = at+length, s.Lock.id // set with the key; a stream without sectors has none
	} else if encrypted || s.Checked == nil {
		return nil
	} else if test, err := b.storedTest(s); test == nil {
		return err
	} else {
		stored = func() bool { return test() && !b.holdsHeader() }
	}
	b.body = b.pool.get(size)
	err := b.readSurviving(s)
	if err != nil || !stored() {
		b.Saved = nil
	}
	b.salvage()
	return err
}

// storedTest returns what the body, once read, must pass for the block to count as
// stored, or nil if nothing can show that.
func (b *Block) storedTest(s *Stream) (func() bool, error) {
	var buf [format.HeaderSize]byte
	if n, _, err := s.read(buf[:], b.At); n == len(buf) || err != nil {
		return nil, err // valid sectors with a wrong header in them vouch for nothing
	}
	end := b.After().At
	n, stop, err := s.read(buf[:], end)
	b.Cause = cmp.Or(b.Cause, stop.cause)
	if n < len(buf) && err == nil && s.Shortfall != nil {
		const few = 32
		if most, ok := s.Shortfall(b.At); ok && most <= few {
			return func() bool { return most == 0 || b.isNoZstdFrame() }, nil
		}
	}
	switch h, fault := format.ParseHeader(buf[:n]); {
	case fault != nil || h.Archive != b.Archive || h.Offset != end:
	case h.Kind == format.KindEntries && h.Position == b.ContentEnd():
		return func() bool { return true }, nil
	case h.Kind == format.KindIndex && h.Position == 0:
		// Entries without bytes may have a last block of their own, which would make
		// up for what a compressed block lacks. Its header must not be hidden.
		return func() bool { return b.has(max(0, b.RawLength-1<<10), b.RawLength) }, nil
	}
	return nil, err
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
