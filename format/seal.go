package format

import (
	"bytes"
	"fmt"
	"sync"

	"github.com/cespare/xxhash/v2"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/format/buffer"
)

// The sizes in an encrypted archive, where a block's body is its sealed
// description and then its code table and data, padded, in sealed segments.
const (
	DescriptionSize = describedSize + tagSize
	SegmentSize     = 64 << 10 // plain bytes in each segment but a block's last
	SealedEndSize   = HeaderSize + DescriptionSize + paddingUnit + tagSize
	// MaxSealedBlockSize is the most code table and data that a block can hold,
	// since its sealed body must not exceed [MaxBlockSize].
	MaxSealedBlockSize = (MaxBlockSize - DescriptionSize - MaxBlockSize/SegmentSize*tagSize) / paddingUnit * paddingUnit
)

const (
	flagEncrypted = 2
	tagSize       = 16
	paddingUnit   = 256
	describedAt   = 24 // the bytes of a plain header that a description holds
	describedSize = 40
	boundSize     = 56 // the bytes of a header that a seal is bound to
)

// A Seal is what the header of an encrypted block shows in the place of its
// position, lengths, codec and raw checksum. It is zero in any other block.
type Seal struct {
	Length         int    // of the body
	DescriptionSum uint64 // XXH64 of the body's first DescriptionSize bytes
	Digest         uint64 // in the end block only: its [End.Digest]
}

// Encrypted reports whether the block is one of an encrypted archive.
func (h Header) Encrypted() bool { return h.Seal.Length != 0 }

// EndSize returns the size of the end block of the archive that h is in.
func (h Header) EndSize() int64 {
	if h.Encrypted() {
		return SealedEndSize
	}
	return EndSize
}

// Locked reports whether h lacks the fields that [Key.Describe] fills in.
func (h Header) Locked() bool { return h.Encrypted() && h.RawLength == 0 }

// plain returns the header that a described block would have without encryption.
func (h Header) plain() Header {
	if h.Seal = (Seal{}); h.Stored() {
		h.BodySum = h.RawSum
	}
	return h
}

// parseSealed reads an encrypted block's header, whose checksum holds.
func parseSealed(b []byte) (Header, error) {
	offset, length := le.Uint64(b[16:]), le.Uint32(b[36:])
	h := Header{
		Kind: Kind(b[5]), Hints: b[6], Archive: ID(b[8:16]), Offset: int64(offset), BodySum: le.Uint64(b[64:]),
		Seal: Seal{Length: int(length), DescriptionSum: le.Uint64(b[56:]), Digest: le.Uint64(b[24:])},
	}
	var buf [HeaderSize]byte
	switch {
	case !h.Kind.known() && h.Kind != KindKey:
		return Header{}, fmt.Errorf("%w: block kind %d", ErrUnsupported, h.Kind)
	case offset >= maxPosition || length > MaxBlockSize || h.Kind == KindKey && length > DescriptionSize+maxWrappedSize:
		return Header{}, fmt.Errorf("%w: %v block of %d bytes at offset %d", ErrLimit, h.Kind, length, offset)
	case length <= DescriptionSize, h.Kind == KindEnd && h.Size() != SealedEndSize, h.Kind != KindEnd && h.Seal.Digest != 0,
		!bytes.Equal(h.Append(buf[:0]), b[:HeaderSize]):
		return Header{}, fmt.Errorf("%w: header of an encrypted block contradicts itself", ErrCorrupt)
	}
	return h, nil
}

// padded returns the number of plain bytes in the block's segments.
func (h Header) padded() int {
	return (h.TableLength + h.StoredLength + paddingUnit - 1) / paddingUnit * paddingUnit
}

// Segments returns the number of sealed segments in the block that h describes.
func (h Header) Segments() int { return (h.padded() + SegmentSize - 1) / SegmentSize }

// Segment returns where segment i lies in the body of the block that h describes.
func (h Header) Segment(i int) (at, length int) {
	return DescriptionSize + i*(SegmentSize+tagSize), min(SegmentSize, h.padded()-i*SegmentSize) + tagSize
}

// sealedLength returns the length of the body of the block that h describes.
func (h Header) sealedLength() int {
	if h.Kind == KindKey {
		return DescriptionSize + h.StoredLength
	}
	return DescriptionSize + h.padded() + h.Segments()*tagSize
}

// nonce is unique under a key, because no two blocks have one offset. The
// description has the counter 0, and the segments count from 1.
func (h Header) nonce(counter int) []byte {
	return le.AppendUint32(le.AppendUint64(make([]byte, 0, 12), uint64(h.Offset)), uint32(counter))
}

// binding returns the associated data of the block's segments.
func (h Header) binding() []byte {
	b := h.plain().Append(make([]byte, 0, HeaderSize))
	b[7] = flagEncrypted
	return b[:boundSize]
}

