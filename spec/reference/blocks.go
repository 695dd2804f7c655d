package reference

import (
	"bytes"
	"fmt"
	"math"

	"filippo.io/age"
	"github.com/cespare/xxhash/v2"
)

const (
	headerSize = 80

	kindEntries   = 1
	kindData      = 2
	kindIndex     = 3
	kindSeek      = 4
	kindEnd       = 5
	kindSkippable = 128

	maxBlock    = 1 << 24
	maxMetadata = 1 << 22
	maxPosition = 1<<62 - 1
)

type block struct {
	kind                       byte
	id                         [8]byte
	offset, position           uint64
	tableLength, stored, raw   uint64
	parameters                 [12]byte
	rawSum, bodySum, headerSum uint64
}

func headerHolds(b []byte) bool {
	return len(b) >= headerSize && startsWith(b, blockMagic) && xxhash.Sum64(b[:72]) == le.Uint64(b[72:])
}

func readFields(b []byte) block {
	return block{
		kind: b[5], id: [8]byte(b[8:]), offset: le.Uint64(b[16:]), position: le.Uint64(b[24:]),
		tableLength: uint64(le.Uint32(b[32:])), stored: uint64(le.Uint32(b[36:])), raw: uint64(le.Uint32(b[40:])),
		parameters: [12]byte(b[44:]),
		rawSum:     le.Uint64(b[56:]), bodySum: le.Uint64(b[64:]), headerSum: le.Uint64(b[72:]),
	}
}

func parseHeader(b []byte) (block, error) {
	if !headerHolds(b) {
		return block{}, lost("no valid block header where one must be")
	}
	h := readFields(b)
	switch {
	case b[4] == 0:
		return h, corrupt("block of version 0")
	case b[4] > 1:
		return h, fmt.Errorf("%w: block of version %d", ErrVersion, b[4])
	case h.kind == 0 || h.kind > kindEnd && h.kind < kindSkippable && h.kind != kindDedup && (h.kind != kindKey || !encrypted(b)):
		return h, unsupported("kind of block")
	case encrypted(b):
		return h, h.checkShown()
	case b[7] != 0:
		return h, unsupported("required flags")
	}
	return h, h.checkFields()
}

func (h block) checkFields() error {
	codec := h.parameters[0]
	switch {
	case h.parameters[5] > 15:
		return unsupported("switches")
	case h.offset > maxPosition || h.position > maxPosition:
		return limit("offset or position")
	case h.raw > maxBlock || h.tableLength+h.stored > maxBlock:
		return limit("size of a block")
	case h.raw > maxMetadata && h.kind != kindData && h.kind < kindSkippable:
		return limit("size of a block of metadata")
	case h.raw == 0:
		return corrupt("raw length 0")
	case codec == 0 && (h.parameters != [12]byte{} || h.tableLength != 0 || h.stored != h.raw || h.rawSum != h.bodySum):
		return corrupt("header of a stored block")
	case h.kind == kindEnd && (codec != 0 || h.raw != 48):
		return corrupt("the end block is not 48 stored bytes")
	}
	return nil
}

// body checks the block's body at the start of b, and returns it.
func (h block) body(b []byte) ([]byte, error) {
	if uint64(len(b)) < h.tableLength+h.stored {
		return nil, lost("the stream stops inside a block")
	}
	body := b[:h.tableLength+h.stored]
	if xxhash.Sum64(body) != h.bodySum {
		return nil, lost("body checksum")
	}
	return body, nil
}

// decode returns the raw bytes that the block's code table and data stand for.
func (h block) decode(body []byte, output *allowance) ([]byte, error) {
	if h.kind >= kindSkippable {
		return nil, nil
	}
	if err := output.spend(int(h.raw)); err != nil {
		return nil, err
	}
	raw, err := DecodeBody(h.parameters, body[:h.tableLength], body[h.tableLength:], int(h.raw))
	if err == nil && xxhash.Sum64(raw) != h.rawSum {
		return nil, corrupt("raw checksum")
	}
	return raw, err
}

// A streamReader holds what the blocks so far demand of the rest.
type streamReader struct {
	output        *allowance
	chunks, index sequence
	awaited       *table // whose data block must come next
	content       []byte
	sources       sources
	rows          []byte // seek rows that have yet to be seen
	phase         byte   // the highest kind so far, from kindIndex on

	indexOffset, seekOffset, digest uint64
}

