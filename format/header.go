package format

import (
	"bytes"
	"encoding/binary"
	"fmt"

	"github.com/cespare/xxhash/v2"

	"github.com/hamper-archive/hamper/codecs"
)

// BlockMagic begins every block header.
const BlockMagic = "\x8aHMB"

// HeaderSize is the size of a block header, in every version of the format.
const HeaderSize = 80

const (
	checksumAt = HeaderSize - 8
	storeCodec = codecs.ID(0)
)

var le = binary.LittleEndian

// A Kind says what a block holds.
type Kind uint8

// The kinds of block.
const (
	KindEntries Kind = 1 + iota // a [Table] of the entries in the next data block
	KindData                    // file contents
	KindIndex                   // a [Table] that is part of the index
	KindSeek                    // [Location] rows
	KindEnd                     // an [End]

	KindKey   Kind = 7 // a [WrappedKey], in an encrypted archive only
	KindDedup Kind = 8 // announces that data blocks may have [References]
)

// Skippable reports whether k is a kind of the future that a reader steps over.
func (k Kind) Skippable() bool { return k >= 0x80 }

// known reports whether k may stand in any archive.
func (k Kind) known() bool {
	return k >= KindEntries && k <= KindEnd || k == KindDedup || k.Skippable()
}

// String returns the kind's name in the specification.
func (k Kind) String() string {
	if k >= KindEntries && k <= KindEnd {
		return [...]string{"entries", "data", "index", "seek", "end"}[k-KindEntries]
	} else if k == KindKey {
		return "key"
	} else if k == KindDedup {
		return "dedup"
	}
	return fmt.Sprintf("kind-%d", uint8(k))
}

// A Header describes a block. The body that follows it is TableLength bytes of
// code table and StoredLength bytes of compressed data.
//
// In an encrypted archive the body holds these sealed. There [ParseHeader] leaves
// the fields from Position to RawSum zero, and [Key.Describe] fills them in.
type Header struct {
	Kind         Kind
	Hints        uint8 // flags that a reader may ignore; none is defined
	Archive      ID
	Offset       int64 // of this header in the stream
	Position     int64 // in the content, of the first byte held or described
	TableLength  int
	StoredLength int
	RawLength    int // at least 1
	Params       codecs.Params
	RawSum       uint64 // XXH64 of the raw bytes
	BodySum      uint64 // XXH64 of the body
	Seal         Seal
}

// Size returns the size of the whole block, header included.
func (h Header) Size() int64 {
	if h.Encrypted() {
		return HeaderSize + int64(h.Seal.Length)
	}
	return HeaderSize + int64(h.TableLength) + int64(h.StoredLength)
}

// Stored reports whether the body, once unsealed, is the raw bytes themselves.
func (h Header) Stored() bool { return h.Params.Codec == storeCodec }

// Checksum returns the header's own checksum. It identifies the whole block.
func (h Header) Checksum() uint64 {
	var buf [HeaderSize]byte
	return le.Uint64(h.Append(buf[:0])[checksumAt:])
}

// Append appends the encoded header to dst. It does not check the fields.
func (h Header) Append(dst []byte) []byte {
	start, flags := len(dst), bit(h.Encrypted(), flagEncrypted)
	if s := h.Seal; h.Encrypted() { // the sealed fields must never show
		h = Header{
			Kind: h.Kind, Hints: h.Hints, Archive: h.Archive, Offset: h.Offset,
			Position: int64(s.Digest), StoredLength: s.Length, RawSum: s.DescriptionSum, BodySum: h.BodySum,
		}
	}
	dst = append(dst, BlockMagic...)
	dst = append(dst, Version, byte(h.Kind), h.Hints, flags)
	dst = append(dst, h.Archive[:]...)
	dst = le.AppendUint64(dst, uint64(h.Offset))
	dst = le.AppendUint64(dst, uint64(h.Position))
	dst = le.AppendUint32(dst, uint32(h.TableLength))
	dst = le.AppendUint32(dst, uint32(h.StoredLength))
	dst = le.AppendUint32(dst, uint32(h.RawLength))
	p := h.Params
	switches := bit(p.EarlyChange, 1) | bit(p.ClearCode, 2) | bit(p.StopCode, 4) | bit(p.StopFirst, 8)
	dst = append(dst, byte(p.Codec), p.Level, byte(p.Order), p.FirstWidth, p.MaxWidth, switches, byte(p.Clear), p.Alphabet.First)
	dst = le.AppendUint16(dst, p.Alphabet.Size)
	dst = append(dst, p.Group, byte(p.Preset))
	dst = le.AppendUint64(dst, h.RawSum)
	dst = le.AppendUint64(dst, h.BodySum)
	return le.AppendUint64(dst, xxhash.Sum64(dst[start:]))
}

func bit(set bool, value byte) byte {
	if set {
		return value
	}
	return 0
}

// ParseHeader reads the header at the start of b. Without the magic the error
// is [ErrNotArchive]. A header that is cut short or fails its checksum gives
// [ErrCorrupt]. Only an undamaged one gives [ErrVersion], [ErrUnsupported] or
// [ErrLimit].
func ParseHeader(b []byte) (Header, error) {
	switch {
	case !bytes.HasPrefix(b, []byte(BlockMagic)):
		return Header{}, ErrNotArchive
	case len(b) < HeaderSize:
		return Header{}, fmt.Errorf("%w: block header is cut short", ErrCorrupt)
	case !headerHolds(b):
		return Header{}, fmt.Errorf("%w: block header fails its checksum", ErrCorrupt)
	case b[4] == 0:
		return Header{}, fmt.Errorf("%w: format version 0", ErrCorrupt)
	case b[4] > Version:
		return Header{}, fmt.Errorf("%w: it is version %d, and this program reads version %d", ErrVersion, b[4], Version)
	case b[7] == flagEncrypted:
		return parseSealed(b)
	case b[7] != 0:
		return Header{}, fmt.Errorf("%w: block flags %#02x", ErrUnsupported, b[7])
	}
	h, err := parseFields(b)
	if err != nil {
		return Header{}, err
	}
	h.BodySum = le.Uint64(b[64:])
	if err := h.check(); err != nil {
		return Header{}, err
	}
	return h, nil
}