// seal encrypts a block that has its place, on some threads, into buf if that
// has room. Digest is that of the blocks before.
func (k *Key) seal(buf []byte, b Block, digest uint64, threads int) Block {
	h := b.Header
	if h.Seal.Length = h.sealedLength(); h.Kind == KindEnd {
		h.Seal.Digest = digest
	}
	if cap(buf) < h.Seal.Length { // twice the size, since blocks vary
		buf = buffer.Make(min(2*h.Seal.Length, MaxBlockSize))
	}
	body := buf[:h.Seal.Length]
	k.aead.Seal(body[:0], h.nonce(0), h.plain().Append(nil)[describedAt:][:describedSize], h.Append(nil)[:boundSize])
	if h.Kind == KindKey {
		copy(body[DescriptionSize:], b.Data)
	} else {
		const worthwhile = 4 // segments for a goroutine
		var helpers sync.WaitGroup
		n := h.Segments()
		threads = max(1, min(threads, n/worthwhile))
		for t := 1; t < threads; t++ {
			helpers.Go(func() { k.sealSegments(body, b, t*n/threads, (t+1)*n/threads) })
		}
		k.sealSegments(body, b, 0, n/threads)
		helpers.Wait()
	}
	h.Seal.DescriptionSum, h.BodySum = xxhash.Sum64(body[:DescriptionSize]), xxhash.Sum64(body)
	return Block{Header: h, Data: body}
}

func (k *Key) sealSegments(body []byte, b Block, from, to int) {
	binding := b.Header.binding()
	for i := from; i < to; i++ {
		at, length := b.Header.Segment(i)
		plain, start := body[at:at+length-tagSize], i*SegmentSize
		n := copy(plain, b.Table[min(start, len(b.Table)):])
		n += copy(plain[n:], b.Data[max(start-len(b.Table), 0):])
		clear(plain[n:])
		k.aead.Seal(plain[:0], b.Header.nonce(1+i), plain, binding)
	}
}

func (h Header) forged() error {
	return fmt.Errorf("%w: %v block at offset %d fails authentication: it was changed, moved or taken from another archive", ErrCorrupt, h.Kind, h.Offset)
}

// DescriptionHolds reports whether body, which may be cut short, begins with the
// undamaged description of the encrypted block that h heads. It needs no key.
func (h Header) DescriptionHolds(body []byte) bool {
	return len(body) >= DescriptionSize && xxhash.Sum64(body[:DescriptionSize]) == h.Seal.DescriptionSum
}

// Describe authenticates the header of an encrypted block, and fills in the
// fields that are sealed in the first [DescriptionSize] bytes of its body.
func (k *Key) Describe(h Header, body []byte) (Header, error) {
	if !h.Encrypted() {
		return Header{}, fmt.Errorf("%w: %v block at offset %d is not encrypted", ErrCorrupt, h.Kind, h.Offset)
	} else if !h.DescriptionHolds(body) {
		return Header{}, h.damaged()
	}
	shown := h.Append(make([]byte, 0, HeaderSize))
	whole, err := k.aead.Open(shown[:describedAt:describedAt], h.nonce(0), body[:DescriptionSize], shown[:boundSize])
	if err != nil {
		return Header{}, h.forged()
	}
	d, err := parseFields(whole)
	if err != nil {
		return Header{}, err
	}
	if err := d.plain().checkFields(); err != nil {
		return Header{}, err
	}
	if d.sealedLength() != h.Seal.Length || d.Kind == KindKey && (!d.Stored() || d.Position != 0) {
		return Header{}, fmt.Errorf("%w: %v block at offset %d differs from its description", ErrCorrupt, h.Kind, h.Offset)
	}
	d.Seal, d.BodySum = h.Seal, h.BodySum
	return d, nil
}

// OpenSegment authenticates segment i of the block that h describes, and returns
// its part of the code table and data. It overwrites sealed.
//
// It lets the segments that damage has spared be read. Of h it needs neither the
// Seal nor the checksums, so the header of a stored block can be made from a
// [Location]; a wrong guess fails like a wrong byte.
func (k *Key) OpenSegment(h Header, i int, sealed []byte) ([]byte, error) {
	if _, length := h.Segment(i); i < 0 || i >= h.Segments() || len(sealed) != length {
		return nil, h.damaged()
	}
	plain, err := k.aead.Open(sealed[:0], h.nonce(1+i), sealed, h.binding())
	if err != nil {
		return nil, h.forged()
	}
	used := min(h.TableLength+h.StoredLength-i*SegmentSize, SegmentSize)
	if len(bytes.TrimLeft(plain[used:], "\x00")) > 0 {
		return nil, fmt.Errorf("%w: %v block at offset %d has padding that is not zero", ErrCorrupt, h.Kind, h.Offset)
	}
	return plain[:used], nil
}

// Open is like [Header.Open] for a block that Describe has described, but
// authenticates the body where that checks its checksum: call [Header.CheckBody]
// first to tell damage from forgery. It overwrites body, where the result lies
// from the first byte on.
func (k *Key) Open(h Header, body []byte) (codecs.Block, error) {
	if h.Locked() || len(body) != h.sealedLength() {
		return codecs.Block{}, h.damaged()
	}
	plain := body[:0]
	if h.Kind == KindKey {
		if !bytes.Equal(body[DescriptionSize:], k.wrapped) {
			return codecs.Block{}, h.forged()
		}
		return codecs.Block{Data: append(plain, k.wrapped...)}, nil
	}
	for i := range h.Segments() {
		at, length := h.Segment(i)
		part, err := k.OpenSegment(h, i, body[at:at+length])
		if err != nil {
			return codecs.Block{}, err
		}
		plain = append(plain, part...)
	}
	return h.split(plain), nil
}