// readStream reads a block stream, which must end with its end block.
func readStream(stream []byte, id [8]byte, output *allowance, identities ...age.Identity) (Archive, error) {
	r, keys := streamReader{output: output}, unsealer{identities: identities}
	for offset := uint64(0); ; {
		h, err := parseHeader(stream[offset:])
		if err != nil {
			return Archive{}, err
		}
		if h.id != id || h.offset != offset {
			return Archive{}, lost("a block of another archive or place")
		}
		body, err := h.body(stream[offset+headerSize:])
		if err != nil {
			return Archive{}, err
		}
		next := offset + headerSize + uint64(len(body))
		if h, body, err = keys.open(h, stream[offset:][:headerSize], body, r.digest); err != nil {
			return Archive{}, err
		}
		raw, err := r.sources.decode(h, body, output)
		if err != nil {
			return Archive{}, err
		}
		if err := r.take(h, raw); err != nil {
			return Archive{}, err
		}
		offset = next
		if h.kind == kindEnd {
			if offset != uint64(len(stream)) {
				return Archive{}, corrupt("sectors carry bytes after the end block")
			}
			return Archive{ID: id, Entries: r.chunks.members(r.content)}, nil
		}
		r.digest = xxhash.Sum64(le.AppendUint64(le.AppendUint64(nil, r.digest), h.headerSum))
	}
}

func (r *streamReader) take(h block, raw []byte) error {
	if (h.kind == kindData) != (r.awaited != nil) {
		return corrupt("a data block is missing or out of place")
	}
	if h.kind < r.phase {
		return corrupt("blocks out of order")
	}
	if h.kind >= kindIndex && h.kind <= kindEnd {
		if r.phase < kindIndex {
			r.indexOffset = h.offset
		}
		if r.phase < kindSeek {
			r.seekOffset = h.offset
		}
		r.phase = h.kind
	}
	switch h.kind {
	case kindEntries, kindIndex:
		return r.takeTable(h, raw)
	case kindData:
		if h.position != r.awaited.position || h.raw != r.awaited.length || h.rawSum != r.awaited.dataSum {
			return corrupt("the data block is not the one that its entries block names")
		}
		r.awaited = nil
		r.content = append(r.content, raw...)
		r.rows = le.AppendUint64(le.AppendUint64(r.rows, h.position), h.offset)
		r.rows = le.AppendUint64(le.AppendUint32(r.rows, uint32(h.raw)), h.headerSum)
	case kindDedup:
		if r.sources != nil || len(r.chunks.entries) > 0 || r.phase != 0 {
			return corrupt("the dedup block is out of place")
		}
		r.sources = sources{}
	case kindSeek:
		if len(raw)%28 != 0 || !bytes.HasPrefix(r.rows, raw) || h.position != le.Uint64(raw) {
			return corrupt("seek block")
		}
		r.rows = r.rows[len(raw):]
	case kindEnd:
		return r.takeEnd(h, raw)
	}
	return nil
}

func (r *streamReader) takeTable(h block, raw []byte) error {
	t, err := parseTable(raw, h.position, r.output)
	if err != nil {
		return err
	}
	if h.kind == kindEntries && t.length > maxBlock {
		return limit("sum of the lengths in an entries block")
	}
	if h.kind == kindEntries && t.length > 0 {
		r.awaited = t
	} else if t.dataSum != 0 {
		return corrupt("data checksum without a data block")
	}
	if h.kind == kindIndex {
		return r.index.add(t)
	}
	return r.chunks.add(t)
}

func (r *streamReader) takeEnd(h block, raw []byte) error {
	if err := sameEntries(&r.chunks, &r.index); err != nil {
		return err
	}
	if len(r.rows) > 0 {
		return corrupt("a data block is in no seek block")
	}
	if h.position != uint64(len(r.content)) {
		return corrupt("position of the end block")
	}
	var withdrawn, size uint64
	for _, e := range r.chunks.entries {
		if e.flags&flagWithdrawn != 0 {
			withdrawn++
		} else {
			size = min(size+uint64(e.Size), math.MaxInt64)
		}
	}
	for i, want := range []uint64{r.indexOffset, r.seekOffset, uint64(len(r.chunks.entries)), withdrawn, size, r.digest} {
		if le.Uint64(raw[8*i:]) != want {
			return corrupt(fmt.Sprintf("the end block's field at %d", 8*i))
		}
	}
	return nil
}