// parseFields reads a plain header as far as the raw checksum.
func parseFields(b []byte) (Header, error) {
	if b[49] > 15 {
		return Header{}, fmt.Errorf("%w: codec switches %#02x", ErrUnsupported, b[49])
	}
	offset, position := le.Uint64(b[16:]), le.Uint64(b[24:])
	table, stored, raw := le.Uint32(b[32:]), le.Uint32(b[36:]), le.Uint32(b[40:])
	if offset >= maxPosition || position >= maxPosition {
		return Header{}, fmt.Errorf("%w: block at offset %d and position %d", ErrLimit, offset, position)
	}
	if size := max(uint64(table)+uint64(stored), uint64(raw)); size > MaxBlockSize {
		return Header{}, fmt.Errorf("%w: block of %d bytes", ErrLimit, size)
	}
	return Header{
		Kind: Kind(b[5]), Hints: b[6], Archive: ID(b[8:16]),
		Offset: int64(offset), Position: int64(position),
		TableLength: int(table), StoredLength: int(stored), RawLength: int(raw),
		Params: codecs.Params{
			Codec: codecs.ID(b[44]), Level: b[45], Order: codecs.Order(b[46]), FirstWidth: b[47], MaxWidth: b[48],
			EarlyChange: b[49]&1 != 0, ClearCode: b[49]&2 != 0, StopCode: b[49]&4 != 0, StopFirst: b[49]&8 != 0,
			Clear: codecs.Clear(b[50]), Alphabet: codecs.Alphabet{First: b[51], Size: le.Uint16(b[52:])},
			Group: b[54], Preset: codecs.Preset(b[55]),
		},
		RawSum: le.Uint64(b[56:]),
	}, nil
}

func headerHolds(b []byte) bool { return xxhash.Sum64(b[:checksumAt]) == le.Uint64(b[checksumAt:]) }

func (h Header) check() error {
	if !h.Kind.known() {
		return fmt.Errorf("%w: block kind %d", ErrUnsupported, h.Kind)
	}
	return h.checkFields()
}

func (h Header) checkFields() error {
	switch {
	case h.RawLength > MaxBlockSize || h.Size() > HeaderSize+MaxBlockSize,
		h.RawLength > MaxTableSize && h.Kind != KindData && !h.Kind.Skippable():
		return fmt.Errorf("%w: %v block of %d bytes", ErrLimit, h.Kind, h.RawLength)
	case h.RawLength == 0:
		return fmt.Errorf("%w: empty %v block", ErrCorrupt, h.Kind)
	case h.Stored() && (h.Params != codecs.Params{} || h.TableLength != 0 || h.StoredLength != h.RawLength || h.BodySum != h.RawSum):
		return fmt.Errorf("%w: header of a stored block contradicts itself", ErrCorrupt)
	case h.Kind == KindEnd && (!h.Stored() || h.Size() != EndSize):
		return fmt.Errorf("%w: end block is compressed or of the wrong size", ErrCorrupt)
	}
	return nil
}

// FindHeader returns the index in b of the first whole header with a valid
// checksum, or -1. It may belong to an archive stored inside this one: parse
// it, and compare its Archive and Offset with what is expected. A search that
// goes on in another buffer must overlap this one by HeaderSize-1 bytes.
func FindHeader(b []byte) int {
	for at := 0; ; at++ {
		i := bytes.Index(b[at:], []byte(BlockMagic))
		at += i
		if i < 0 || len(b)-at < HeaderSize {
			return -1
		}
		if headerHolds(b[at:]) {
			return at
		}
	}
}

// Open checks the block's body and splits it for the codec. The result aliases
// body. If the block is [Header.Stored], body is also the checked raw bytes.
// An encrypted block gives [ErrNoKey]: see [Key.Open].
func (h Header) Open(body []byte) (codecs.Block, error) {
	if err := h.CheckBody(body); err != nil {
		return codecs.Block{}, err
	} else if h.Encrypted() {
		return codecs.Block{}, ErrNoKey
	}
	return h.split(body), nil
}

func (h Header) split(body []byte) codecs.Block {
	return codecs.Block{Params: h.Params, Table: body[:h.TableLength:h.TableLength], Data: body[h.TableLength:]}
}

// CheckBody checks the block's body against its checksum. It needs no key.
func (h Header) CheckBody(body []byte) error {
	if int64(len(body)) != h.Size()-HeaderSize || xxhash.Sum64(body) != h.BodySum {
		return h.damaged()
	}
	return nil
}

func (h Header) damaged() error {
	return fmt.Errorf("%w: %v block at offset %d fails its checksum", ErrCorrupt, h.Kind, h.Offset)
}

// CheckRaw checks the bytes that the codec made of the block.
func (h Header) CheckRaw(raw []byte) error {
	if len(raw) != h.RawLength || xxhash.Sum64(raw) != h.RawSum {
		return h.decodesWrongly()
	}
	return nil
}

func (h Header) decodesWrongly() error {
	return fmt.Errorf("%w: %v block at offset %d decodes to the wrong bytes", ErrCorrupt, h.Kind, h.Offset)
}
